"""Synthetic epochs for the converters' tests."""

import numpy as np

from eeg2img.converters import Signal

NAMES = (
    *("Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"),
    *("F7", "F8", "T7", "T8", "P7", "P8", "Fz", "Cz", "Pz"),
)
SIGNAL = Signal(128.0, NAMES, (0.5, 45.0), 640)
O1, O2 = NAMES.index("O1"), NAMES.index("O2")


def noise(n=2, signal=SIGNAL, seed=0):
    return 10 * np.random.default_rng(seed).normal(size=(n, len(signal.channels), signal.n_samples))


def mixed_noise(n=2):
    return np.random.default_rng(1).normal(size=(19, 19)) @ noise(n)


def sine(hz, signal=SIGNAL, phase=0.0):
    return np.sin(2 * np.pi * hz * np.arange(signal.n_samples) / signal.sfreq + phase)


def tile(renderer, images, caption):
    at = next(tile for tile in renderer.layout.tiles if tile.caption == caption)
    return images[:, 0, at.top : at.top + at.height, at.left : at.left + at.width]


def as_decibel_picture(power):
    decibels = 10 * np.log10(power)
    level = decibels.mean(tuple(range(1, power.ndim)), keepdims=True)
    return np.clip((decibels - level) / 50 + 0.4, 0, 1)
