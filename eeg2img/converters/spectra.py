"""Batched float32 spectra. scipy.signal computes the same, but is slower to import and to run."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from eeg2img.converters.layout import Signal

TINY = np.finfo(np.float32).tiny
"""Added to a divisor so that a flat channel gives 0, whatever the unit."""


def centred(values: np.ndarray) -> np.ndarray:
    """A copy with no mean along the last axis."""
    # Taking the first sample off first leaves a flat channel at exactly zero, not at a rounding error.
    shifted = values - values[..., :1]
    shifted -= np.einsum("...i->...", shifted)[..., None] / values.shape[-1]
    return shifted


def squared(spectrum: np.ndarray) -> np.ndarray:
    """The squared magnitude of complex values."""
    power = np.abs(spectrum)
    return np.square(power, out=power)


def hann(length: int) -> np.ndarray:
    return np.hanning(length + 1)[:-1]


def tukey(length: int, share: float = 0.2) -> np.ndarray:
    """Flat, with cosine ramps that together take `share` of the length."""
    from_end = np.minimum(np.arange(length), length - np.arange(length)) / length
    return 0.5 - 0.5 * np.cos(np.pi * np.minimum(2 * from_end / share, 1))


class Segments:
    """Spectra of windowed segments, scaled so that their squared magnitude is one-sided µV²/Hz."""

    def __init__(self, sfreq: float, window: np.ndarray, hop: int | None = None) -> None:
        self.length = len(window)
        self.hop = hop or self.length - self.length // 2
        self.step_hz = sfreq / self.length
        self.hz = np.arange(self.length // 2 + 1) * self.step_hz
        self._window = (window * np.sqrt(2 / (sfreq * np.sum(window**2)))).astype(np.float32)

    def spectra(self, epochs: np.ndarray) -> np.ndarray:
        """`(..., samples)` to complex `(..., segments, bins)`."""
        segments = centred(sliding_window_view(epochs, self.length, axis=-1)[..., :: self.hop, :])
        segments *= self._window
        spectra = fft.rfft(segments)
        if self.length % 2 == 0:
            spectra[..., -1] *= 0.5**0.5  # The Nyquist bin has no negative twin to fold in.
        return spectra

    def welch(self, epochs: np.ndarray, bins: slice = slice(None)) -> np.ndarray:
        """`(..., samples)` to the mean power density `(..., bins)`."""
        power = squared(self.spectra(epochs)[..., bins])
        return np.einsum("...sf->...f", power) / power.shape[-2]


def hann_segments(signal: Signal, seconds: float) -> Segments:
    """Half-overlapping Hann windows of `seconds`, or of the whole epoch where that is shorter."""
    return Segments(signal.sfreq, hann(max(4, min(signal.n_samples, round(seconds * signal.sfreq)))))


def whole_epoch(signal: Signal) -> Segments:
    """One segment, tapered so that the jump between its ends does not leak slow waves into fast bands."""
    return Segments(signal.sfreq, tukey(signal.n_samples))
