"""What an occlusion summary ranks highest, in words."""

from typing import Any

Rows = list[tuple[str, dict[str, Any]]]


def named_regions(summary: dict[str, Any]) -> dict[str, Rows]:
    """The electrodes, frequencies and pairs that were hidden, each with its name and figures."""
    bands = [(f"{row['low']:.3g}–{row['high']:.3g} Hz", row) for row in summary["frequencies"]]
    groups = {
        "electrodes": [(row["name"], row) for row in summary["electrodes"]],
        "frequencies": bands + [("broadband", row) for row in [summary["broadband"]] if row],
        "pairs": [(f"{row['a']}–{row['b']}", row) for row in summary["pairs"]],
    }
    return {group: rows for group, rows in groups.items() if rows}


def strongest(rows: Rows, count: int) -> Rows:
    """Of those whose hiding cost the model evidence, the costliest first."""
    return sorted((pair for pair in rows if (pair[1]["mean"] or 0) > 0), key=lambda pair: -pair[1]["mean"])[
        :count
    ]
