import json
import os
import runpy
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis.internal.conjecture import providers

from gasrp_pymoo.io.result_file import result_json

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# Hypothesis also draws constants from whichever source files are imported, so examples would vary with the test order.
providers.is_local_module_file = lambda path: False


def pytest_configure(config):
    """The workers of ``-n`` already fill the cores, so they and their subprocesses get one BLAS thread each."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A shell starts its background jobs with Ctrl-C ignored, and the tests that send one need it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def shared():
    """The folder of cases and data that belong to others."""
    folder = os.environ.get("GASRP_DATA")
    if not folder:
        pytest.skip("needs third-party data: set GASRP_DATA to the folder that holds cases/ and data/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def check(shared):
    """Hold a result to a shared case's reference, by the checker that shares no code with the package."""
    checker = runpy.run_path(str(shared / "check_result.py"))["check"]
    return lambda name, result: checker(shared / "cases" / f"{name}.toml", json.loads(result_json(result)))


@pytest.fixture
def gasrp(capsys):
    """Runs a command in this process, and gives its status, standard output and standard error."""

    from gasrp_pymoo.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(list(map(str, arguments)))
        return ended.value.code, *capsys.readouterr()

    return run
