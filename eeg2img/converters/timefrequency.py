"""What the spectrogram and the scalogram share: one frequency × time tile for each electrode."""

import numpy as np

from eeg2img.converters.axes import numeric_axis
from eeg2img.converters.layout import Axis, Layout, Signal
from eeg2img.converters.mosaic import Mosaic
from eeg2img.converters.options import number
from eeg2img.converters.scaling import decibel_picture


class ElectrodeTiles:
    """`hz_axis` and `hz_edges` ascend; in the picture, low frequencies lie at the bottom of a tile."""

    def __init__(
        self, signal: Signal, hz_axis: Axis, hz_edges: np.ndarray, seconds: np.ndarray, decibels: float
    ) -> None:
        self._decibels = number("decibels", decibels, 1, 200)
        count, height = len(signal.channels), len(hz_edges) - 1
        self._mosaic = mosaic = Mosaic(count, height, len(seconds))
        rows = Axis(hz_axis.title, tuple((height - 1 - at, label) for at, label in reversed(hz_axis.ticks)))
        downwards = hz_edges[::-1, None]
        self.layout = Layout(
            *mosaic.axes(rows, numeric_axis("Time (s)", seconds, most=4)),
            electrode=mosaic.map(np.arange(count)[:, None, None], -1),
            low_hz=np.tile(downwards[1:], (mosaic.rows, 1)),
            high_hz=np.tile(downwards[:-1], (mosaic.rows, 1)),
            tiles=mosaic.tiles(signal.channels),
        )

    def picture(self, power: np.ndarray) -> np.ndarray:
        """Power `(n, channels, frequencies, times)` to `(n, height, width)` in 0..1."""
        return self._mosaic.join(decibel_picture(power, self._decibels)[:, :, ::-1], 0)
