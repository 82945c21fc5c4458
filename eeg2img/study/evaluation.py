"""Cross-validating a design, and the figures that come of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from eeg2img.study.defaults import is_finetuned
from eeg2img.study.design import Design
from hybrid import metrics, splits
from hybrid.cases import Cases
from hybrid.heads import make_head
from hybrid.held_out import HeldOut
from hybrid.learners import HeadLearner
from hybrid.splits import Split
from hybrid.validation import Recipe, Tested, run_fold

LEAKY_NOTE = (
    "Leaky: epochs of one person are on both sides of the split, so this measures recognising people."
)
_FOLDS_KEPT = 10
_LEAKY_EPOCHS, _LEAKY_NUMBERS = 4000, 10**8
_FOLD_MEMORY = 2**31


@dataclass(frozen=True)
class Evaluation:
    candidates: list[Recipe]
    folds: list[Tested]
    person: HeldOut
    epoch: HeldOut


def split_cases(design: Design) -> Cases:
    """The cases that the design's splits are made of."""
    return design.people.cases.by_epoch() if design.config.split == "epoch" else design.people.cases


def evaluate(
    design: Design,
    candidates: list[Recipe],
    folds: Sequence[Split],
    description: str | None,
    *,
    keep: bool = False,
    epochs: bool = True,
) -> Evaluation:
    """With `keep`, the first folds' fitted models are kept, to be explained. Baselines need no `epochs`."""
    tested = design.bench.workers.map(
        partial(_run, candidates, keep, epochs), folds, description, _folds_at_once(candidates)
    )
    epoch = HeldOut.of_rows([recipe[0].cases for recipe in candidates], tested)
    return Evaluation(candidates, tested, held_per_person(design, tested), epoch)


def held_per_person(design: Design, folds: Sequence[Tested], member: str | None = None) -> HeldOut:
    return per_person(design, HeldOut.of_cases(split_cases(design), folds, member))


def per_person(design: Design, held: HeldOut) -> HeldOut:
    return held.per_case(design.people.cases) if design.config.split == "epoch" else held


def leaky_figures(design: Design) -> dict[str, Any]:
    """The same model under the papers' split: 80% of the epochs to train, and 20% to test."""
    real = design.people.cases
    if is_finetuned(design.config) or not design.config.baselines:
        return {"balanced_accuracy": None, "note": "Not run. --split epoch gives this figure."}
    cases, among, note = real.by_epoch(), np.arange(len(real.case_of_row)), LEAKY_NOTE
    recipe = design.recipe(cases)
    width = max(sum(rows.shape[1] for rows in learner.inputs.values()) for learner in recipe)
    most, fewest_people = min(_LEAKY_EPOCHS, _LEAKY_NUMBERS // width), 10 * max(real.n_classes, 1)
    # Fewer people come before fewer epochs of each, since it is a person's other epochs that leak.
    if len(among) > most and len(real) > fewest_people:
        share = max(most / len(among), fewest_people / len(real))
        among = real.rows(splits.holdout(real, share, 1, design.config.seed)[0].test)
    if len(among) > 1.25 * most:
        among = splits.holdout(cases, most / len(among), 1, design.config.seed, among)[0].test
    if len(among) < len(cases):
        people = len(np.unique(real.person[real.case_of_row[among]]))
        note += f" Measured on {len(among):,} epochs of {people} people."
    (split,) = splits.holdout(cases, 0.2, 1, design.config.seed, among)
    tested = run_fold([recipe], split, validate=getattr(recipe[0], "closed_form", False))
    return {**metrics.summarise(HeldOut.of_cases(cases, [tested])), "note": note}


def approximation_notes(design: Design) -> list[str]:
    config, cases = design.config, design.people.cases
    rows = len(cases) if config.pool == "person" else len(cases.case_of_row)
    head = make_head(config.head[0], regression=False, seed=0) if not is_finetuned(config) else None
    limit = getattr(head, "exact_rows", None)
    if limit is None or rows <= limit:
        return []
    return [
        f"Fits to more than {limit:,} rows approximate their kernel from "
        f"{getattr(head, 'landmarks', limit):,} of them (Nyström). "
        f"--head {type(head).__name__.lower()}:exact_rows=N moves the limit."
    ]


def _run(candidates: list[Recipe], keep: bool, epochs: bool, split: Split) -> Tested:
    return run_fold(
        candidates, split, keep=keep and split.repeat == 0 and split.fold < _FOLDS_KEPT, epochs=epochs
    )


def _folds_at_once(candidates: list[Recipe]) -> int:
    """Networks use all cores by themselves, and a head on epochs holds a few copies of its features."""
    largest = 1
    for learner in (learner for recipe in candidates for learner in recipe):
        if not isinstance(learner, HeadLearner):
            return 1
        largest = max(largest, learner.bytes_per_fit)
    return max(1, _FOLD_MEMORY // largest)
