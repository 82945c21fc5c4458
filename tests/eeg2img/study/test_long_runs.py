"""Fine-tuning says how long it will take, and goes on after an interruption. The cohort is synthetic."""

import signal
import subprocess
import sys

import pytest

from hybrid import network_learner
from tests.support import ROOT, cli

SMALL = "--target label --head finetune --tap early --weights random --size 16 --folds 3 --workers 1"
SIGNALLED_IN_SECOND_FIT = """
import itertools, signal, sys
from eeg2img.cli import main
from hybrid import network_learner

sent, fits, finetune = int(sys.argv.pop()), itertools.count(1), network_learner.finetune

def signalled(*given):
    if next(fits) == 2:
        signal.raise_signal(sent)
    return finetune(*given)

signal.signal(signal.SIGINT, signal.default_int_handler)
network_learner.finetune = signalled
main()
"""
# PyTorch is imported only once the run has begun, as it is for a user.
THREADS_OF_EACH_STEP = """
from eeg2img.cli import main
from eeg2img.study import learning

recipe = learning.Finetuning.recipe

def watched(*given):
    import torch
    from backbones.finetune.stepper import Stepper

    torch.set_num_threads(3)
    loss = Stepper._loss
    Stepper._loss = lambda *batch: (print("threads", torch.get_num_threads()), loss(*batch))[1]
    return recipe(*given)

learning.Finetuning.recipe = watched
main()
"""


@pytest.fixture(autouse=True)
def empty_cache_and_no_report(tmp_path, monkeypatch):
    monkeypatch.setenv("EEG2IMG_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr("eeg2img.api.folders.write_report", lambda *_: None)


def training(cohort, out):
    return ["train", str(cohort), *SMALL.split(), "--no-baselines", "--no-explain", "--out", str(out)]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no SIGKILL")
@pytest.mark.slow
def test_a_run_goes_on_after_ctrl_c_and_kill_with_the_same_predictions(cohort, tmp_path, monkeypatch):
    command = training(cohort, tmp_path / "resumed")
    interrupted, killed = (
        subprocess.run(
            [sys.executable, "-c", SIGNALLED_IN_SECOND_FIT, *command, str(int(sent))],
            cwd=ROOT,
            capture_output=True,
            text=True,
            check=False,
        )
        for sent in (signal.SIGINT, signal.SIGKILL)
    )
    assert (interrupted.returncode, killed.returncode) == (130, -signal.SIGKILL)
    assert "Traceback" not in interrupted.stderr
    assert "has trained 1 of the 4 networks" in killed.stderr
    resumed = cli(*command)
    monkeypatch.setenv("EEG2IMG_CACHE", str(tmp_path / "another cache"))
    unbroken = cli(*training(cohort, tmp_path / "unbroken"))
    assert [run.stderr.count("pass 1: loss") for run in (resumed, unbroken)] == [2, 4]
    for file in ("predictions.csv", "model/arrays.safetensors"):
        assert (tmp_path / "resumed" / file).read_bytes() == (tmp_path / "unbroken" / file).read_bytes()


def test_the_expected_time_counts_every_image_learnt_and_tested(cohort, tmp_path, monkeypatch):
    """Of 16 × 6 images, each is learnt in two folds and tested in one, at a third of the work."""
    monkeypatch.setattr(network_learner, "seconds_per_image", lambda *_: 15)
    grid = cli("compare", cohort, *SMALL.split(), "--out", tmp_path / "grid")
    assert f"about {96 * (2 + 1 / 3) / 4:.0f} min" in grid.stderr
    run = cli(*training(cohort, tmp_path / "run"))
    assert "has trained 3 of the 4 networks" in run.stderr
    assert f"about {96 / 4:.0f} min" in run.stderr


@pytest.mark.slow
def test_timing_and_the_last_fit_keep_to_the_workers_like_the_folds(cohort, tmp_path):
    command = [sys.executable, "-c", THREADS_OF_EACH_STEP, *training(cohort, tmp_path / "run")]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert {line for line in printed.splitlines() if line.startswith("threads")} == {"threads 1"}
