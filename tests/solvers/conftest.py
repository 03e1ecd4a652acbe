import pytest

from ccmlbp_linopy.solvers.settings import PACKAGES, SOLVERS


@pytest.fixture(params=SOLVERS)
def solver(request):
    pytest.importorskip(PACKAGES[request.param])
    return request.param
