"""EEG as images for pretrained networks, scored on people the model has never seen.

These names are the public interface; every module below is private. They load on first use, so that the
command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from eeg2img.api import Comparison, Run, compare, inspect, render, train
    from eeg2img.converters import Axis, Layout, Signal
    from eeg2img.errors import InputError
    from eeg2img.model.engine import Prediction
    from eeg2img.model.public import Model, load
    from eeg2img.transformers import BackboneFeatures, EpochImages

__version__ = "0.1.0"
__all__ = [
    "Axis",
    "BackboneFeatures",
    "Comparison",
    "EpochImages",
    "InputError",
    "Layout",
    "Model",
    "Prediction",
    "Run",
    "Signal",
    "compare",
    "inspect",
    "load",
    "render",
    "train",
]

_HOMES = {
    **dict.fromkeys(("Comparison", "Run", "compare", "inspect", "render", "train"), "api"),
    **dict.fromkeys(("Axis", "Layout", "Signal"), "converters.layout"),
    **dict.fromkeys(("Model", "load"), "model.public"),
    **dict.fromkeys(("BackboneFeatures", "EpochImages"), "transformers"),
    "InputError": "errors",
    "Prediction": "model.engine",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eeg2img' has no attribute {name!r}")
    return getattr(import_module(f"eeg2img.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
