"""No network at all. Fine-tuned, it is a linear model of the pixels."""

from torch import nn


def pixels() -> nn.Module:
    return nn.Flatten()
