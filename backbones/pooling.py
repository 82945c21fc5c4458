"""Averaging feature maps to a grid that keeps position."""

import torch
from torch import Tensor, nn

from backbones.geometry import Pair


class GridPool(nn.Module):
    """Adaptive average pooling as a matrix product, which ONNX can express when the bins are uneven.

    Maps (n, channels, height, width) become vectors ordered by row, then column, then channel.
    """

    bins: Tensor

    def __init__(self, sides: Pair, grid: Pair) -> None:
        super().__init__()
        self.grid = (min(sides[0], grid[0]), min(sides[1], grid[1]))
        self.keeps_all = self.grid == sides
        bins = torch.empty(0) if self.keeps_all else torch.kron(*map(_bins, sides, self.grid))
        self.register_buffer("bins", bins, persistent=False)

    def forward(self, maps: Tensor) -> Tensor:
        cells = maps.float().flatten(2).transpose(1, 2)
        return (cells if self.keeps_all else self.bins @ cells).flatten(1)


def _bins(length: int, count: int) -> Tensor:
    matrix = torch.zeros(count, length)
    for index in range(count):
        start, stop = index * length // count, -(-(index + 1) * length // count)
        matrix[index, start:stop] = 1 / (stop - start)
    return matrix
