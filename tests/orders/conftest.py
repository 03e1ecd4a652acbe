import pytest

from ccmlbp_linopy.workers.pools import open_pool
from tests.orders.folder import Folder


@pytest.fixture(scope="package")
def pool():
    with open_pool(workers=1) as pool:
        yield pool


@pytest.fixture
def folder(tmp_path, pool):
    return Folder(tmp_path, pool)
