"""The four statistics that sum up a run of FFT or wavelet coefficients."""

import numpy as np

STATISTICS = ("mean", "SD", "mean square", "mean step")


def summarise(values: np.ndarray) -> np.ndarray:
    """`(..., coefficients)` to `(..., 4)`. A step is the absolute difference between neighbours."""
    steps = np.abs(np.diff(values)).sum(-1) / max(1, values.shape[-1] - 1)
    return np.stack([values.mean(-1), values.std(-1), np.square(values).mean(-1), steps], -1)
