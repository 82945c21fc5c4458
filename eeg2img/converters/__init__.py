"""Converters turn epochs `(n, channels, samples)` into images `(n, planes, height, width)`."""

from eeg2img.converters.layout import Axis, Layout, Signal, Tile
from eeg2img.converters.layout_json import layout_from_json, layout_to_json
from eeg2img.converters.registry import check, describe, make_converter
from eeg2img.converters.renderer import Renderer

__all__ = [
    "Axis",
    "Layout",
    "Renderer",
    "Signal",
    "Tile",
    "check",
    "describe",
    "layout_from_json",
    "layout_to_json",
    "make_converter",
]
