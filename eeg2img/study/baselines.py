"""What the model has to beat, on the same folds."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from eeg2img.arrays import Stack
from eeg2img.config import FINETUNING, Config, make_config, options_in
from eeg2img.study import defaults
from eeg2img.study.design import Design, make_design
from eeg2img.study.evaluation import Evaluation, evaluate, held_per_person, per_person, split_cases
from eeg2img.view import PLAIN, View
from hybrid import intervals, statistics
from hybrid.held_out import HeldOut
from hybrid.learners import HeadLearner
from hybrid.splits import Split
from hybrid.validation import Recipe

# Name, head, and whether it sees each person's mean. Band power is far stronger on epochs, and narrow enough.
_CLASSIC = {
    "bandpower": ("Band power", "svm:exact_rows=300:landmarks=300", False),
    "riemann": ("Riemannian", "svm", True),
}
_MOST_PIXELS = 20_000
_EEGNET_PASSES = 20


def baseline_converters(config: Config) -> list[str]:
    return [*defaults.BASELINE_CONVERTERS] * config.baselines + [defaults.EEGNET_CONVERTER] * config.eegnet


def run_baselines(design: Design, splits: Sequence[Split], model: Evaluation) -> list[dict[str, Any]]:
    """Each baseline's headline figure, and the model's paired difference from it."""
    rows = [_chance(design, splits, model.person)]
    for kind, name, held in _held_out(design, splits, model):
        rows.append(_compared(kind, name, held, model.person, design.config.seed))
    return rows


def _held_out(
    design: Design, splits: Sequence[Split], model: Evaluation
) -> Iterator[tuple[str, str, HeldOut]]:
    config, cases = design.config, split_cases(design)

    def run(name: str, recipe: Recipe) -> HeldOut:
        return evaluate(design, [recipe], splits, f"Baseline: {name}, folds", epochs=False).person

    def simple(head: str, inputs: dict[str, Any], pooled: bool = True) -> Recipe:
        return [HeadLearner(inputs, cases, head, pooled=pooled and config.split != "epoch", seed=config.seed)]

    if config.baselines:
        for kind, (name, head, pooled) in _CLASSIC.items():
            if kind in design.images.kinds:
                numbers = design.bench.features(design.images, kind, PLAIN)
                yield kind, name, run(name, simple(head, {kind: numbers}, pooled))
        for view in design.views if len(design.views) > 1 else ():
            if all(view.name in fold.alone for fold in model.folds):
                held = held_per_person(design, model.folds, view.name)
            else:
                held = run(view.name, design.recipe(cases, [view]))
            yield "view", f"{view.name} alone", held
        if not all(view.is_plain for view in design.views):
            bare = [View(image, PLAIN) for image in dict.fromkeys(view.image for view in design.views)]
            pixels = {view.name: _Pixels(design.images.stack(view.image)) for view in bare}
            if defaults.is_finetuned(config) or any(rows.step > 1 for rows in pixels.values()):
                recipe = simple("ridge", pixels)
            else:
                recipe = design.recipe(cases, bare)
            yield "pixels", "The same pixels, no network", run("pixels", recipe)
    if config.eegnet:
        yield "eegnet", "EEGNet", run("EEGNet", _eegnet(design).recipe(cases))


def _eegnet(design: Design) -> Design:
    model_options = {"stage", "size", "grid", "weights", "pool", "fuse", "search", *options_in(FINETUNING)}
    shared = {name: value for name, value in design.config.given().items() if name not in model_options}
    own = {"image": defaults.EEGNET_CONVERTER, "features": (), "backbone": "eegnet", "head": "finetune"}
    return make_design(design.bench, make_config(shared | own | {"passes": _EEGNET_PASSES, "patience": 0}))


def _chance(design: Design, splits: Sequence[Split], model: HeldOut) -> dict[str, Any]:
    cases = split_cases(design)
    if cases.n_classes:
        level = 1 / len(np.unique(model.label))
        low, high = intervals.interval(statistics.balanced_accuracy, model, design.config.seed)
        gain = statistics.value(statistics.balanced_accuracy, model) - level
        return _row("chance", "Chance", level, (level, level), (gain, low - level, high - level), 1)
    return _compared("chance", "Predicting the mean", mean_score(design, splits), model, design.config.seed)


def mean_score(design: Design, splits: Sequence[Split]) -> HeldOut:
    """Every test person gets the mean score of the training people."""
    cases = split_cases(design)
    assert cases.score is not None
    sizes = [len(split.test) for split in splits]
    means = np.repeat([np.nanmean(cases.score[split.train]) for split in splits], sizes)
    repeat, fold = (
        np.repeat([getattr(split, name) for split in splits], sizes) for name in ("repeat", "fold")
    )
    return per_person(
        design, HeldOut(cases, np.concatenate([split.test for split in splits]), repeat, fold, means[:, None])
    )


def _compared(kind: str, name: str, held: HeldOut, model: HeldOut, seed: int) -> dict[str, Any]:
    statistic, sign = statistics.headline(held)
    value, interval = statistics.value(statistic, held), intervals.interval(statistic, held, seed)
    return _row(kind, name, value, interval, intervals.difference(model, held, seed), sign)


def _row(
    kind: str, name: str, value: float, interval: Sequence[float], difference: Sequence[float], sign: int
) -> dict[str, Any]:
    worst, best = sorted(sign * end for end in difference[1:])
    return {
        "kind": kind,
        "name": name,
        "value": value,
        "interval": interval,
        "difference": difference[0],
        "difference_interval": difference[1:],
        "model_is": "better" if worst > 0 else "worse" if best < 0 else "within noise",
    }


class _Pixels:
    """Images as flat rows; large ones, such as people's own PNGs, are thinned to keep the baseline quick."""

    def __init__(self, images: Stack) -> None:
        self._images = images
        planes, height, width = images.shape[1:]
        self.step = min(int(np.ceil(np.sqrt(planes * height * width / _MOST_PIXELS))), height, width)
        self.shape = (images.shape[0], planes * (height // self.step) * (width // self.step))

    def __getitem__(self, rows: np.ndarray) -> np.ndarray:
        images, step = self._images[rows], self.step
        n, planes, height, width = images.shape
        cells = images[..., : height - height % step, : width - width % step]
        return cells.reshape(n, planes, height // step, step, width // step, step).mean((3, 5)).reshape(n, -1)
