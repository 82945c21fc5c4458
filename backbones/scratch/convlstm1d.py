"""The Conv1D + LSTM that Kumar et al. 2020 compare with."""

from torch import Tensor, nn

from backbones.scratch.layers import keep_memory
from backbones.spec import Shape


class Conv1dLstm(nn.Module):
    """`depth` convolutions of 64 filters that each halve time, then an LSTM of 64 units."""

    def __init__(self, shape: Shape, depth: int = 1, dropout: float = 0.2) -> None:
        super().__init__()
        self.convolutions = nn.Sequential()
        for inputs in [shape[0] * shape[1], *[64] * (depth - 1)]:
            conv, pool = nn.Conv1d(inputs, 64, 3, padding=1), nn.MaxPool1d(2, ceil_mode=True)
            self.convolutions.extend([conv, pool, nn.ReLU(), nn.Dropout(dropout)])
        self.lstm = nn.LSTM(64, 64, batch_first=True)
        self.dropout = nn.Dropout(dropout)
        keep_memory(self)

    def forward(self, images: Tensor) -> Tensor:
        steps = self.convolutions(images.flatten(1, 2)).transpose(1, 2)
        return self.dropout(self.lstm(steps)[0][:, -1])
