"""A sampling rate, and the pauses, from a column of times."""

import re
from dataclasses import dataclass

import numpy as np

from eeg2img.recordings.limits import MIN_SFREQ

_USUAL_RATES = np.array([100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 600, 1000, 1024, 2000, 2048])
_TIME = re.compile(
    r".*time.*|t|ts|(milli|micro)?sec(ond)?s?|s|ms|millis|zeit.*|temps\b.*|tiempo.*|tempo\b.*|date"
)
_UNITS = {
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"[uµμ]s|usecs?|micros(ec(ond)?s?)?": 1e-6,
    r"ns|nanos(ec(ond)?s?)?": 1e-9,
    r"s|secs?|seconds?": 1.0,
}


@dataclass(frozen=True)
class Clock:
    sfreq: float
    breaks: list[int]
    unit_assumed: bool = False


def is_time_name(name: str) -> bool:
    words = re.sub(r"\s*[(\[].*", "", name.strip().lower()).replace("_", " ")
    return bool(_TIME.fullmatch(words) or re.fullmatch(r"t (s|ms|sec)", words))


def read_clock(times: np.ndarray, name: str) -> Clock | None:
    """From numbers in the unit that `name` or their size gives away. None if they are no clock."""
    known = times[np.isfinite(times)]
    if len(known) < 2:
        return None
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()))
    unit = next((unit for pattern, unit in _UNITS.items() if re.search(rf"\b({pattern})\b", words)), None)
    # Time since 1970 shows its unit by its size.
    unit = unit or next((unit for unit in _UNITS.values() if 5e8 < known[0] * unit < 5e9), None)
    if unit:
        return measure(times * unit)
    if np.median(np.diff(known)) == 1:  # a count of samples
        return None
    clock = measure(times)
    if clock and clock.sfreq < 1 and (in_ms := measure(times * 1e-3)) and in_ms.sfreq >= MIN_SFREQ:
        return Clock(in_ms.sfreq, in_ms.breaks, unit_assumed=True)
    return clock


def measure(seconds: np.ndarray) -> Clock | None:
    """The rate over the whole span less its pauses: single steps are rounded, and turn 256 Hz into 250."""
    rows = np.flatnonzero(np.isfinite(seconds))
    strides, elapsed = np.diff(rows), np.diff(seconds[rows])
    steps = elapsed / strides
    if not (steps > 0).any() or (steps < 0).mean() > 0.4:
        return None
    usual = float(np.median(steps[steps > 0]))
    catches_up = (np.abs(steps) < 0.4 * usual).any()
    steady = np.mean(np.abs(steps - usual) < 0.6 * usual) > 0.98 and not catches_up
    # Wireless headsets stamp samples in bursts, so there only a long silence is a pause.
    longest = 2.5 * usual if steady else max(1.0, 3 * float(np.percentile(steps[steps > 0], 90)))
    pauses = (steps > longest) | (steps < (0 if steady else -0.1))
    span, n_steps = float(elapsed[~pauses].sum()), int(strides[~pauses].sum())
    if span <= 0:
        return None
    sfreq = n_steps / span
    if not pauses.any() and np.median(steps) == 0:
        # Repeated stamps: only from one change of the stamp to another are samples and time both whole.
        ticks = np.flatnonzero(steps > 0)
        if len(ticks) < 2:
            return None
        first, last = rows[ticks[0] + 1], rows[ticks[-1] + 1]
        sfreq = float((last - first) / (seconds[last] - seconds[first]))
    rounding = float(np.ptp(steps[~pauses])) * (pauses.sum() + 1) / span
    tolerance = min(max(rounding, 2e-4), 0.01) if steady else 0.01
    nearest = _USUAL_RATES[np.argmin(np.abs(_USUAL_RATES - sfreq))]
    if abs(nearest - sfreq) <= max(tolerance, 0.002) * sfreq:
        sfreq = float(nearest)
    elif abs(round(sfreq) - sfreq) <= tolerance * sfreq:
        sfreq = float(round(sfreq))
    return Clock(float(f"{sfreq:.6g}"), rows[1:][pauses].tolist())


def parse_times(texts: list[str]) -> np.ndarray:
    """Seconds from clock times, with or without a date. NaN where a cell holds none."""
    # The date is ignored, as its order of day and month is unknown; midnight is found from the times.
    pattern = re.compile(r"(?:(\d{1,2}):)?(\d{1,2}):(\d{2})(?:[.,:](\d+))?")
    seconds = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        if match := pattern.search(text):
            seconds[row] = (
                int(match[1] or 0) * 3600 + int(match[2]) * 60 + float(f"{match[3]}.{match[4] or 0}")
            )
            if match[1] is None and match[4] is None:  # '12:33' is hours and minutes; '33:05.1' is not
                seconds[row] *= 60
    known = np.isfinite(seconds)
    steps = np.diff(seconds[known], prepend=seconds[known][:1])
    for period in (86400, 43200, 3600):  # a 24-hour clock, a 12-hour one, minutes and seconds
        seconds[known] += period * np.cumsum(np.abs(steps + period) < 2)
    return seconds
