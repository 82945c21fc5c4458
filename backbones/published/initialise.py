"""Random weights that keep a signal alive through a frozen network."""

from torch import nn


def randomise(net: nn.Module) -> None:
    """He initialisation by fan-in. The libraries' own rely on training to set BatchNorm's statistics."""
    for layer in net.modules():
        if isinstance(layer, nn.Conv2d):
            nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
            if layer.bias is not None:
                nn.init.zeros_(layer.bias)
