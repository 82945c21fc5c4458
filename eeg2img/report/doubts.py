"""Reasons to distrust a run's score, from its metrics alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from eeg2img.report.wording import listed, mean_count, p_value, people, short

SIGNIFICANT = 0.05
_FEW_PEOPLE = 20
_FEW_IN_A_CLASS = 10
_MANY = 0.2
"""As a share of the recordings or people, or as a gap between two classes' shares."""
_FAULTS = {"clipped": "heavy clipping", "poor": "flat or noisy signal"}


@dataclass(frozen=True)
class Doubt:
    clause: str
    """Part of the report's third sentence."""
    advice: str


def find_doubts(metrics: dict[str, Any]) -> list[Doubt]:
    """The gravest first."""
    checks = (_leak, _size, _luck, _shortcuts, _faults, _model, _labels)
    return [doubt for check in checks for doubt in check(metrics)]


def shortcut_name(row: dict[str, Any]) -> str:
    """As it stands in a sentence. Covariates, which have no unit, keep the spelling of their column."""
    return f"the {row['name'][0].lower()}{row['name'][1:]}" if row["unit"] else row["name"]


def _leak(metrics: dict[str, Any]) -> Iterator[Doubt]:
    if metrics["split"]["leaky"]:
        yield Doubt(
            "the split is leaky, so the model can score by recognising people",
            "Each person's epochs were used both to train and to test. Run again without --split epoch "
            "to learn how the model does on new people.",
        )


def _size(metrics: dict[str, Any]) -> Iterator[Doubt]:
    everyone, tested = metrics["cohort"]["people"], metrics["person"]["n"]
    sizes = {name: row["n"] for name, row in metrics["person"].get("per_class", {}).items()}
    present = {name: n for name, n in sizes.items() if n}
    advice = (
        "With so few, one person more or less can change the result. Treat it as a pilot, and add people."
    )
    if everyone < _FEW_PEOPLE:
        yield Doubt(f"{people(everyone)} are too few for any claim of accuracy", advice)
    elif tested < _FEW_PEOPLE:
        yield Doubt(
            f"a test on {people(tested)} is too small",
            "The score rests on the test people alone. Folds, which are the default, test everyone.",
        )
    elif present and (fewest := min(present.values())) < _FEW_IN_A_CLASS:
        name = short(min(present, key=present.__getitem__))
        yield Doubt(f"the class {name} has too few test people ({mean_count(fewest)})", advice)
    if absent := [short(name) for name in sizes if name not in present]:
        yield Doubt(
            f"nobody of class {listed(absent, 'or')} was tested",
            "The score covers only the classes in the test set. Choose a split that tests every class.",
        )


def _luck(metrics: dict[str, Any]) -> Iterator[Doubt]:
    if (test := metrics["permutation"]) and test["p"] > SIGNIFICANT:
        yield Doubt(
            f"the score could be luck (p = {p_value(test['p'])} with shuffled labels)",
            "Labels dealt at random did as well too often to rule out chance. Do not claim an effect.",
        )


def _shortcuts(metrics: dict[str, Any]) -> Iterator[Doubt]:
    if names := [short(shortcut_name(row)) for row in metrics["shortcuts"] if row["alarm"]]:
        yield Doubt(
            f"the label can be partly told from {listed(names, 'or')} alone",
            "The model may be using such a shortcut, or what lies behind it, such as another room, device or "
            "age group. This test does not show that it does. Match the groups on it, or test on a cohort "
            "where they are matched.",
        )


def _faults(metrics: dict[str, Any]) -> Iterator[Doubt]:
    """No test is asked for: a cohort can be too small for one and still have a fault in one class only."""
    rows = metrics["quality"]
    everyone = sum(row["people"] for row in rows)
    for key, fault in _FAULTS.items():
        if not (hit := sum(row[key] for row in rows)):
            continue
        worst = max(rows, key=lambda row: row[key] / max(row["people"], 1))
        others, others_hit = everyone - worst["people"], hit - worst[key]
        if others and worst[key] / worst["people"] - others_hit / others >= _MANY:
            yield Doubt(
                f"{fault} is concentrated in the class {short(worst['class'])} "
                f"({worst[key]} of {worst['people']} people, against {others_hit} of {others} others)",
                "A model can learn the fault in place of the condition. Look at these recordings, and see "
                "whether the score holds without them or with --reject.",
            )
        elif hit / everyone >= _MANY:
            yield Doubt(
                f"{hit} of {everyone} people have {fault}",
                "Look at these recordings, and see whether the score holds without them or with --reject.",
            )


def _model(metrics: dict[str, Any]) -> Iterator[Doubt]:
    if metrics["random_weights"]:
        yield Doubt(
            "the network has random weights",
            "The score says nothing about the pretrained network. Leave out --weights random to use that.",
        )
    if metrics["classes"] and not metrics["calibrated"]:
        yield Doubt(
            "the probabilities are not calibrated",
            "In at least one fold no training people could be set aside for it. Read the probabilities as "
            "a ranking, not as chances.",
        )


def _labels(metrics: dict[str, Any]) -> Iterator[Doubt]:
    cohort, left_out = metrics["cohort"], len(metrics["left_out"])
    if left_out >= _MANY * (total := left_out + cohort["recordings"]):
        yield Doubt(
            f"{left_out:,} of {total:,} recordings were left out",
            "The score describes only those that remain. Check the reasons, listed under Recordings.",
        )
    # Where most people have several labels, such as rest and task, that is the design of the study.
    if 0 < (several := cohort["people_with_several_labels"]) < cohort["people"] / 2:
        yield Doubt(
            f"{people(several)} {'has' if several == 1 else 'have'} more than one label",
            "Most people have one, so this may be a mistake. Check their names and labels.",
        )
