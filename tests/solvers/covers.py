"""Covering problems, written straight in linopy."""

import linopy
import numpy as np
import xarray as xr

from ccmlbp_linopy.solvers.matrix import to_matrix


def cover(weights, costs, need, sign=">="):
    model = linopy.Model()
    weights = xr.DataArray(np.atleast_2d(weights), dims=("row", "i"))
    take = model.add_variables(coords={"i": range(len(costs))}, name="take", binary=True)
    model.add_constraints((weights * take).sum("i"), sign, xr.DataArray(np.atleast_1d(need), dims="row"))
    model.add_objective((xr.DataArray(costs, dims="i") * take).sum())
    return to_matrix(model)


SMALL = cover([3, 4, 5], [4, 5, 7], 8)  # optimum 11, LP bound 10.4
WEIGHTS = np.random.default_rng(0).integers(1, 100, (6, 50))
HARD = cover(WEIGHTS, WEIGHTS.sum(0) + 50, WEIGHTS.sum(1) // 2)
BRANCHING = cover(WEIGHTS[:, :30], WEIGHTS[:, :30].sum(0) + 50, WEIGHTS[:, :30].sum(1) // 2)
HOPELESS = cover(WEIGHTS, WEIGHTS.sum(0), WEIGHTS.sum(1) // 2, "=")  # a market split: nothing is found


def _enumerated(n_items):
    weights = WEIGHTS[:3, :n_items]
    costs, need = weights.sum(0) + 50, weights.sum(1) // 2
    choices = (np.arange(2**n_items)[:, None] >> np.arange(n_items)) & 1
    return cover(weights, costs, need), (choices @ costs)[(choices @ weights.T >= need).all(1)].min()


MEDIUM, MEDIUM_OPTIMUM = _enumerated(14)
