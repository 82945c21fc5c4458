"""A grid's scores and intervals as one figure."""

from collections.abc import Sequence

import seaborn as sns
from matplotlib.figure import Figure

from eeg2img.report.comparison import Row, cell_name, metric_name, uninformed

_COLOURS = {"best": "#0173b2", "within noise": "#56b4e9", "worse": "#949494", "nested estimate": "#d55e00"}


def comparison_figure(rows: Sequence[Row], nested: Row | None) -> Figure:
    scored = [row for row in rows if not row["error"]]
    names = [cell_name(row) for row in scored]
    if nested:
        scored.append({**nested, "verdict": "nested estimate"})
        names.append("Picking the best, nested")
    places, verdicts = range(len(scored)), [row["verdict"] for row in scored]
    with sns.axes_style("whitegrid"):
        figure = Figure(figsize=(5, 0.8 + 0.3 * len(scored)))
        axes = figure.subplots()
        low, high = zip(*(row["interval"] for row in scored), strict=True)
        axes.hlines(places, low, high, colors=[_COLOURS[verdict] for verdict in verdicts])
        values = [row["value"] for row in scored]
        sns.scatterplot(x=values, y=places, hue=verdicts, palette=_COLOURS, s=60, zorder=3, ax=axes)
        guess, level = uninformed(rows)
        axes.axvline(level, color="0.3", linestyle=":", label=guess.lower())
        axes.set_yticks(places, names, parse_math=False)
        axes.set(ylim=(len(scored) - 0.5, -0.5), xlabel=f"{metric_name(rows)} per person, with 95% interval")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return figure
