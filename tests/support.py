"""What several test modules share."""

import csv
from pathlib import Path

import pytest
from typer.testing import CliRunner

from eeg2img import synthetic
from eeg2img.cli import app

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the shared recordings are not beside this checkout"
)

FEW_CHANNELS = ("Fp1", "Fp2", "C3", "C4", "O1", "O2")
QUICK = {"image": "bandpower", "repeats": 1, "folds": 2, "baselines": False, "explain": False}
"""Options for a run that needs no network and no more folds than it must."""


def cli(*arguments):
    """Run a command in this process. An exception that would be a traceback fails the test."""
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def read_csv(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def in_memory(people=12, seconds=15, **options):
    """Keyword arguments for `train` that hold a synthetic cohort as arrays."""
    made = synthetic.cohort(
        people, seconds, **{"classes": ("control", "case"), "n_channels": len(FEW_CHANNELS), **options}
    )
    names, labels, signals = map(list, zip(*made, strict=True))
    return {"data": signals, "people": names, "labels": labels, "sfreq": 128, "channel_names": FEW_CHANNELS}
