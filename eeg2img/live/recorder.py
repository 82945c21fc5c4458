"""One recording: from a stream to the journal, with the latest seconds kept for drawing."""

import math
import time

import numpy as np

from eeg2img.live.journal import Journal
from eeg2img.live.stream import Block, Stream

SECONDS_SHOWN = 10
_MOST_DRAWN_HZ = 256
_SILENCE = 2.0
"""Seconds without a sample, after which what comes next does not continue what came before."""
_SECONDS_TO_MEASURE_RATE = 20
_RATE_TOLERANCE = 0.15


class Recorder:
    """One thread calls `take`. Others may read the attributes, and set `paused`."""

    def __init__(self, stream: Stream, journal: Journal) -> None:
        self.sfreq, self.channels = stream.sfreq, list(stream.channels)
        self.paused = False
        self.n_samples = self.garbled = 0
        self.step = math.ceil(self.sfreq / _MOST_DRAWN_HZ)
        self._journal, self._began = journal, time.monotonic()
        self._silent_since: float | None = None
        self._stretch: tuple[float, int] | None = None
        """When the present stretch began, and the count of samples and garbled lines then."""
        self._measured_rate: float | None = None
        # One tuple, so that a reader never sees a count beside other samples.
        self._drawn = (0, np.empty((0, len(self.channels)), np.float32))

    @property
    def is_silent(self) -> bool:
        since = self._silent_since
        return since is not None and time.monotonic() - since > _SILENCE

    def take(self, block: Block) -> None:
        now, samples, paused = time.monotonic(), block.samples, self.paused
        if paused or block.after_gap or (self.is_silent and not len(samples)):
            self._journal.end_stretch()
            self._stretch = None
        self._silent_since = None if len(samples) else self._silent_since or now
        if paused:
            return
        received = self.n_samples + self.garbled + len(samples) + block.garbled
        if len(samples) and self._stretch is None:
            self._journal.begin_stretch(now - self._began)
            self._stretch = now, received
        self._journal.append(samples)
        count, drawn = self._drawn
        new, most = samples[-self.n_samples % self.step :: self.step], SECONDS_SHOWN * self.sfreq / self.step
        self._drawn = count + len(new), np.concatenate([drawn, new])[-round(most) :]
        self.n_samples += len(samples)
        self.garbled += block.garbled
        if len(samples) and self._stretch and now - self._stretch[0] > _SECONDS_TO_MEASURE_RATE:
            self._measured_rate = (received - self._stretch[1]) / (now - self._stretch[0])

    def drawn_since(self, seen: int) -> tuple[int, np.ndarray]:
        """How many rows there have been to draw, and those after the first `seen` that are still at hand."""
        count, drawn = self._drawn
        return count, drawn[max(0, len(drawn) - (count - seen)) :]

    def notes(self) -> list[str]:
        notes, rate = [], self._measured_rate
        if self.garbled:
            notes.append(f"Skipped {self.garbled:,} garbled {'line' if self.garbled == 1 else 'lines'}.")
        if rate and abs(rate / self.sfreq - 1) > _RATE_TOLERANCE:
            notes.append(f"About {rate:.0f} samples arrived each second, not {self.sfreq:g}. Check --sfreq.")
        return notes
