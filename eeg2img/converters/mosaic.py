"""Several small pictures of one size as one image."""

from collections.abc import Sequence

import numpy as np

from eeg2img.converters.layout import Axis, Tile


class Mosaic:
    """A roughly square grid of tiles, filled row by row."""

    def __init__(self, count: int, height: int, width: int) -> None:
        def longest_side_then_waste(rows: int) -> tuple[int, int]:
            columns = -(-count // rows)
            return max(rows * height, columns * width), rows * columns

        self.count, self.height, self.width = count, height, width
        self.rows = min(range(1, count + 1), key=longest_side_then_waste)
        self.columns = -(-count // self.rows)

    def join(self, tiles: np.ndarray, fill: float) -> np.ndarray:
        """`(..., count, height, width)` to `(..., all heights, all widths)`; spare places hold `fill`."""
        lead = tiles.shape[:-3]
        grid = np.full((*lead, self.rows, self.height, self.columns, self.width), fill, tiles.dtype)
        for row in range(self.rows):
            some = tiles[..., row * self.columns : (row + 1) * self.columns, :, :]
            grid[..., row, :, : some.shape[-3], :] = some.swapaxes(-3, -2)
        return grid.reshape(*lead, self.rows * self.height, self.columns * self.width)

    def map(self, values: np.ndarray, fill: float) -> np.ndarray:
        """A layout map from values that broadcast to `(count, height, width)`."""
        return self.join(np.broadcast_to(values, (self.count, self.height, self.width)), fill)

    def axes(self, rows: Axis, columns: Axis) -> tuple[Axis, Axis]:
        """The axes of one tile, repeated along the whole image."""
        return _repeat(rows, self.rows, self.height), _repeat(columns, self.columns, self.width)

    def tiles(self, captions: Sequence[str]) -> tuple[Tile, ...]:
        return tuple(
            Tile(
                text, i // self.columns * self.height, i % self.columns * self.width, self.height, self.width
            )
            for i, text in enumerate(captions)
        )


def _repeat(axis: Axis, times: int, size: int) -> Axis:
    return Axis(axis.title, tuple((at + i * size, label) for i in range(times) for at, label in axis.ticks))
