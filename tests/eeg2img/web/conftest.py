import pytest

from tests.eeg2img.web import serving


@pytest.fixture(scope="session")
def run(tmp_path_factory):
    return serving.headset_run(tmp_path_factory)


@pytest.fixture(scope="session")
def score_run(tmp_path_factory):
    """A score alone, tested on a leaky split."""
    cohort, folder = serving.headset_cohort(tmp_path_factory), tmp_path_factory.mktemp("score") / "points"
    return serving.train(folder, cohort, target="points", epoch=2, split="epoch")


@pytest.fixture
def client(run):
    return serving.client_for(run)


@pytest.fixture
def edf(tmp_path):
    return serving.write_edf(tmp_path / "new.edf")
