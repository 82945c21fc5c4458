from dataclasses import replace

import numpy as np
import pytest

from hybrid import splits, validation
from hybrid.calibration import Calibration
from hybrid.learners import HeadLearner
from tests.hybrid.toy import toy


@pytest.mark.parametrize(("head", "pooled"), [("ridge", True), ("ridge", False), ("svm", False)])
def test_nothing_fitted_or_chosen_depends_on_the_test_people(head, pooled):
    cases, features = toy(effect=0.5)
    split = splits.folds(cases, 3, 1, 0)[0]
    spoiled_features, spoiled_labels = features.copy(), cases.label.copy()
    spoiled_features[cases.rows(split.test)] *= -50
    spoiled_labels[split.test] = 1 - spoiled_labels[split.test]

    def fit(cases, rows):
        candidates = [
            [HeadLearner({"x": rows[:, part]}, cases, head, pooled=pooled, seed=0)]
            for part in (slice(6), slice(6, 12))
        ]
        tested = validation.run_fold(candidates, split, keep=True)
        return (
            tested.choice,
            tested.merit,
            tested.predictor.outputs(tested.predictor.epoch_scores({"x": features[:, :6]})).tolist(),
        )

    assert fit(cases, features) == fit(replace(cases, label=spoiled_labels), spoiled_features)


def test_a_search_picks_the_candidate_that_holds_the_signal():
    cases, features = toy()
    candidates = [
        [HeadLearner({"x": part}, cases, "ridge", pooled=True, seed=0)]
        for part in (features[:, 6:], features[:, :6])
    ]
    assert [validation.run_fold(candidates, split).choice for split in splits.folds(cases, 3, 1, 0)] == [
        1,
        1,
        1,
    ]


def test_fused_members_are_also_scored_alone():
    cases, features = toy()
    recipe = [
        HeadLearner({name: part}, cases, "svm", pooled=False, seed=0)
        for name, part in (("a", features[:, :6]), ("b", features[:, 6:]))
    ]
    split = splits.folds(cases, 3, 1, 0)[0]
    np.testing.assert_allclose(
        validation.run_fold([recipe], split).alone["a"],
        validation.run_fold([recipe[:1]], split).outputs,
        atol=1e-6,
    )


def test_calibration_recovers_known_probabilities_whatever_the_class_sizes():
    rng = np.random.default_rng(0)
    labels = (rng.random(20_000) < 0.2).astype(int)
    evidence = rng.normal(2.0 * labels - 1, 1)  # Its log-likelihood ratio is twice its value.
    calibration = Calibration.fit(np.stack([np.zeros_like(evidence), 7 * evidence + 30], axis=1), labels)
    probes = np.array([-1.0, 0, 0.5])
    np.testing.assert_allclose(
        calibration(np.stack([0 * probes, 7 * probes + 30], axis=1))[:, 1],
        1 / (1 + np.exp(-2 * probes)),
        atol=0.02,
    )


def test_a_few_people_who_separate_perfectly_do_not_give_certainty():
    scores = np.array([[1.0, 0], [1, 0], [0, 1], [0, 1]])
    assert Calibration.fit(scores, np.array([0, 0, 1, 1]))(scores).max() == pytest.approx(0.75, abs=0.01)
    assert Calibration.fit(scores, np.array([1, 1, 0, 0]))(scores).max() < 0.52
