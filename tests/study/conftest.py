import pytest

import gasrp_pymoo as gp
from tests.study.samples import write_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The sample study's file, its folder after an undisturbed run on one worker, and its outcome."""
    home = tmp_path_factory.mktemp("study")
    path = write_study(home)
    return path, home / "out", gp.compare(path, out=home / "out")
