"""The three sentences that open the report and the terminal's summary."""

from typing import Any

from eeg2img.report.doubts import find_doubts
from eeg2img.report.wording import amount, listed, number, short

_IN_A_SENTENCE = {
    "bandpower": "plain band power",
    "riemann": "the Riemannian baseline",
    "eegnet": "EEGNet",
}
_COMPARISONS = {
    "better": ("did better than", "and"),
    "within noise": ("was not clearly different from", "or"),
    "worse": ("did worse than", "and"),
}
_NETWORK = {
    "better": "the network earned its cost, since the same pixels without it did worse ({})",
    "within noise": "the network was not shown to earn its cost, since the same pixels without it came "
    "within noise ({})",
    "worse": "the network did not earn its cost, since the same pixels without it did better ({})",
}


def three_sentences(metrics: dict[str, Any]) -> tuple[str, str, str]:
    """The score, how it compares with the baselines, and why to doubt it."""
    return _score(metrics), _comparison(metrics), _doubt(metrics)


def _figure(metrics: dict[str, Any], value: float | None) -> str:
    return number(value, 2) if metrics["classes"] else amount(value)


def _score(metrics: dict[str, Any]) -> str:
    person, headline = metrics["person"], metrics["headline"]
    low, high = (_figure(metrics, end) for end in person["intervals"][headline])
    value = f"{_figure(metrics, person[headline])} (95% interval {low} to {high})"
    chance = _figure(metrics, metrics["baselines"][0]["value"])
    whom = (
        "Under a leaky split, on people it had already seen"
        if metrics["split"]["leaky"]
        else "On people it had never seen"
    )
    if metrics["classes"]:
        return (
            f"{whom}, the model's balanced accuracy was {value}, "
            f"where guessing gives {chance} and 1 is perfect."
        )
    return (
        f"{whom}, the model's estimate of {short(metrics['target'] or 'the score')} was off by {value} "
        f"on average, where always predicting the mean is off by {chance}."
    )


def _comparison(metrics: dict[str, Any]) -> str:
    rows = metrics["baselines"]
    # One view alone is a part of the model, and news only where it beats the whole.
    rivals = [
        row
        for row in rows
        if row["kind"] != "pixels" and (row["kind"] != "view" or row["model_is"] == "worse")
    ]
    clauses = [
        f"{verb} {listed(names, last)}"
        for outcome, (verb, last) in _COMPARISONS.items()
        if (names := [_rival(metrics, row) for row in rivals if row["model_is"] == outcome])
    ]
    turn = ", but " if any(row["model_is"] == "better" for row in rivals) else ", and "
    parts = [clauses[0] + (turn + ", and ".join(clauses[1:]) if clauses[1:] else "")]
    parts += [
        _NETWORK[row["model_is"]].format(_figure(metrics, row["value"]))
        for row in rows
        if row["kind"] == "pixels"
    ]
    if len(rows) == 1:
        parts.append("no other baseline was run")
    return f"{'Under that leaky split it' if metrics['split']['leaky'] else 'It'} {'; '.join(parts)}."


def _rival(metrics: dict[str, Any], row: dict[str, Any]) -> str:
    if row["kind"] == "chance":
        return "guessing" if metrics["classes"] else "predicting the mean"
    return f"{_IN_A_SENTENCE.get(row['kind']) or short(row['name'], 50)} ({_figure(metrics, row['value'])})"


def _doubt(metrics: dict[str, Any]) -> str:
    if doubts := find_doubts(metrics):
        return f"Be careful: {'; '.join(doubt.clause for doubt in doubts)}."
    return "The checks found no reason for doubt, but only another cohort can confirm the score."
