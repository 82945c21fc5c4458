import errno
import json
from dataclasses import replace

import numpy as np
import pytest

from eeg2img.live import journal
from eeg2img.live.sources import make_sources
from eeg2img.recordings import ReadOptions, read_recording
from tests.eeg2img.live.headset import saved, status, wait_for_samples
from tests.eeg2img.web.serving import CHANNELS, client_for, signal, until, write_edf
from tests.support import cli


def result_of(client):
    until(lambda: status(client)["state"] == "idle")
    return client.get(f"/api/results/{status(client)['recording']['result']}").json()


def test_the_verdict_after_stop_is_predict_on_the_saved_file(client, headset, archive, run, monkeypatch):
    sent = signal(4)[:, :473]
    assert client.post("/api/live/start").json()["state"] == "recording"
    headset.send(sent[:, :200])
    headset.write(b"1,2\r\n\xff\xfe?\r\n1,2,3,nan\r\n1,2,3,1e30\r\n")
    headset.send(sent[:, 200:])
    wait_for_samples(client, 473)
    until(lambda: (status(client)["recording"]["verdict"] or {"epochs": [{}]})["epochs"][0].get("start") == 8)
    running = status(client)["recording"]["verdict"]
    with client.websocket_connect("ws://127.0.0.1:8000/api/live/stream") as socket:
        np.testing.assert_allclose(socket.receive_json()["samples"], sent.T[-400:], atol=0.01)

    assert client.post("/api/live/stop").json()["recording"]["garbled"] == 4
    result = result_of(client)
    monkeypatch.chdir(archive / result["id"] / "recordings")
    assert [result["prediction"]] == json.loads(cli("predict", run, result["name"], "--json").stdout)
    assert result["prediction"]["probabilities"] == pytest.approx(running["probabilities"], abs=0.01)
    assert result["notes"] == ["Skipped 4 garbled lines."]
    np.testing.assert_allclose(saved(archive).read(), sent, atol=0.01)
    assert not list(archive.glob("*/journal"))


def test_a_pause_is_a_gap_that_no_epoch_spans(run, archive, tmp_path):
    sources = make_sources(ReadOptions(), replay=write_edf(tmp_path / "long.edf", seconds=600))
    reads, opened = [], sources[0].open()
    read = opened.read
    opened.read = lambda: reads.append(None) or read()
    with client_for(run, archive=archive, sources=[replace(sources[0], open=lambda: opened)]) as client:
        client.post("/api/live/start")
        wait_for_samples(client, 1)
        assert client.post("/api/live/pause").json()["state"] == "paused"
        at_pause = len(reads)
        until(lambda: len(reads) > at_pause + 3)
        before = round(status(client)["recording"]["seconds"] * 40)
        client.post("/api/live/start")
        wait_for_samples(client, before + 1)
    recording, whole = saved(archive), read_recording(tmp_path / "long.edf").read()
    assert recording.breaks == [before]
    np.testing.assert_allclose(recording.read(0, before), whole[:, :before], atol=0.01)
    assert not np.allclose(recording.read(before, before + 1), whole[:, before : before + 1], atol=0.01)


def test_an_unplugged_cable_ends_in_a_saved_recording(client, headset, archive):
    client.post("/api/live/start")
    headset.send(signal(0))
    wait_for_samples(client, 480)
    headset.unplug()
    result = result_of(client)
    assert "disconnected" in result["notes"][0]
    assert result["prediction"]["predicted"] == "control"
    assert saved(archive).n_samples == 480


def test_restart_keeps_a_recording_too_short_to_judge(client, headset, archive):
    first = client.post("/api/live/start").json()["recording"]["id"]
    headset.send(signal(0)[:, :30])
    wait_for_samples(client, 30)
    again = client.post("/api/live/restart").json()
    assert (again["state"], again["recording"]["seconds"]) == ("recording", 0)
    result = client.get(f"/api/results/{first}").json()
    assert result["prediction"] is None
    assert "shorter than one epoch" in result["notes"][0]
    assert saved(archive).n_samples == 30
    assert "nothing was saved" in client.post("/api/live/stop").json()["recording"]["notes"][0]
    assert [path.name for path in archive.iterdir()] == [first]


def test_a_full_disk_stops_the_recording_and_keeps_what_came(client, headset, archive, run, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    client.post("/api/live/start")
    headset.send(signal(0))
    wait_for_samples(client, 480)
    monkeypatch.setattr(journal.Journal, "append", full)
    until(lambda: status(client)["state"] == "idle")
    assert "No space left" in status(client)["recording"]["notes"][0]
    client_for(run, archive=archive)
    assert saved(archive).n_samples == 480


def test_a_replay_is_saved_when_it_ends(run, archive, tmp_path):
    path = write_edf(tmp_path / "short.edf", seconds=1)
    with client_for(run, archive=archive, sources=make_sources(ReadOptions(), replay=path)) as client:
        client.post("/api/live/start")
        assert "The replay reached the end of short.edf." in result_of(client)["notes"]
    np.testing.assert_allclose(saved(archive).read(), read_recording(path).read(), atol=0.01)


def test_actions_out_of_turn_and_unnamed_sources_are_refused(client, headset):
    assert client.post("/api/live/pause").status_code == 409
    assert client.post("/api/live/restart").status_code == 409
    assert client.post("/api/live/start", data={"source": headset.port}).status_code == 404
    assert client.post("/api/live/start", data={"source": "serial"}).status_code == 200
    assert client.post("/api/live/start").status_code == 409


@pytest.mark.parametrize(
    ("options", "present", "cause"),
    [
        (ReadOptions(40, CHANNELS), False, "cannot be opened"),
        (ReadOptions(40, ("C3", "C4", "O1", "O2")), True, "lacks the channels Fp1, Fp2"),
        (ReadOptions(20, CHANNELS), True, "too slowly"),
    ],
)
def test_a_source_that_cannot_work_is_refused_at_the_start(run, archive, headset, options, present, cause):
    sources = make_sources(options, serial=headset.port if present else str(archive / "absent"))
    client = client_for(run, archive=archive, sources=sources)
    for _ in range(2):  # The port must be free again.
        assert cause in client.post("/api/live/start").json()["detail"]
    assert not list(archive.iterdir())
