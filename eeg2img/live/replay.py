"""A file played in real time, as a headset would send it."""

import time

from eeg2img.live.stream import WAIT, Block, Ended
from eeg2img.recordings import Recording


class ReplayStream:
    def __init__(self, recording: Recording) -> None:
        self.sfreq, self.channels = recording.sfreq, recording.channels
        self._recording, self._sent, self._began = recording, 0, time.monotonic()

    def read(self) -> Block:
        recording, start = self._recording, self._sent
        if start >= recording.n_samples:
            raise Ended(f"The replay reached the end of {recording.name}.")
        time.sleep(WAIT)
        due = int((time.monotonic() - self._began) * self.sfreq)
        self._sent = min(due, recording.n_samples, *(index for index in recording.breaks if index > start))
        return Block(recording.read(start, self._sent).T, after_gap=start in recording.breaks)

    def close(self) -> None:
        """A recording holds no open file."""
