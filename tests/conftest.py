from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def thesis():
    """The folder with the thesis's instances and results."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "kordyl-2022"
    if not folder.is_dir():
        pytest.skip("the thesis's data is not in ../shared/kordyl-2022")
    return folder
