"""A serial headset on a pseudo-terminal, and ways to watch a recording of it."""

import os

from eeg2img.recordings import read_recording
from tests.eeg2img.web.serving import SFREQ, until


class Headset:
    def __init__(self):
        self._ends = list(os.openpty())
        self.port = os.ttyname(self._ends[1])

    def send(self, signal):
        """`signal` is `(channels, samples)`."""
        self.write("".join(",".join(f"{value:.3f}" for value in row) + "\r\n" for row in signal.T).encode())

    def write(self, data):
        while data:
            data = data[os.write(self._ends[0], data) :]

    def unplug(self):
        while self._ends:
            os.close(self._ends.pop())


def status(client):
    return client.get("/api/live").json()


def wait_for_samples(client, count):
    until(lambda: round(status(client)["recording"]["seconds"] * SFREQ) >= count)


def saved(archive):
    (path,) = archive.glob("*/recordings/*.edf")
    return read_recording(path)
