"""The bidirectional GRU of Indrachapa 2023, on (bands, electrodes, time)."""

from torch import nn

from backbones.scratch.dense_recurrent import DenseRecurrent
from backbones.spec import Shape


def grid_gru(shape: Shape, depth: int = 4, dropout: float = 0.2) -> nn.Module:
    return DenseRecurrent(nn.GRU, shape, depth, dropout, both_ways=True)
