"""ResNet-20 v1, the CIFAR design of He et al. 2016, as used by Peya et al. 2022."""

from torch import Tensor, nn

from backbones.encoding.seeding import randomise
from backbones.spec import Shape


class _BlankConv(nn.Conv2d):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__(inputs, outputs, kernel, stride, padding=kernel // 2, bias=False)

    def reset_parameters(self) -> None:
        """Skip the draw, since the weights are drawn next."""
        nn.init.zeros_(self.weight)


class _ResidualBlock(nn.Module):
    def __init__(self, inputs: int, width: int, stride: int = 1) -> None:
        super().__init__()
        self.conv1, self.bn1 = _BlankConv(inputs, width, 3, stride), nn.BatchNorm2d(width)
        self.conv2, self.bn2 = _BlankConv(width, width, 3, 1), nn.BatchNorm2d(width)
        shortcut = (_BlankConv(inputs, width, 1, stride), nn.BatchNorm2d(width)) if stride > 1 else ()
        self.downsample = nn.Sequential(*shortcut)

    def forward(self, maps: Tensor) -> Tensor:
        shortcut = self.downsample(maps)
        maps = self.bn1(self.conv1(maps)).relu_()
        return self.bn2(self.conv2(maps)).add_(shortcut).relu_()


class ResNet20(nn.Module):
    """Three levels of 16, 32 and 64 filters with `depth` blocks each: 6 × depth + 2 layers in all."""

    is_heavy = True
    stages = ("stem", "levels.0", "levels.1", "levels.2")

    def __init__(self, shape: Shape, depth: int = 3, dropout: float = 0.0) -> None:
        super().__init__()
        self.stem = nn.Sequential(
            nn.Conv2d(shape[0], 16, 3, padding=1, bias=False), nn.BatchNorm2d(16), nn.ReLU()
        )
        self.levels = nn.Sequential()
        for inputs, width, stride in ((16, 16, 1), (16, 32, 2), (32, 64, 2)):
            first = _ResidualBlock(inputs, width, stride)
            others = (_ResidualBlock(width, width) for _ in range(depth - 1))
            self.levels.append(nn.Sequential(first, *others))
        self.dropout = nn.Dropout2d(dropout)
        randomise(self)

    def forward(self, images: Tensor) -> Tensor:
        return self.dropout(self.levels(self.stem(images)))
