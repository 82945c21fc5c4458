"""The CNN on the raw channel × time matrix, after Ali et al. 2020."""

from torch import Tensor, nn

from backbones.scratch.layers import dense, n_outputs
from backbones.spec import Shape


class RawCnn(nn.Module):
    """Three convolutions with BatchNorm, then dense layers of 160 and 20."""

    is_heavy = True

    def __init__(self, shape: Shape, depth: int = 3, dropout: float = 0.25) -> None:
        super().__init__()
        self.blocks = nn.Sequential()
        inputs = shape[0]
        for index in range(depth):
            outputs = 32 if index else 16
            conv = nn.Conv2d(inputs, outputs, (3, 7), padding=(1, 3), bias=False)
            pool = nn.MaxPool2d((2, 4), ceil_mode=True)
            self.blocks.append(nn.Sequential(conv, nn.BatchNorm2d(outputs), pool, nn.ReLU()))
            inputs = outputs
        self.dense = dense((n_outputs(self.blocks, shape), 160, 20), dropout)
        self.stages = [f"blocks.{index}" for index in range(depth)]

    def forward(self, images: Tensor) -> Tensor:
        return self.dense(self.blocks(images))
