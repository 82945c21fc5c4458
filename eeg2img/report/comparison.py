"""A grid's table and the sentences that must go with it, for the terminal and for documents."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

Row = Mapping[str, Any]

_TEXT_WIDTH = 100


def comparison_text(rows: Sequence[Row], nested: Row | None) -> str:
    cells = table(rows)
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
    paragraphs = [
        textwrap.fill(note, _TEXT_WIDTH, break_long_words=False, break_on_hyphens=False)
        for note in notes(rows, nested)
    ]
    return "\n\n".join(["\n".join(lines), *paragraphs])


def table(rows: Sequence[Row]) -> list[list[str]]:
    """The header, then a line for each row."""
    lines = [["Rank", "Image", "Backbone", "Head", metric_name(rows), "From the best", "Verdict"]]
    for row in rows:
        figures = ["–" if row["error"] else _with_interval(row["value"], row["interval"], rows), "–"]
        if (row["rank"] or 0) > 1:
            figures[1] = _with_interval(row["difference"], row["difference_interval"], rows, "+")
        names = [row["image"], backbone_name(row), row["head"]]
        lines.append([str(row["rank"] or "–"), *names, *figures, row["verdict"]])
    return lines


def notes(rows: Sequence[Row], nested: Row | None) -> list[str]:
    scored = [row for row in rows if not row["error"]]
    if rows[0]["leaky"]:
        said = [
            "Leaky: epochs of one person are on both sides of the split, so these figures measure "
            "recognising people and will not hold for anyone new. Brackets are 95% intervals."
        ]
    else:
        said = ["Scored per person, on people whom the model had not seen. Brackets are 95% intervals."]
    guess, level = uninformed(rows)
    said[0] += f" {guess} gives {level:.3g}."
    if len(scored) > 1:
        said[0] += (
            " A cell is within noise if the interval of its paired difference from the best includes zero."
        )
        said.append(
            f"The best of {len(scored)} cells is optimistic, since the people who score it also picked it. "
            + _nested(nested, rows)
        )
    if any(row["random_weights"] for row in rows):
        said.append(
            "Cells marked 'random weights' had no pretraining, and say nothing of the pretrained network."
        )
    failures: dict[str, list[str]] = {}
    for row in rows[len(scored) :]:
        failures.setdefault(row["error"], []).append(cell_name(row))
    return said + [f"Failed ({'; '.join(names)}): {reason}" for reason, names in failures.items()]


def metric_name(rows: Sequence[Row]) -> str:
    name = "Mean absolute error" if rows[0]["metric"] == "mae" else "Balanced accuracy"
    return f"Leaky {name.lower()}" if rows[0]["leaky"] else name


def uninformed(rows: Sequence[Row]) -> tuple[str, float]:
    """How one would guess without the EEG, and what that scores."""
    person = rows[0]["person"]
    if rows[0]["metric"] == "mae":
        return "Predicting the mean", person["mae_of_mean"]
    return "Chance", 1 / sum(figures["n"] > 0 for figures in person["per_class"].values())


def backbone_name(row: Row) -> str:
    marks = [f"stage {row['stage']}"] * bool(row["stage"]) + ["random weights"] * row["random_weights"]
    return f"{row['backbone']} ({', '.join(marks)})" if marks else row["backbone"]


def cell_name(row: Row) -> str:
    return f"{row['image']} → {backbone_name(row)} → {row['head']}"


def _nested(nested: Row | None, rows: Sequence[Row]) -> str:
    if nested is None:
        return (
            "There is no nested estimate, because a cell kept no training people aside to choose by: "
            "raise --validation, or add people."
        )
    picks = ", ".join(f"rank {pick['rank']} in {pick['folds']}" for pick in nested["picked"])
    return (
        f"Report the nested estimate, {_with_interval(nested['value'], nested['interval'], rows)}. For it, "
        f"each fold picked a cell on its training side alone: {picks} of {nested['folds']}."
    )


def _with_interval(value: float, interval: Sequence[float], rows: Sequence[Row], sign: str = "") -> str:
    form = f"{sign}z.3f" if rows[0]["metric"] != "mae" or rows[0]["value"] < 1 else f"{sign}z.2f"
    return f"{value:{form}} [{interval[0]:{form}}, {interval[1]:{form}}]"
