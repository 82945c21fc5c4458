import numpy as np
import pytest

from backbones.errors import InputError
from hybrid import splits
from tests.hybrid.toy import paired, toy


@pytest.mark.parametrize("cases", [toy(23, 3)[0], toy(20, 0, score=True)[0], paired()[0]])
def test_nobody_is_on_both_sides_and_everyone_is_tested_once_per_repeat(cases):
    folds = splits.folds(cases, 4, 2, 0)
    for split in [*folds, *splits.holdout(cases, 0.3, 2, 0), *splits.leave_one_out(cases)]:
        assert not set(cases.person[split.train]) & set(cases.person[split.test])
        assert len(split.train) + len(split.test) == len(cases)
    for repeat in (folds[:4], folds[4:]):
        assert sorted(np.concatenate([split.test for split in repeat])) == list(range(len(cases)))
    assert list(folds[0].test) != list(folds[4].test)


def test_folds_and_hold_outs_keep_the_class_shares():
    cases = toy(60, 3)[0]
    for split in [*splits.folds(cases, 5, 2, 1), *splits.holdout(cases, 0.2, 3, 1)]:
        assert list(cases.people_per_class(split.test)) == [4, 4, 4]


def test_a_column_gives_one_split_or_one_per_site():
    cases = toy(12)[0]
    (given,) = splits.by_group(cases, ["Train"] * 8 + ["test"] * 4, "set")
    assert list(given.test) == [8, 9, 10, 11]
    assert list(splits.by_group(cases, list("aaaabbbbcccc"), "site")[1].test) == [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ("aaaaaa", "one value"),
        (["train"] * 5 + ["test"], "all of one class"),
        ("ababab", "nobody of class"),
        (["train"] * 4 + ["test", "val"], "'val'"),
    ],
)
def test_a_column_that_cannot_split_is_explained(groups, message):
    with pytest.raises(InputError, match=message):
        splits.by_group(toy(6)[0], list(groups), "site")


def test_a_long_recording_weighs_no_more_than_a_short_one():
    cases = toy(9)[0]
    per_person = np.bincount(cases.case_of_row, cases.row_weights(np.arange(9), balance=False))
    np.testing.assert_allclose(per_person, per_person[0])
    per_class = np.bincount(cases.label[cases.case_of_row], cases.row_weights(np.arange(9), balance=True))
    assert per_class[0] == pytest.approx(per_class[1])
