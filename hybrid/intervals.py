"""95% intervals from resampling people."""

import numpy as np

from hybrid import statistics
from hybrid.held_out import HeldOut
from hybrid.statistics import Statistic

_DRAWS = 2000
_DRAWS_AT_ONCE = 250
_Z = 1.959964
_FEW_ERRORS = 5
_RANGES: dict[Statistic, tuple[float, float]] = {
    statistics.mean_absolute_error: (0, np.inf),
    statistics.correlation: (-1, 1),
}


def widening(held: HeldOut) -> float:
    """How much more a cross-validated score varies than resampling its outputs shows.

    Each person's label also trains the models that judge the others. On noise with two classes that can
    double the variance; with more classes it adds less. A single hold-out has no such link.
    """
    tested_by_each_other = len(np.unique(np.stack([held.repeat, held.fold]), axis=1).T) > 1
    return float(np.sqrt(1 + 2 / max(held.cases.n_classes, 2))) if tested_by_each_other else 1.0


def interval(statistic: Statistic, held: HeldOut, seed: int) -> tuple[float, float]:
    centre = statistics.value(statistic, held)
    low, high = _bounds(centre, _resample(statistic, held, seed), widening(held))
    if statistic in (statistics.accuracy, statistics.balanced_accuracy, statistics.auc):
        # Resampling a few people who were all judged rightly shows no doubt at all.
        counts = held.cases.people_per_class(np.unique(held.case))
        counts = counts[counts > 0]
        n = counts.sum() if statistic is statistics.accuracy else len(counts) ** 2 / (1 / counts).sum()
        # A person's several cases can cancel out, so with those the floor serves only near 0 and 1.
        paired = len(np.unique(held.cases.person[held.case])) < counts.sum()
        if not paired or min(centre, 1 - centre) * n < _FEW_ERRORS:
            floor, ceiling = _wilson(centre, n / widening(held))
            low, high = min(low, floor), max(high, ceiling)
    least, most = _RANGES.get(statistic, (0, 1))
    return max(low, least), min(high, most)


def difference(held: HeldOut, other: HeldOut, seed: int) -> tuple[float, float, float]:
    """The headline figure of `held` minus that of `other`, with an interval from the same draws of people."""
    statistic, _ = statistics.headline(held)
    centre = statistics.value(statistic, held) - statistics.value(statistic, other)
    draws = _resample(statistic, held, seed) - _resample(statistic, other, seed)
    low, high = _bounds(centre, draws, widening(held))
    # Two models that agree on a few people may still differ on the next one (Agresti and Min's adjustment).
    least = _Z / (len(np.unique(held.case)) + 2) if held.cases.n_classes else 0
    return centre, min(low, centre - least), max(high, centre + least)


def _resample(statistic: Statistic, held: HeldOut, seed: int) -> np.ndarray:
    """Draws people with all their entries, keeping the number of people with each set of labels."""
    rng = np.random.default_rng(seed)
    people, owner = np.unique(held.cases.person[held.case], return_inverse=True)
    stratum = held.cases.strata(held.case)
    values = []
    for _ in range(_DRAWS // _DRAWS_AT_ONCE):
        counts = np.empty((_DRAWS_AT_ONCE, len(people)))
        for group, size in enumerate(np.bincount(stratum)):
            counts[:, stratum == group] = rng.multinomial(size, np.full(size, 1 / size), _DRAWS_AT_ONCE)
        values.append(statistic(held, counts[:, owner]))
    return np.concatenate(values)


def _bounds(centre: float, draws: np.ndarray, factor: float) -> tuple[float, float]:
    draws = draws[np.isfinite(draws)]
    if not len(draws):
        return np.nan, np.nan
    low, high = centre + factor * (np.quantile(draws, [0.025, 0.975]) - centre)
    return float(low), float(high)


def _wilson(share: float, n: float) -> tuple[float, float]:
    middle = (share + _Z**2 / (2 * n)) / (1 + _Z**2 / n)
    half = _Z * np.sqrt(share * (1 - share) / n + _Z**2 / (4 * n**2)) / (1 + _Z**2 / n)
    return float(middle - half), float(middle + half)
