"""The figures of one table of held-out outputs, as plain data."""

from typing import Any

import numpy as np

from hybrid import intervals, statistics
from hybrid.held_out import HeldOut

_RELIABILITY_BINS = 5


def summarise(held: HeldOut, seed: int | None = None) -> dict[str, Any]:
    """Every figure; with a `seed`, intervals too. Counts are means per repeat."""
    figures: dict[str, statistics.Statistic] = {}
    if held.cases.n_classes:
        figures |= {
            "balanced_accuracy": statistics.balanced_accuracy,
            "accuracy": statistics.accuracy,
            "auc": statistics.auc,
        }
    if held.cases.score is not None:
        figures |= {"mae": statistics.mean_absolute_error, "correlation": statistics.correlation}
    summary: dict[str, Any] = {name: statistics.value(statistic, held) for name, statistic in figures.items()}
    if seed is not None:
        summary["intervals"] = {
            name: intervals.interval(figure, held, seed) for name, figure in figures.items()
        }
    repeats = len(np.unique(held.repeat))
    summary["n"] = len(held.case) / repeats
    return summary | (_class_figures(held, repeats) if held.cases.n_classes else {})


def _class_figures(held: HeldOut, repeats: int) -> dict[str, Any]:
    k = held.cases.n_classes
    confusion = np.bincount(held.label * k + held.predicted, minlength=k * k).reshape(k, k) / repeats
    hits, actual, called, total = confusion.diagonal(), confusion.sum(1), confusion.sum(0), confusion.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        columns = {
            "precision": hits / called,
            "recall": hits / actual,
            "specificity": 1 - (called - hits) / (total - actual),
            "f1": 2 * hits / (actual + called),
            "accuracy": 1 - (actual + called - 2 * hits) / total,
            "n": actual,
        }
    # Probabilities assume equally likely classes, so they are judged with each class weighing the same.
    weights, truth = 1 / actual[held.label], np.eye(k)[held.label]
    squared = ((held.probabilities - truth) ** 2).sum(1) / (2 if k == 2 else 1)
    figures = {
        "confusion": confusion.tolist(),
        "per_class": {
            name: {figure: float(values[index]) for figure, values in columns.items()}
            for index, name in enumerate(held.cases.classes)
        },
        "brier": float(np.average(squared, weights=weights)),
        "brier_chance": 0.25 if k == 2 else 1 - 1 / k,
        "reliability": _reliability(held.probabilities, truth, weights, repeats),
    }
    if held.cases.ordered:
        cost = np.subtract.outer(np.arange(k), np.arange(k)) ** 2
        expected = (cost * np.outer(actual, called)).sum() / total
        figures["weighted_kappa"] = float(1 - (cost * confusion).sum() / expected) if expected else np.nan
    return figures


def _reliability(
    p: np.ndarray, truth: np.ndarray, weights: np.ndarray, repeats: int
) -> list[dict[str, float]]:
    if p.shape[1] == 2:
        p, truth = p[:, 1:], truth[:, 1:]
    weights = np.broadcast_to(weights[:, None], p.shape)
    bins = np.minimum((p * _RELIABILITY_BINS).astype(int), _RELIABILITY_BINS - 1)
    return [
        {
            "predicted": float(np.average(p[inside], weights=weights[inside])),
            "observed": float(np.average(truth[inside], weights=weights[inside])),
            "n": float(inside.sum() / repeats),
        }
        for inside in (bins == number for number in np.unique(bins))
    ]
