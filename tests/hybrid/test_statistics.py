import numpy as np
import pytest
from sklearn import metrics as reference

from experiments.simulate_statistics import Setting, trial
from hybrid import intervals, metrics, permutation, splits, statistics, validation
from hybrid.held_out import HeldOut
from hybrid.learners import HeadLearner
from tests.hybrid.toy import paired, toy


def run(cases, features, head="ridge"):
    recipes = [[HeadLearner({"x": features}, cases, head, pooled=True, seed=0)]]
    folds = splits.folds(cases, 3, 1, 0)
    return recipes, folds, HeldOut.of_cases(cases, [validation.run_fold(recipes, fold) for fold in folds])


@pytest.mark.parametrize("classes", [2, 4])
def test_figures_equal_scikit_learn(classes):
    held = run(*toy(41, classes, effect=0.5, score=True, ordered=True))[2]
    held.outputs[:, :classes] = held.probabilities.round(1)  # Ties must count half.
    ours, y, called, p = metrics.summarise(held), held.label, held.predicted, held.probabilities
    areas = [reference.roc_auc_score(y == label, p[:, label]) for label in range(classes == 2, classes)]
    assert ours["auc"] == pytest.approx(np.mean(areas))
    assert ours["balanced_accuracy"] == pytest.approx(reference.balanced_accuracy_score(y, called))
    assert ours["accuracy"] == pytest.approx(reference.accuracy_score(y, called))
    assert ours["weighted_kappa"] == pytest.approx(
        reference.cohen_kappa_score(y, called, weights="quadratic")
    )
    assert ours["confusion"] == reference.confusion_matrix(y, called).tolist()
    assert ours["mae"] == pytest.approx(reference.mean_absolute_error(held.score, held.predicted_score))
    assert ours["correlation"] == pytest.approx(np.corrcoef(held.score, held.predicted_score)[0, 1])
    for label, figures in enumerate(ours["per_class"].values()):
        assert figures["f1"] == pytest.approx(reference.f1_score(y == label, called == label))
        assert figures["specificity"] == pytest.approx(reference.recall_score(y != label, called != label))


def test_a_perfect_score_on_few_people_is_still_uncertain():
    held = run(*toy(9, effect=9))[2]
    low, high = intervals.interval(statistics.balanced_accuracy, held, 0)
    assert (statistics.value(statistics.balanced_accuracy, held), high) == (1, 1)
    assert low < 0.7


def test_a_paired_difference_cancels_what_both_models_share():
    good, poor = run(*toy(60, effect=2))[2], run(*toy(60, effect=0))[2]
    assert intervals.difference(poor, poor, 0) == pytest.approx((0, -0.032, 0.032), abs=1e-3)
    assert intervals.difference(good, poor, 0)[1] > 0.1


@pytest.mark.parametrize("data", [toy(18, 3, effect=0.5), toy(18, 0, score=True), paired()])
def test_the_quick_refit_equals_fitting_anew(data):
    recipes, folds, _ = run(*data)
    quick = permutation._quick_outputs(recipes, folds)
    for shuffled in permutation._shuffled(data[0], folds, 3, 0):
        np.testing.assert_allclose(
            quick(shuffled), permutation._refitted_outputs(recipes, folds, shuffled), rtol=1e-3, atol=1e-4
        )


def test_a_person_with_several_labels_is_shuffled_within():
    cases = paired()[0]
    orders = list(permutation.shuffles(cases, np.zeros(len(cases), int), 5, 0))
    assert all(
        (cases.person[order] == cases.person).all() and (cases.label[order] != cases.label).any()
        for order in orders
    )


@pytest.mark.parametrize(
    ("head", "refits", "method"),
    [("ridge", None, "refit"), ("svm", None, "outputs"), ("logreg", 19, "refit")],
)
def test_a_real_effect_is_significant(head, refits, method):
    result = permutation.permutation_test(*run(*toy(), head), refits, 0)
    assert result["method"] == method
    assert result["p"] <= 0.05


def test_cohorts_without_signal_are_seldom_significant_and_mostly_covered():
    significant, covered = np.sum(
        [trial(Setting("quick", 30, repeats=1), seed) for seed in range(40)], axis=0
    )
    # A rate of 5% exceeds 6 in 40 less than once in 250 tries.
    assert significant <= 6
    assert covered >= 34
