"""MNE's zero-phase FIR filters, designed once per rate and applied to all channels in one transform."""

from fractions import Fraction
from functools import lru_cache

import numpy as np
from mne.filter import create_filter
from scipy import signal

from eeg2img.recordings import quiet_mne

# Narrower than MNE's default, which lets most of 50 Hz mains through a 45 Hz low-pass.
_LOW_PASS_TRANSITION_HZ = 4.0
_RESAMPLING_ZERO_CROSSINGS = 32


@lru_cache(maxsize=32)
@quiet_mne()
def design(sfreq: float, band: tuple[float, float], notch: tuple[float, ...]) -> np.ndarray:
    low, high = band
    transition = min(_LOW_PASS_TRANSITION_HZ, sfreq / 2 - high)
    taps = create_filter(None, sfreq, low or None, high, h_trans_bandwidth=transition)
    for hz in notch:
        stop = create_filter(None, sfreq, hz + 0.75, hz - 0.75, l_trans_bandwidth=0.5, h_trans_bandwidth=0.5)
        taps = signal.fftconvolve(taps, stop)
    if low:
        # The stop band passes about a thousandth, which of a 60,000 µV offset is as much as the EEG.
        window = np.hanning(len(taps))
        taps = taps - taps.sum() * window / window.sum()
    return taps


def apply(data: np.ndarray, taps: np.ndarray) -> np.ndarray:
    half = len(taps) // 2
    padded = np.pad(data, ((0, 0), (half, half)), "reflect", reflect_type="odd")
    return signal.fftconvolve(padded, taps[None], "valid", axes=1)


def rate_ratio(source: float, target: float) -> tuple[int, int]:
    """The whole factors to go up and down by."""
    return Fraction(target / source).limit_denominator(max(1000, round(source / target))).as_integer_ratio()


def resample(data: np.ndarray, up: int, down: int) -> np.ndarray:
    if up == down:
        return data
    return signal.resample_poly(
        data, up, down, axis=1, window=_resampling_taps(max(up, down)), padtype="antireflect"
    )


def reach(taps: np.ndarray, up: int, down: int) -> int:
    """How many samples on either side affect a sample of the result."""
    return len(taps) // 2 + _RESAMPLING_ZERO_CROSSINGS * max(up, down) // up + 1


@lru_cache(maxsize=32)
def _resampling_taps(factor: int) -> np.ndarray:
    # SciPy's default is short enough to dim the top of the band, which would betray a file's original rate.
    return signal.firwin(2 * _RESAMPLING_ZERO_CROSSINGS * factor + 1, 1 / factor, window=("kaiser", 5.0))
