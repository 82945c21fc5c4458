"""The convolutional LSTM of Indrachapa 2023, on (bands, electrodes, time)."""

import torch
from torch import Tensor, nn

from backbones.scratch.layers import TimePool
from backbones.spec import Shape

FILTERS = 16
KERNEL = 4


class ConvLstm(nn.Module):
    """An LSTM whose gates are 4 × 1 convolutions down the columns of a grid, followed by BatchNorm.

    Takes and gives (n, channels, cells, time), with the cells of the grid listed row by row.
    """

    def __init__(self, inputs: int, columns: int) -> None:
        super().__init__()
        # In that list, the cell below another comes `columns` places after it.
        self.pad = nn.ZeroPad2d((0, 0, (KERNEL - 1) // 2 * columns, KERNEL // 2 * columns))
        self.from_input = nn.Conv2d(inputs, 4 * FILTERS, (KERNEL, 1), dilation=(columns, 1))
        self.from_state = nn.Conv2d(FILTERS, 4 * FILTERS, (KERNEL, 1), dilation=(columns, 1), bias=False)
        self.norm = nn.BatchNorm2d(FILTERS)

    def forward(self, maps: Tensor) -> Tensor:
        states: list[Tensor] = []
        memory = maps.new_zeros(())
        for gates in self.from_input(self.pad(maps)).permute(3, 0, 1, 2).contiguous().unsqueeze(4).unbind():
            if states:
                gates = gates + self.from_state(self.pad(states[-1]))
            enter, forget, leave, candidate = gates.chunk(4, dim=1)
            # The added one starts the forget gate open, so that early steps reach the output.
            memory = (forget + 1).sigmoid() * memory + enter.sigmoid() * candidate.tanh()
            states.append(leave.sigmoid() * memory.tanh())
        return self.norm(torch.cat(states, dim=3))


class GridConvLstm(nn.Module):
    """Two layers of 16 filters with time halved between them. The features are the last state.

    The image's rows are a grid of `columns` columns, or one column if they do not divide into that many.
    """

    def __init__(self, shape: Shape, depth: int = 2, dropout: float = 0.2, columns: int = 10) -> None:
        super().__init__()
        columns = 1 if shape[1] % columns else columns
        self.layers = nn.Sequential(ConvLstm(shape[0], columns))
        for _ in range(depth - 1):
            self.layers.extend([TimePool(2), ConvLstm(FILTERS, columns)])
        self.dropout = nn.Dropout(dropout)

    def forward(self, images: Tensor) -> Tensor:
        return self.dropout(self.layers(images)[..., -1].flatten(1))
