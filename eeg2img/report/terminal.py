"""The short version of a run or an explanation, as aligned text."""

from dataclasses import replace
from typing import Any

from rich.cells import cell_len, chop_cells

from eeg2img.report import tables
from eeg2img.report.drivers import named_regions, strongest
from eeg2img.report.tables import Table
from eeg2img.report.verdict import three_sentences
from eeg2img.report.wording import amount, distinct, number, p_value, people, short

_WIDTH = 100
_NAME_WIDTH = 34
_GAP = "  "


def summary_text(metrics: dict[str, Any]) -> str:
    """`metrics` as in metrics.json."""
    blocks = [
        "\n".join(map(_wrapped, three_sentences(metrics))),
        "\n".join(map(_wrapped, _setting(metrics))),
        "\n".join([_aligned(tables.scores(metrics)), *map(_wrapped, _key(metrics))]),
    ]
    if metrics["classes"]:
        unit = "People (leaky)" if metrics["split"]["leaky"] else "People"
        blocks += [_aligned(tables.per_class(metrics["person"], unit)), _confusion(metrics)]
    blocks.append(_aligned(tables.baselines(metrics)))
    if alarms := [row for row in metrics["shortcuts"] if row["alarm"]]:
        blocks.append(_aligned(tables.shortcuts(alarms)))
    return "\n\n".join(blocks)


def explanation_text(found: dict[str, Any]) -> str:
    """`found` as `Model.explain` returns it."""
    shares = ", ".join(f"{short(name)} {number(p, 2)}" for name, p in found["probabilities"].items())
    verdict = [f"{short(found['predicted'])} ({shares})"] if shares else []
    verdict += [] if found["score"] is None else [f"score {amount(found['score'])}"]
    blocks = [
        _wrapped(f"{short(found['file'], 60)}: {', '.join(verdict)}"),
        _wrapped(
            "Each part of the image was hidden in turn. The number is how much evidence for this verdict "
            "went with it: the larger, the more the model relied on that part."
        ),
    ]
    for kind, summary in found["explanations"].items():
        groups = named_regions(summary)
        lines = [
            f"  {group.capitalize():<13}"
            + (
                ", ".join(f"{short(name, 16)} {row['mean']:.2g}" for name, row in strongest(rows, 4))
                or "none spoke for the verdict"
            )
            for group, rows in groups.items()
        ] or [
            "  This image has no electrodes or frequencies to name. The figure shows the parts that mattered."
        ]
        blocks.append("\n".join(map(_wrapped, [short(kind, _WIDTH), *lines])))
    return "\n\n".join(blocks)


def split_text(metrics: dict[str, Any]) -> str:
    split = metrics["split"]
    unit = "epochs (leaky)" if split["leaky"] else "people"
    if split["holdout"]:
        text = f"a hold-out of {split['holdout']:.0%} of the {unit}"
    elif split["by"] == "loo":
        text = "leaving out one person at a time"
    elif split["by"] in ("person", "epoch"):
        text = f"{split['folds']} folds of {unit}"
    else:
        text = f"the split in the column {short(split['by'])}"
    return text + (f", repeated {split['repeats']} times" if split["repeats"] > 1 else "")


def _setting(metrics: dict[str, Any]) -> list[str]:
    cohort = metrics["cohort"]
    lines = [
        f"Recipe:  {short(metrics['recipe'], 300)}",
        f"Data:    {people(cohort['people'])}, {cohort['epochs']:,} images; tested by {split_text(metrics)}",
    ]
    if found := metrics["search"]:
        chosen = ", ".join(f"{option} = {value}" for option, value in found["chosen"].items())
        lines.append(f"Search:  chose {short(chosen, 300)} among {len(found['candidates'])} candidates")
    if test := metrics["permutation"]:
        lines.append(f"Luck:    p = {p_value(test['p'])}, from {test['shuffles']:,} shuffles of the labels")
    return lines


def _key(metrics: dict[str, Any]) -> list[str]:
    lines = ["Balanced accuracy is the share judged rightly, averaged over the classes."] * bool(
        metrics["classes"]
    )
    if metrics["leaky"].get(metrics["headline"]) is not None:
        lines.append("Leaky: the same people are in training and test, so it says nothing about new people.")
    return lines


def _confusion(metrics: dict[str, Any]) -> str:
    table, repeats = tables.confusion(metrics["person"]), metrics["split"]["repeats"]
    title = "People" + ", leaky" * metrics["split"]["leaky"] + f", mean of {repeats} repeats" * (repeats > 1)
    text = _aligned(table)
    names = [short(name, _NAME_WIDTH) for name in metrics["classes"]]
    if cell_len(text.partition("\n")[0]) > _WIDTH or len(set(names)) < len(names):
        labels = distinct([short(name, 15) for name in names], numbered=True)
        rows = [[label, *row[1:]] for label, row in zip(labels, table.rows, strict=True)]
        header = [table.header[0], *map(str, range(1, len(names) + 1))]
        text = _aligned(replace(table, header=header, rows=rows))
    return f"Confusion matrix ({title.lower()})\n{text}"


def _aligned(table: Table) -> str:
    lines = [[short(cell, _NAME_WIDTH) for cell in row] for row in [table.header, *table.rows]]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(at: int, text: str) -> str:
        room = " " * (widths[at] - cell_len(text))
        return text + room if at in table.words else room + text

    return "\n".join(_GAP.join(padded(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def _wrapped(text: str) -> str:
    """Unlike textwrap, this counts a Chinese character as the two columns that it takes."""
    lines = [""]
    for word in text.split(" "):
        for piece in chop_cells(word, _WIDTH - 1) or [""]:
            if cell_len(lines[-1] + piece) > _WIDTH:
                lines.append("")
            lines[-1] += f"{piece} "
    return "\n".join(line.rstrip() for line in lines)
