import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of cases and data that belong to others."""
    folder = os.environ.get("GASRP_DATA")
    if not folder:
        pytest.skip("needs third-party data: set GASRP_DATA to the folder that holds cases/ and data/")
    return Path(folder).resolve()
