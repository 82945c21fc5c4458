import numpy as np
import pytest
from sklearn.linear_model import Ridge as SklearnRidge
from sklearn.svm import SVC

from backbones.errors import InputError
from hybrid import heads, splits, statistics, storage, validation
from hybrid.heads.ridge import Ridge
from hybrid.heads.svm import Svm
from hybrid.held_out import HeldOut
from hybrid.learners import HeadLearner
from tests.hybrid.toy import toy

FEW_TREES = {"rf": "rf:n_estimators=15", "xgboost": "xgboost:n_estimators=15"}
FROZEN = [FEW_TREES.get(name, name) for name in heads.describe() if name != heads.FINETUNE]


def held_out(head, cases, features, pooled=False):
    recipe = [HeadLearner({"x": features}, cases, head, pooled=pooled, seed=0)]
    return HeldOut.of_cases(
        cases, [validation.run_fold([recipe], fold) for fold in splits.folds(cases, 3, 1, 0)]
    )


@pytest.mark.parametrize(("classes", "pooled"), [(2, True), (3, False)])
@pytest.mark.parametrize("head", [*FROZEN, "sklearn.naive_bayes:GaussianNB", "sklearn.svm:LinearSVC"])
def test_every_head_learns_repeats_and_survives_saving(head, classes, pooled):
    cases, features = toy(36, classes, effect=2.5)
    held = held_out(head, cases, features, pooled)
    assert statistics.value(statistics.balanced_accuracy, held) > 0.8
    np.testing.assert_allclose(held.probabilities.sum(1), 1)

    recipe = [HeadLearner({"x": features}, cases, head, pooled=pooled, seed=0)]
    first, second = (validation.train([recipe], np.arange(36)).predictor for _ in range(2))
    loaded = storage.load(*storage.dump(second), restore_network=None, trust=False)
    np.testing.assert_array_equal(
        *(one.outputs(one.epoch_scores({"x": features})) for one in (first, loaded))
    )


@pytest.mark.parametrize("head", [name for name in FROZEN if name != "logreg"])
def test_every_head_predicts_a_score(head):
    held = held_out(head, *toy(45, 0, score=True))
    assert statistics.value(statistics.correlation, held) > 0.8
    assert statistics.value(statistics.mean_absolute_error, held) < 2.5


@pytest.mark.parametrize("head", ["ridge", "svm"])
def test_a_score_beside_the_class_may_be_missing_for_some(head):
    cases, features = toy(45, score=True)
    cases.score[::5] = np.nan
    held = held_out(head, cases, features)
    assert statistics.value(statistics.correlation, held) > 0.8
    assert statistics.value(statistics.balanced_accuracy, held) > 0.8


def test_svm_equals_scikit_learn():
    cases, features = toy(effect=0.7)
    features -= features.mean(0)
    y = cases.label[cases.case_of_row]
    theirs = SVC(C=3).fit(features, y).decision_function(features)
    np.testing.assert_allclose(Svm().fit(features, y).scorer_(features)[:, 1], theirs, atol=5e-3)


@pytest.mark.parametrize("exact_rows", [1000, 10])
def test_ridge_equals_refitting_without_each_person(exact_rows):
    cases, features = toy(10)
    groups, y = cases.case_of_row, np.eye(2)[cases.label[cases.case_of_row]]
    weights = cases.row_weights(np.arange(10), balance=False)
    ours = Ridge(alpha=0.3, exact_rows=exact_rows).fit(features, y, weights, groups)
    theirs = SklearnRidge(alpha=0.3 * (features**2).sum(1).mean())
    np.testing.assert_allclose(
        ours.predict(features), theirs.fit(features, y, weights).predict(features), atol=1e-4
    )
    for person in range(10):
        rest = groups != person
        expected = theirs.fit(features[rest], y[rest], weights[rest]).predict(features[~rest])
        np.testing.assert_allclose(ours.held_out_[~rest], expected, atol=1e-4)


@pytest.mark.parametrize("classes", [0, 2, 3])
def test_the_approximate_svm_learns_too(classes):
    held = held_out("svm:exact_rows=10", *toy(45, classes, score=not classes))
    assert statistics.value(statistics.balanced_accuracy if classes else statistics.correlation, held) > 0.8


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("smv", "'svm'"),
        ("finetun", "'finetune'"),
        ("svm:c=1", "'C'"),
        ("rf:n_estimator=5", "'n_estimators'"),
        ("svm:C=-1", "cannot be fitted"),
        ("ridge:alpha=x", "cannot be fitted"),
        ("knn:n_neighbors=5000", "cannot be fitted"),
    ],
)
def test_a_bad_head_is_explained(head, message):
    with pytest.raises(InputError, match=message):
        held_out(head, *toy())
