"""EEGNet-8,2 of Lawhern et al. 2018."""

from torch import Tensor, nn

from backbones.scratch.layers import TimePool, pad_time
from backbones.spec import Shape


class EegNet(nn.Module):
    """Temporal filters, `depth` spatial filters for each, then a separable convolution.

    `kernel` is the temporal filters' length in samples: half a second at 128 Hz. The paper filters every
    channel in time and then mixes the channels. Both steps are linear, so mixing first gives the same
    functions for a fraction of the work, and the BatchNorm between them is absorbed by the one after.
    """

    def __init__(
        self, shape: Shape, depth: int = 2, filters: int = 8, kernel: int = 64, dropout: float = 0.25
    ) -> None:
        super().__init__()
        width = filters * depth
        self.depth = depth
        self.spatial = nn.Linear(shape[0] * shape[1], width, bias=False)
        self.pad = pad_time(kernel)
        self.temporal = nn.Conv2d(filters, filters, (1, kernel), groups=filters, bias=False)
        self.rest = nn.Sequential(
            nn.BatchNorm2d(width, eps=1e-3),
            nn.ELU(),
            TimePool(4),
            nn.Dropout(dropout),
            pad_time(16),
            nn.Conv2d(width, width, (1, 16), groups=width, bias=False),
            nn.Conv2d(width, width, 1, bias=False),
            nn.BatchNorm2d(width, eps=1e-3),
            nn.ELU(),
            TimePool(8),
            nn.Dropout(dropout),
            nn.Flatten(),
        )

    def forward(self, images: Tensor) -> Tensor:
        mixed = self.spatial.weight @ images.flatten(1, 2)
        filtered = self.temporal(self.pad(mixed.unflatten(1, (-1, self.depth))))
        return self.rest(filtered.flatten(1, 2).unsqueeze(2))

    def after_step(self) -> None:
        """The paper's limit on each spatial filter's norm."""
        self.spatial.weight.renorm_(2, 0, 1.0)
