import os
import sys
from pathlib import Path

import pytest

from eeg2img.live.sources import make_sources
from eeg2img.recordings import ReadOptions
from tests.eeg2img.live.headset import Headset
from tests.eeg2img.web import serving

# liblsl reads its configuration once, so this is set while tests are collected, before any can load it.
assert "pylsl" not in sys.modules, "pylsl was loaded before it was confined to loopback"
os.environ["LSLAPICFG"] = str(Path(__file__).with_name("lsl_api.cfg"))


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return serving.headset_run(tmp_path_factory)


@pytest.fixture
def archive(tmp_path):
    return tmp_path / "archive"


@pytest.fixture
def headset():
    if not hasattr(os, "openpty"):
        pytest.skip("this system has no pseudo-terminals")
    headset = Headset()
    yield headset
    headset.unplug()


@pytest.fixture
def client(run, archive, headset, monkeypatch):
    # On a loaded machine, a slow test must not pass for a headset that fell silent.
    monkeypatch.setattr("eeg2img.live.recorder._SILENCE", serving.PATIENCE)
    sources = make_sources(ReadOptions(serving.SFREQ, serving.CHANNELS), serial=headset.port)
    with serving.client_for(run, archive=archive, sources=sources) as client:
        yield client
