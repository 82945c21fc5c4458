"""Synthetic features with people behind them."""

import numpy as np

from hybrid.cases import Cases


def toy(people=30, classes=2, effect=1.5, epochs=4, width=12, seed=0, score=False, ordered=False):
    rng = np.random.default_rng(seed)
    label = np.arange(people) % max(classes, 1)
    owner = np.repeat(np.arange(people), rng.integers(1, 2 * epochs, people))
    values = rng.normal(size=people)
    features = rng.normal(size=(people, width))[owner] * 0.5 + rng.normal(size=(len(owner), width)) * 0.5
    for number in range(classes):
        features[label[owner] == number, 2 * number : 2 * number + 2] += effect
    if score:
        features[:, -4:] += effect * values[owner, None]
    names = tuple(f"class {number}" for number in range(classes))
    return Cases(
        np.arange(people), label, 20 + 5 * values if score else None, owner, names, ordered
    ), features.astype("f4")


def paired(people=12, seed=0):
    """Everyone has both labels."""
    person, label = np.repeat(np.arange(people), 2), np.tile([0, 1], people)
    owner = np.repeat(np.arange(2 * people), 3)
    rng = np.random.default_rng(seed)
    features = rng.normal(size=(people, 8))[person[owner]] + rng.normal(size=(len(owner), 8))
    return Cases(person, label, None, owner, ("rest", "task")), features.astype("f4")
