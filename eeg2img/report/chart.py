"""A figure of the report, rendered once for both the page and its file."""

import base64
from dataclasses import dataclass

from eeg2img.report.canvas import Slot, png


@dataclass(frozen=True)
class Chart:
    name: str
    """The stem of its file."""
    caption: str
    alt: str
    """What it shows, for a reader who cannot see it."""
    png: bytes
    inches: tuple[float, float]

    @classmethod
    def of(cls, slot: Slot, name: str, caption: str, alt: str) -> "Chart":
        width, height = slot.figure.get_size_inches()
        return cls(name, caption, alt, png(slot.figure), (width, height))

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"
