"""The bidirectional LSTM of Indrachapa 2023, on (bands, electrodes, time)."""

from torch import nn

from backbones.scratch.dense_recurrent import DenseRecurrent
from backbones.spec import Shape


def grid_bilstm(shape: Shape, depth: int = 4, dropout: float = 0.2) -> nn.Module:
    return DenseRecurrent(nn.LSTM, shape, depth, dropout, both_ways=True)
