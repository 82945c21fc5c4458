"""The quality of each person's recordings, and how the faults fall among the classes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from eeg2img.images.image_set import Item
from eeg2img.study.people import People

HEAVY_CLIPPING = 0.05
"""The share of one recording's samples."""
MANY_BAD_EPOCHS = 0.25


@dataclass(frozen=True)
class PersonQuality:
    seconds: float
    amplitude_uv: float
    mains_db: float | None
    clipped: float
    """The share of samples in the worst recording."""
    flat: float
    noisy: float
    """These two are shares of all epochs."""
    bad_channels: list[str]

    @classmethod
    def of(cls, items: Sequence[Item]) -> "PersonQuality":
        all_ = [item.quality for item in items if item.quality]
        epochs = max(sum(one.n_epochs for one in all_), 1)
        return cls(
            sum(one.seconds for one in all_),
            float(np.mean([one.amplitude_uv for one in all_])),
            max((one.mains_db for one in all_ if one.mains_db is not None), default=None),
            max(one.clipped_fraction for one in all_),
            sum(one.flat_epochs for one in all_) / epochs,
            sum(one.noisy_epochs for one in all_) / epochs,
            list(dict.fromkeys(name for one in all_ for name in one.flat_channels + one.noisy_channels)),
        )

    @property
    def is_clipped(self) -> bool:
        return self.clipped >= HEAVY_CLIPPING

    @property
    def is_poor(self) -> bool:
        return bool(self.bad_channels) or self.flat + self.noisy >= MANY_BAD_EPOCHS


def qualities(people: People) -> list[PersonQuality]:
    """One per case; none for PNGs."""
    return [PersonQuality.of(items) for items in people.items if items[0].quality]


def count_faults(people: People) -> list[dict[str, Any]]:
    """For metrics.json: how many people of each class have clipped or otherwise poor recordings."""
    measured, cases = qualities(people), people.cases
    if not measured:
        return []
    groups = [[measured[case] for case in np.flatnonzero(cases.label == at)] for at in range(cases.n_classes)]
    return [
        {
            "class": name,
            "people": len(group),
            "clipped": sum(one.is_clipped for one in group),
            "poor": sum(one.is_poor for one in group),
        }
        for name, group in zip(cases.classes or [None], groups or [measured], strict=True)
    ]
