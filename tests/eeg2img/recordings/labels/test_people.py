import pytest

from eeg2img.errors import InputError
from eeg2img.recordings import LabelOptions, find_cohort
from tests.eeg2img.recordings.writers import touch

# The files; each one's person and label; words of the warning, if there must be one.
LAYOUTS = {
    "a file per person": ("ASD/a1 ASD/a2 TD/c1", "a1:ASD a2:ASD c1:TD", None),
    "class in the name": ("ASD/ASD_1 ASD/ASD_2 TD/TD_1", "ASD_1:ASD ASD_2:ASD TD_1:TD", None),
    "numbered classes": ("0/a 1/b", "a:0 b:1", None),
    "a wrapping folder": ("eeg/ASD/a eeg/TD/b", "a:ASD b:TD", None),
    "train and test": ("test/ASD/a train/ASD/b train/TD/c", "a:ASD b:ASD c:TD", None),
    "archives in parts": ("ASD_part1/a ASD_part2/b TD_part1/c", "a:ASD b:ASD c:TD", None),
    "people in classes": ("ASD/ann/1 ASD/ann/2 TD/bo/1", "ann:ASD ann:ASD bo:TD", None),
    "classes in people": ("s1/rest/x s1/task/x s2/rest/x", "s1:rest s1:task s2:rest", None),
    "conditions in classes": ("ASD/EC/s1 ASD/EO/s1 TD/EO/s2", "s1:ASD s1:ASD s2:TD", None),
    "BIDS names": (
        "ASD/sub-a_run-1_eeg ASD/sub-a_run-2_eeg TD/sub-b_eeg",
        "sub-a:ASD sub-a:ASD sub-b:TD",
        None,
    ),
    "runs": ("ASD/s01_run1 ASD/s01_run2 TD/s02_run1", "s01:ASD s01:ASD s02:TD", "taken as one"),
    "states": ("rest/s01_rest rest/s02_rest task/s01_task", "s01:rest s02:rest s01:task", "--person-pattern"),
    "unclear suffixes": ("ASD/s01_a ASD/s01_b TD/s02_a", "s01_a:ASD s01_b:ASD s02_a:TD", "too high"),
    "unclear prefixes": ("ASD/x_s01 ASD/y_s01 TD/x_s02", "x_s01:ASD y_s01:ASD x_s02:TD", "too high"),
    "a name in two classes": ("ASD/s01 TD/S01", "s01:ASD s01:TD", "several labels"),
}


def cohort_of(root, files, **options):
    touch(root, *(f"{name}.edf" for name in files.split()))
    cohort = find_cohort(root, LabelOptions(**options))
    return cohort, " ".join(f"{entry.person}:{entry.label}" for entry in cohort.entries)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_people_and_labels_from_paths(tmp_path, layout):
    files, expected, warning = LAYOUTS[layout]
    cohort, found = cohort_of(tmp_path, files)
    assert found == expected
    assert warning in cohort.warnings[0] if warning else cohort.warnings == []


@pytest.mark.parametrize(
    ("files", "pattern", "expected"),
    [
        ("ASD/s01 TD/s01", "^([^/]+/[^/]+)", "ASD/s01:ASD TD/s01:TD"),
        ("ASD/s01_a ASD/s01_b TD/s02_a", "^([^_]+)_", "s01:ASD s01:ASD s02:TD"),
        ("ASD/x7y TD/x8y", r"\d+", "7:ASD 8:TD"),
        ("ASD/kid7/a TD/kid8/a", r"(kid)(?P<person>\d)", "7:ASD 8:TD"),
    ],
)
def test_a_pattern_says_who_is_who(tmp_path, files, pattern, expected):
    cohort, found = cohort_of(tmp_path, files, person_pattern=pattern)
    assert (found, cohort.warnings) == (expected, [])


@pytest.mark.parametrize(
    ("pattern", "reason"), [("(", "not a regular expression"), (r"\d", "no person in TD/b")]
)
def test_a_pattern_that_fails_is_refused(tmp_path, pattern, reason):
    with pytest.raises(InputError, match=reason):
        cohort_of(tmp_path, "ASD/a1 TD/b", person_pattern=pattern)


def test_the_bids_task_can_be_the_target(tmp_path):
    files = "sub-1/eeg/sub-1_task-math_eeg sub-1/eeg/sub-1_task-rest_eeg sourcedata/raw"
    assert cohort_of(tmp_path, files, target="task")[1] == "sub-1:math sub-1:rest"


def test_person_folders_are_not_classes(tmp_path):
    with pytest.raises(InputError, match="no labels were found"):
        cohort_of(tmp_path, "s01/a s02/a")
    cohort = find_cohort(tmp_path, LabelOptions(), need_labels=False)
    assert [(entry.person, entry.label) for entry in cohort.entries] == [("s01", None), ("s02", None)]
