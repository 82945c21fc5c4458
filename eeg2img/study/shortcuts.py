"""Can the label be told from things that are not the brain?"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.stats import rankdata

from eeg2img.images.image_set import Item
from eeg2img.study.people import People
from hybrid.cases import Cases
from hybrid.permutation import shuffles

_SHUFFLES = 1999
_LEVEL = 0.05
_MEASURED = {
    "Length of recording": ("s", lambda item: item.quality.seconds),
    "50 Hz mains peak": ("dB", lambda item: item.quality.mains_50_db),
    "60 Hz mains peak": ("dB", lambda item: item.quality.mains_60_db),
    "Clipping": ("% of samples", lambda item: 100 * item.quality.clipped_fraction),
    "Amplitude": ("µV", lambda item: item.quality.amplitude_uv),
    "Sampling rate": ("Hz", lambda item: item.sfreq),
    "Number of channels": ("channels", lambda item: len(item.quality.std_uv)),
}


def find_shortcuts(people: People, covariates: Sequence[str], seed: int) -> list[dict[str, Any]]:
    """One row for each thing that varies between people, the strongest evidence first.

    `p` is adjusted for all rows together by Westfall and Young's step-down on shuffled labels.
    """
    cases = people.cases
    facts = {name: fact for name, fact in _facts(people, covariates).items() if _varies(fact[1])}
    if not facts:
        return []
    orders = np.stack([np.arange(len(cases)), *shuffles(cases, np.zeros(len(cases), int), _SHUFFLES, seed)])
    strength = np.stack([_association(values, cases, orders) for _, values in facts.values()])
    alone = rankdata(-strength.round(9), method="max", axis=1) / len(orders)
    adjusted, floor = np.ones(len(facts)), 0.0
    ranked = np.argsort(alone[:, 0], kind="stable")
    for place, row in enumerate(ranked):
        floor = adjusted[row] = max(floor, float(np.mean(alone[ranked[place:]].min(0) <= alone[row, 0])))
    rows = [
        {
            "name": name,
            "unit": unit,
            **_effect(values, cases),
            "p_alone": float(alone[row, 0]),
            "p": float(adjusted[row]),
            "alarm": bool(adjusted[row] <= _LEVEL),
        }
        for row, (name, (unit, values)) in enumerate(facts.items())
    ]
    return sorted(rows, key=lambda row: (row["p"], -abs(row["auc"] - 0.5) if "auc" in row else 0))


def _facts(people: People, covariates: Sequence[str]) -> dict[str, tuple[str, np.ndarray]]:
    """A unit and one value per case: numbers with NaN for missing, or text with None."""
    if people.items[0][0].quality is None:
        facts = {
            "Number of images": ("images", np.array([sum(map(len, items)) for items in people.items], float))
        }
    else:
        facts = {
            name: (unit, np.array([_measure(items, read, total=unit == "s") for items in people.items]))
            for name, (unit, read) in _MEASURED.items()
        }
    for column in covariates:
        cells = people.column(column)
        try:
            facts[column] = "", np.array([np.nan if cell is None else float(cell) for cell in cells])
        except ValueError:
            facts[column] = "", np.array([cell and cell.casefold() for cell in cells], object)
    return facts


def _measure(items: list[Item], read: Any, *, total: bool) -> float:
    values = [value for value in map(read, items) if value is not None]
    return float(np.sum(values) if total else np.mean(values)) if values else np.nan


def _known(values: np.ndarray) -> np.ndarray:
    return (
        np.array([value is not None for value in values]) if values.dtype == object else np.isfinite(values)
    )


def _varies(values: np.ndarray) -> bool:
    return len(set(values[_known(values)])) > 1


def _columns(values: np.ndarray) -> np.ndarray:
    """Ranks, or one indicator per category, centred and of unit length. Missing values count as average."""
    known = _known(values)
    present = values[known]
    coded = present[:, None] == np.unique(present) if values.dtype == object else rankdata(present)[:, None]
    columns = np.zeros((len(values), coded.shape[1]))
    columns[known] = coded - coded.mean(0)
    return columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-12)


def _association(values: np.ndarray, cases: Cases, orders: np.ndarray) -> np.ndarray:
    """Squared correlations with the label in each order: a rank test for numbers, χ² for categories."""
    assert cases.n_classes or cases.score is not None
    label = _columns(cases.label.astype(object) if cases.n_classes else np.asarray(cases.score))
    fact = _columns(values)
    return np.array([((fact.T @ label[order]) ** 2).sum() for order in orders])


def _effect(values: np.ndarray, cases: Cases) -> dict[str, Any]:
    """The link's strength, as an AUC or for a score a correlation, and what each class looks like."""
    known, text = _known(values), values.dtype == object
    if not cases.n_classes:
        assert cases.score is not None
        links = _columns(values).T @ _columns(cases.score)
        return {"correlation": float(np.abs(links).max() if text else links[0, 0])}
    members = [known & (cases.label == label) for label in range(cases.n_classes)]
    areas = [
        abs(
            np.mean(rankdata(column[known])[inside[known]] - (inside.sum() + 1) / 2)
            / (known.sum() - inside.sum())
            - 0.5
        )
        + 0.5
        for column in _columns(values).T
        for inside in members
        if 0 < inside.sum() < known.sum()
    ]
    typical = {
        name: _typical(values[inside])
        for name, inside in zip(cases.classes, members, strict=True)
        if inside.any()
    }
    return {"auc": float(max(areas, default=0.5)), "by_class": typical}


def _typical(values: np.ndarray) -> dict[str, Any]:
    if values.dtype == object:
        names, counts = np.unique(values, return_counts=True)
        return {"counts": dict(zip(names.tolist(), counts.tolist(), strict=True))}
    return {"median": float(np.median(values)), "low": float(values.min()), "high": float(values.max())}
