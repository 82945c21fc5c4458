import os

import pytest

from eeg2img import synthetic
from tests.support import FEW_CHANNELS


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Tests never touch the user's cache."""
    os.environ["EEG2IMG_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def cohort(tmp_path_factory):
    """Synthetic: 16 people in two classes that differ clearly, as EDF files with labels.csv. Do not change it."""
    folder = tmp_path_factory.mktemp("cohort")
    return synthetic.write_cohort(folder, 16, 30, classes=("control", "case"), channels=FEW_CHANNELS)


@pytest.fixture(scope="session")
def default_run(cohort, tmp_path_factory):
    """The default recipe on that cohort, with its report."""
    import eeg2img

    return eeg2img.train(cohort, target="label", repeats=1, out=tmp_path_factory.mktemp("default") / "run")
