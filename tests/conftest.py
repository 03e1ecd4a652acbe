import os
import shutil
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from ccmlbp_linopy.workers.pools import open_pool

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# A background job inherits an ignored SIGINT, and the tests of Ctrl-C need the usual one.
signal.signal(signal.SIGINT, signal.default_int_handler)

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET_BROWSER = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@pytest.fixture(scope="session")
def thesis():
    """The folder with the thesis's instances and results."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "kordyl-2022"
    if not folder.is_dir():
        pytest.skip("the thesis's data is not in ../shared/kordyl-2022")
    return folder


@pytest.fixture(scope="module")
def pool():
    with open_pool(workers=1) as pool:
        yield pool


@pytest.fixture(scope="module")
def browser():
    """Not for the whole session: Playwright holds the thread's event loop, which Dask and Dagster need."""
    playwright = pytest.importorskip("playwright.sync_api")
    if (chromium := next(filter(None, map(shutil.which, BROWSERS)), None)) is None:
        pytest.skip("there is no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium, args=QUIET_BROWSER)


@pytest.fixture
def solver_that_never_stops(tmp_path, monkeypatch):
    """Every Python process started from now on has one."""
    (tmp_path / "sitecustomize.py").write_text(
        "import threading\n"
        "from ccmlbp_linopy.solvers.threads import SolverThread\n"
        "SolverThread(threading.Event().wait).start()\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def pytest_collection_modifyitems(items):
    """The UI's test is by far the longest; run last, it would leave the other core idle."""
    items.sort(key=lambda item: item.path.name != "test_ui.py")
