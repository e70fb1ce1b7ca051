import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public benchmarks and real files, which is not part of the project."""
    folder = os.environ.get("DIAGNOSE_DATA")
    if not folder:
        pytest.skip("DIAGNOSE_DATA is not set")
    return Path(folder)
