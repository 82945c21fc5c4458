"""What fine-tuning is told: its settings and its examples. Nothing here imports torch."""

import math
from dataclasses import dataclass

import numpy as np

from backbones.errors import InputError, suggest

SCHEDULES = ("cosine", "step", "constant")
PRETRAINED_LR = 3e-4
SCRATCH_LR = 1e-3


@dataclass(frozen=True)
class Training:
    """Settings for AdamW and the loop around it."""

    passes: int = 10
    lr: float | None = None
    """None is 3e-4 for pretrained weights and 1e-3 for random ones."""
    batch_size: int = 32
    schedule: str = "cosine"
    """`cosine`, `constant`, or `step`: a tenth at half of the run, and again at three quarters."""
    weight_decay: float = 0.01
    freeze: int = 0
    """How many of the first stages stay fixed, BatchNorm's statistics included."""
    patience: int = 3
    """Stop after this many passes with no better validation loss; 0 never stops early."""
    noise: float = 0.0
    """Gaussian noise added to training images, as a share of their standard deviation."""

    def __post_init__(self) -> None:
        if self.schedule not in SCHEDULES:
            raise InputError(f"Unknown schedule {self.schedule!r}. {suggest(self.schedule, SCHEDULES)}")
        for name, least in {"passes": 1, "batch_size": 1, "freeze": 0, "patience": 0}.items():
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
        for name in ("weight_decay", "noise"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be zero or more, not {getattr(self, name)!r}.")
        if self.lr is not None and not 0 < self.lr < math.inf:
            raise InputError(f"The learning rate must be above zero, not {self.lr!r}.")

    def lr_factor(self, progress: float) -> float:
        """The share of the learning rate that applies when `progress`, from 0 to 1, of the run is done."""
        if self.schedule == "cosine":
            return (1 + math.cos(math.pi * progress)) / 2
        return 0.1 ** ((progress >= 0.5) + (progress >= 0.75)) if self.schedule == "step" else 1.0


@dataclass(frozen=True, eq=False)
class Examples:
    """Rows of an image array with their targets. All four arrays have the same length."""

    rows: np.ndarray
    labels: np.ndarray | None = None
    """Class numbers; None when there are no classes."""
    scores: np.ndarray | None = None
    """A score to predict, NaN where it is missing."""
    weights: np.ndarray | None = None
    """Each row's share of the loss, on any scale; None weighs them alike."""

    def check(self, role: str, n_images: int, n_classes: int) -> None:
        """Raise InputError if the `role` (training or validation) examples cannot be used."""
        if problem := self._problem(n_images, n_classes):
            raise InputError(f"Cannot fine-tune: the {role} examples {problem}.")

    def _problem(self, n_images: int, n_classes: int) -> str | None:
        if len(self.rows) == 0:
            return "are empty"
        if any(v is not None and len(v) != len(self.rows) for v in (self.labels, self.scores, self.weights)):
            return f"need one label, score and weight for each of their {len(self.rows)} rows"
        if not _are_indices(self.rows, n_images):
            return f"need rows from 0 to {n_images - 1}"
        if n_classes and (self.labels is None or not _are_indices(self.labels, n_classes)):
            return f"need labels from 0 to {n_classes - 1}"
        if self.scores is not None and np.isinf(self.scores).any():
            return "hold an infinite score"
        if not n_classes and (self.scores is None or np.isnan(self.scores).all()):
            return "have neither labels nor scores"
        weights = np.asarray(1.0 if self.weights is None else self.weights)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.max() > 0):
            return "need weights that are finite, not negative and not all zero"
        return None


def _are_indices(values: np.ndarray, count: int) -> bool:
    values = np.asarray(values)
    return values.dtype.kind in "iu" and values.min() >= 0 and values.max() < count
