"""Images to features or logits. Importing this package does not import torch."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from backbones.errors import InputError

if TYPE_CHECKING:
    from backbones.frozen import Extractor
    from backbones.network import Network
    from backbones.registry import check, describe, fingerprint, has_weights
    from backbones.spec import BackboneSpec
    from backbones.training import Examples, Training

__all__ = [
    "BackboneSpec",
    "Examples",
    "Extractor",
    "InputError",
    "Network",
    "Training",
    "check",
    "describe",
    "fingerprint",
    "has_weights",
]

_HOMES = {
    "BackboneSpec": "spec",
    "Examples": "training",
    "Extractor": "frozen",
    "Network": "network",
    "Training": "training",
    **dict.fromkeys(("check", "describe", "fingerprint", "has_weights"), "registry"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
