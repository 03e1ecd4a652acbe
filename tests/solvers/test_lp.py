"""A solver's word that an LP is infeasible counts only if its ray proves it."""

import numpy as np
import pytest
from scipy.sparse import csr_array

from ccmlbp_linopy.solvers.lp import Ending, Lp
from ccmlbp_linopy.solvers.matrix import Matrix


def covering(demand):
    """Two variables from 0 to 1, whose sum is at least the demand."""
    matrix = Matrix(
        cost=np.array([1.0, 2.0]),
        lower=np.zeros(2),
        upper=np.ones(2),
        integral=np.zeros(2, bool),
        rows=csr_array(np.ones((1, 2))),
        row_lower=np.array([float(demand)]),
        row_upper=np.array([np.inf]),
        columns={},
    )
    return Lp(matrix, "highs")


def test_the_ray_of_an_infeasible_lp_refutes_it():
    lp = covering(3)
    iterate = lp.run(cutoff=np.inf, max_iterations=100)
    assert iterate.ending is Ending.INFEASIBLE and lp.refutes(iterate.duals)
    assert not lp.refutes(np.zeros(1))


@pytest.mark.parametrize("demand", [1, 2])
def test_no_ray_refutes_a_feasible_lp(demand):
    assert not any(covering(demand).refutes(np.array([weight])) for weight in (0.0, 1e-9, 1.0, 1e9))
