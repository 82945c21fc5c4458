"""A fitted model, from each view's inputs to probabilities: members, their fusion, and calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hybrid.calibration import Calibration
from hybrid.scorers import Scorer

if TYPE_CHECKING:
    from backbones.finetune import Network


@dataclass(frozen=True)
class Scaling:
    mean: np.ndarray
    factor: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, widths: Sequence[int]) -> "Scaling":
        """Unit variance per feature, then equal total variance per view however many features it has."""
        mean = features.mean(0, dtype=np.float64).astype(np.float32)
        squares = sum(
            ((piece - mean) ** 2).sum(0) for piece in np.array_split(features, len(features) // 256 + 1)
        )
        spread = np.sqrt(squares / len(features))
        factors = []
        for view, level in zip(
            *(np.split(array, np.cumsum(widths)[:-1]) for array in (spread, mean)), strict=True
        ):
            varies = view > 1e-6 * np.abs(level)
            factor = np.zeros_like(view)
            if varies.any():
                # The floor keeps a unit that is almost always silent from blowing up on a new person.
                factor[varies] = 1 / (view[varies] + 0.05 * np.median(view[varies]))
                factor *= np.sqrt(np.mean(widths) / ((view * factor) ** 2).sum())
            factors.append(factor)
        return cls(mean, np.concatenate(factors))

    def __call__(self, features: np.ndarray) -> np.ndarray:
        scaled = features - self.mean
        scaled *= self.factor
        return scaled


@dataclass(frozen=True)
class HeadMember:
    """Heads on the joined features of some views: one for the class, one for the score, or both."""

    views: tuple[str, ...]
    scaling: Scaling
    scorers: tuple[Scorer, ...]
    pooled: bool
    """Trained on each case's mean features, so a verdict comes from the mean too."""

    def __call__(self, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        scaled = self.scaling(np.hstack([inputs[view] for view in self.views], dtype=np.float32))
        return np.hstack([scorer(scaled) for scorer in self.scorers])


@dataclass(frozen=True)
class NetworkMember:
    """A network trained end to end on the images of one view."""

    views: tuple[str]
    network: "Network"
    pooled = False

    def __call__(self, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        return self.network(inputs[self.views[0]])


Member = HeadMember | NetworkMember


@dataclass(frozen=True)
class Predictor:
    """Scores have a column per class and then, if there is a clinical score, a last one for it."""

    members: tuple[Member, ...]
    calibration: Calibration
    calibrated: bool

    @property
    def n_classes(self) -> int:
        return len(self.calibration.bias)

    @property
    def pooled(self) -> bool:
        return self.members[0].pooled

    def epoch_scores(self, inputs: Mapping[str, np.ndarray]) -> np.ndarray:
        return fused([member(inputs) for member in self.members])

    def outputs(self, scores: np.ndarray) -> np.ndarray:
        """Probabilities in place of the class scores."""
        k = self.n_classes
        return np.hstack([self.calibration(scores[:, :k]), scores[:, k:]]) if k else scores


def fused(scores: Sequence[np.ndarray]) -> np.ndarray:
    """Members share one kind of head, so their scores have one scale and a plain mean joins them."""
    return np.asarray(scores, np.float64).mean(0)
