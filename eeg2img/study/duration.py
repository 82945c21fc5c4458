"""Telling how long the training of networks will take, before it starts."""

from collections.abc import Iterable, Sequence

import numpy as np

from eeg2img.runtime.progress import log
from eeg2img.runtime.workers import Workers
from hybrid.validation import Recipe


def say_how_long(workers: Workers, fits: Iterable[tuple[Sequence[Recipe], np.ndarray]]) -> None:
    """Each fit is its candidate recipes and their training cases. A network times a few steps of its own."""
    with workers.in_this_thread():
        seconds = [
            learner.expected_seconds(train)
            for recipes, train in fits
            for recipe in recipes
            for learner in recipe
            if hasattr(learner, "expected_seconds")
        ]
    if done := seconds.count(0):
        log.info(f"An earlier run has trained {done} of the {len(seconds)} networks.")
    if (minutes := sum(seconds) / 60) >= 1:
        length = f"{minutes:.0f} min" if minutes < 120 else f"{minutes / 60:.1f} hours"
        log.info(
            f"Training will take about {length}, unless it stops early. If it is interrupted, "
            "the same command goes on from the last finished fold."
        )
