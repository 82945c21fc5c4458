"""The built-in backbones: one line each. Nothing here imports torch."""

from dataclasses import dataclass

from backbones.parts import Registry

NONE = "none"


@dataclass(frozen=True)
class Source:
    """Where published weights live: a Hugging Face repository, or else a URL."""

    repository: str | None = None
    filename: str = "model.safetensors"
    url: str | None = None


@dataclass(frozen=True)
class Entry:
    factory: str
    """`module:attribute`, below this package."""
    summary: str
    source: Source | None = None
    """None for a network trained from scratch."""
    side: int = 224


def _hub(name: str) -> Source:
    return Source(repository=f"timm/{name}")


def _zoo(file: str) -> Source:
    return Source(url=f"https://download.pytorch.org/models/{file}.pth")


PUBLISHED_STAGES = 5
"""Every built-in pretrained network is divided into this many stages."""

# fmt: off
ENTRIES = {
    NONE: Entry("scratch.pixels:pixels", "No network: the pixels themselves"),
    "alexnet": Entry("published.zoo:alexnet", "AlexNet", _zoo("alexnet-owt-7be5be79"), 227),
    "resnet18": Entry("published.resnet:resnet18", "ResNet-18", _hub("resnet18.a1_in1k")),
    "resnet50": Entry("published.resnet:resnet50", "ResNet-50", _hub("resnet50.a1_in1k")),
    "googlenet": Entry("published.zoo:googlenet", "GoogLeNet", _zoo("googlenet-1378be20")),
    "mobilenetv2": Entry("published.zoo:mobilenetv2", "MobileNetV2", _hub("mobilenetv2_100.ra_in1k")),
    "squeezenet": Entry("published.zoo:squeezenet", "SqueezeNet 1.1", _zoo("squeezenet1_1-b8a52dc0"), 227),
    "shufflenet": Entry("published.zoo:shufflenet", "ShuffleNet V2", _zoo("shufflenetv2_x1-5666bf0f80")),
    "efficientnet_b0": Entry("published.zoo:efficientnet", "EfficientNet-B0", _hub("efficientnet_b0.ra_in1k")),  # noqa: E501
    "cnn4": Entry("scratch.cnn4:Cnn4", "Four convolutions and two dense layers, for heatmaps"),
    "resnet20": Entry("scratch.resnet20:ResNet20", "The CIFAR ResNet-20, for heatmaps"),
    "rawcnn": Entry("scratch.rawcnn:RawCnn", "Three convolutions and two dense layers, for raw signals"),
    "eegnet": Entry("scratch.eegnet:EegNet", "EEGNet, for raw signals"),
    "lstm": Entry("scratch.lstm:StackedLstm", "LSTM layers of 64, 32 and 16, for features over time"),
    "convlstm1d": Entry("scratch.convlstm1d:Conv1dLstm", "Conv1D and an LSTM, for features over time"),
    "grid_cnn": Entry("scratch.grid_cnn:GridCnn", "Dense convolutional blocks, for the scalp grid"),
    "grid_lstm": Entry("scratch.grid_lstm:grid_lstm", "Densely connected LSTMs, for the scalp grid"),
    "grid_bilstm": Entry("scratch.grid_bilstm:grid_bilstm", "Bidirectional LSTMs, for the scalp grid"),
    "grid_gru": Entry("scratch.grid_gru:grid_gru", "Bidirectional GRUs, for the scalp grid"),
    "grid_convlstm": Entry("scratch.grid_convlstm:GridConvLstm", "Convolutional LSTMs, for the scalp grid"),
    "grid_capsnet": Entry("scratch.grid_capsnet:GridCapsNet", "Capsules with routing, for the scalp grid"),
}
# fmt: on

REGISTRY = Registry("backbone", {name: f"backbones.{entry.factory}" for name, entry in ENTRIES.items()})
