import pytest
from ccmlbp_pipelines.resources import Bench

from ccmlbp_linopy.workers.pools import open_pool


@pytest.fixture(scope="package")
def warm_pool():
    with open_pool(workers=1) as pool:
        yield pool


@pytest.fixture(autouse=True)
def pools_asked_for(warm_pool, monkeypatch):
    """Runs in this process share one worker, because starting one takes longer than their solves."""
    asked = []
    monkeypatch.setattr(Bench, "pool", lambda bench, _: asked.append(bench.workers) or warm_pool)
    return asked
