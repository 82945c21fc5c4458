"""The tables that follow from a run's metrics, for the page and the terminal alike."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from eeg2img.report.wording import MISSING, amount, mean_count, number, p_value

Metrics = dict[str, Any]

FIGURE_NAMES = {
    "balanced_accuracy": "Balanced accuracy",
    "accuracy": "Accuracy",
    "auc": "AUC",
    "mae": "Mean absolute error",
    "correlation": "Correlation",
}


@dataclass(frozen=True)
class Cell:
    """Text with a look of its own on the page."""

    text: str
    share: float | None = None
    """From 0 to 1, drawn as a bar or a shade."""
    alarm: bool = False

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    words: tuple[int, ...] = (0,)
    """The columns that hold words, and so align left."""


def scores(metrics: Metrics) -> Table:
    """A row per figure: for people with its interval, for epochs, and under the leaky split."""
    person, leaky = metrics["person"], metrics["split"]["leaky"]
    sides = {"Epochs (leaky)" if leaky else "Epochs": metrics["epoch"]}
    if not leaky and metrics["leaky"].get(metrics["headline"]) is not None:
        sides["Split by epoch (leaky)"] = metrics["leaky"]
    rows: list[list[str]] = [
        [
            title,
            _value(name, person[name]),
            _span(name, person["intervals"][name]),
            *(_value(name, side.get(name)) for side in sides.values()),
        ]
        for name, title in FIGURE_NAMES.items()
        if name in person
    ]
    if "weighted_kappa" in person:
        kappas = (number(side.get("weighted_kappa")) for side in sides.values())
        rows.append(["Weighted kappa", number(person["weighted_kappa"]), "", *kappas])
    if "mae_of_mean" in person:
        rows.append(["Error of predicting the mean", amount(person["mae_of_mean"]), "", *[""] * len(sides)])
    return Table(["", "People (leaky)" if leaky else "People", "95% interval", *sides], rows)


def baselines(metrics: Metrics) -> Table:
    name = metrics["headline"]
    rows = [
        [
            row["name"],
            _value(name, row["value"]),
            _value(name, row["difference"], signed=True),
            _span(name, row["difference_interval"], signed=True),
            Cell(row["model_is"], alarm=row["model_is"] == "worse"),
        ]
        for row in metrics["baselines"]
    ]
    title = "Baseline (leaky)" if metrics["split"]["leaky"] else "Baseline"
    figure = "Score" if metrics["classes"] else "Error"
    return Table([title, figure, "Model minus it", "95% interval", "The model is"], rows, (0, 4))


def per_class(figures: Metrics, unit: str) -> Table:
    columns = {"precision": "Precision", "recall": "Recall", "specificity": "Specificity", "f1": "F1"}
    rows = [
        [name, mean_count(row["n"]), *(number(row[column]) for column in columns)]
        for name, row in figures["per_class"].items()
    ]
    return Table(["Class", unit, *columns.values()], rows)


def confusion(figures: Metrics) -> Table:
    rows = [
        [name, *(Cell(mean_count(count), count / (sum(counts) or 1)) for count in counts)]
        for name, counts in zip(figures["per_class"], figures["confusion"], strict=True)
    ]
    return Table(["True ↓  Predicted →", *figures["per_class"]], rows)


def shortcuts(rows: Sequence[Metrics], classes: Sequence[str] = ()) -> Table:
    """With `classes`, also what is typical of each."""
    strength = "auc" if all("auc" in row for row in rows) else "correlation"
    body: list[list[str | Cell]] = [
        [
            Cell(row["name"] + (f" ({row['unit']})" if row["unit"] and classes else ""), alarm=row["alarm"]),
            number(row[strength], 2),
            Cell(p_value(row["p"]), alarm=row["alarm"]),
            Cell("yes" if row["alarm"] else "no", alarm=row["alarm"]),
            *(_typical(row["by_class"].get(name)) for name in classes),
        ]
        for row in rows
    ]
    header = ["Shortcut", FIGURE_NAMES[strength], "Adjusted p", "Alarm", *classes]
    return Table(header, body, (0, *range(3, len(header))))


def search(found: Metrics) -> Table:
    rows = [
        [
            ", ".join(f"{option} = {value}" for option, value in row["options"].items()),
            str(row["folds_won"]),
            "yes" if row["options"] == found["chosen"] else "",
        ]
        for row in found["candidates"]
    ]
    return Table(["Candidate", "Folds that chose it", "In the saved model"], rows, (0, 2))


def _value(name: str, value: float | None, *, signed: bool = False) -> str:
    return (amount if name == "mae" else number)(value, signed=signed)


def _span(name: str, ends: Sequence[float | None], *, signed: bool = False) -> str:
    return MISSING if None in ends else " to ".join(_value(name, end, signed=signed) for end in ends)


def _typical(values: Metrics | None) -> str:
    if values is None:
        return MISSING
    if "counts" in values:
        common = sorted(values["counts"].items(), key=lambda pair: -pair[1])
        return ", ".join(f"{name}: {count}" for name, count in common[:4]) + ", …" * (len(common) > 4)
    median, low, high = (f"{float(f'{values[key]:.3g}'):g}" for key in ("median", "low", "high"))
    return f"{median} ({low} to {high})"
