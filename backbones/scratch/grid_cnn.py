"""The dense convolutional network of Indrachapa 2023, on (bands, electrodes, time)."""

import torch
from torch import Tensor, nn

from backbones.scratch.layers import TimePool, pad_time
from backbones.spec import Shape

GROWTH = 8
KERNEL = 4
BLOCK_LAYERS = 4


def _over_time(inputs: int) -> list[nn.Module]:
    return [pad_time(KERNEL), nn.Conv2d(inputs, GROWTH, (1, KERNEL), bias=False)]


class DenseBlock(nn.Module):
    """Four convolutions over time that each see all earlier maps, then a transition that halves time."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.outputs = outputs = inputs + BLOCK_LAYERS * GROWTH
        self.layers = nn.ModuleList(
            nn.Sequential(nn.BatchNorm2d(width), nn.ReLU(), *_over_time(width))
            for width in range(inputs, outputs, GROWTH)
        )
        # Averaging commutes with the 1 × 1 convolution, and halves its work by going first.
        self.transition = nn.Sequential(
            nn.BatchNorm2d(outputs), nn.ReLU(), TimePool(2), nn.Conv2d(outputs, outputs, 1, bias=False)
        )

    def forward(self, maps: Tensor) -> Tensor:
        for layer in self.layers:
            maps = torch.cat([maps, layer(maps)], dim=1)
        return self.transition(maps)


def dense_blocks(planes: int, depth: int) -> tuple[nn.Sequential, int]:
    """A first convolution and `depth` blocks, with the number of maps that they give."""
    layers, width = nn.Sequential(nn.Sequential(*_over_time(planes))), GROWTH
    for _ in range(depth):
        layers.append(block := DenseBlock(width))
        width = block.outputs
    return layers, width


class GridCnn(nn.Module):
    """Four dense blocks. Every electrode keeps its own features to the end."""

    is_heavy = True

    def __init__(self, shape: Shape, depth: int = 4, dropout: float = 0.2) -> None:
        super().__init__()
        self.blocks, width = dense_blocks(shape[0], depth)
        self.finish = nn.Sequential(nn.BatchNorm2d(width), nn.ReLU(), nn.Dropout(dropout))
        self.stages = [f"blocks.{index}" for index in range(depth + 1)]

    def forward(self, images: Tensor) -> Tensor:
        return self.finish(self.blocks(images)).mean(3).flatten(1)
