import pytest

from ccmlbp_linopy.benchmark.pools import open_pool


@pytest.fixture(scope="package")
def pool():
    with open_pool(workers=1) as pool:
        yield pool
