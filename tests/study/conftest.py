import pytest

import gasrp_pymoo as gp
from gasrp_pymoo.study import summary_files
from tests.study.samples import write_study


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The sample study's file, its folder after an undisturbed run on one worker, and its outcome."""
    home = tmp_path_factory.mktemp("study")
    path = write_study(home)
    return path, home / "out", gp.compare(path, out=home / "out")


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    """Drawing takes longer than a small study. The folder of ``finished`` has the figures."""
    monkeypatch.setattr(summary_files, "write_figures", lambda study, folder, inputs: None)
