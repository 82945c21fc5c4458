"""What a converter is told about its input, and what it says about its output."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Signal:
    """The epochs that a converter receives: microvolts, already filtered to `band`."""

    sfreq: float
    channels: tuple[str, ...]
    band: tuple[float, float]
    n_samples: int


@dataclass(frozen=True)
class Axis:
    """One side of an image, for drawing: a title and labels at pixel positions."""

    title: str
    ticks: tuple[tuple[float, str], ...] = ()


@dataclass(frozen=True)
class Tile:
    """A captioned rectangle of an image that is made of several small pictures."""

    caption: str
    top: int
    left: int
    height: int
    width: int


@dataclass(frozen=True)
class Layout:
    """What each pixel of a `(planes, height, width)` image stands for.

    The four maps broadcast to the image's shape, and are None where they do not apply.
    """

    rows: Axis
    columns: Axis
    electrode: np.ndarray | None = None
    """Index into the channels; -1 for a pixel that belongs to none."""
    partner: np.ndarray | None = None
    """The second electrode of a pair; -1 for none."""
    low_hz: np.ndarray | None = None
    high_hz: np.ndarray | None = None
    """The frequencies that a pixel covers; NaN for a broadband pixel."""
    tiles: tuple[Tile, ...] = ()
    planes: tuple[str, ...] = ()
    """A name for each plane, where the planes are not colours."""
