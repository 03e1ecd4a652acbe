"""A packing as the warm start of a spec, on every solver."""

from dataclasses import replace

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.methods.spec import spec_method
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.settings import PACKAGES, SOLVERS

ORDER = Instance(
    [Item("a", 2, quantity=3), Item("b", 3), Item("loose", 4, into_level=2)],
    [Bin(1, "box", 10, 5, 3), Bin(1, "crate", 10, 5, 100), Bin(2, "van", 30, 30, 10)],
)
# It uses three boxes and a crate, where one box would do.
DEAR = Forest(
    kind=(np.array([2, 0, 1, 0, 0]), np.array([0, 1, 0, 0]), np.array([0])),
    parent=(np.array([0, 0, 1, 2, 3]), np.zeros(4, np.int64)),
    into_level=np.array([2, 1, 1, 1, 1]),
)
# So that no better solution of the solver's own hides the start.
FIRST_SOLUTION = {
    "highs": None,
    "gurobi": None,
    "cplex": {"mip.limits.solutions": 1},
    "scip": {"presolving/maxrounds": 0, "heuristics/trivial/freq": -1},
}
# With a row of its own, a spec learns of the start only through its solver.
CUT = {"constraints": {"cut": {"expression": "sum(y) >= 0"}}}


def run(model, start, solver="highs", order=ORDER, time_limit=60, **request):
    tracker = Tracker(scale(order), time_limit)
    spec_method(model, order, Request(solver=solver, threads=1, seed=0, start=start, **request)).run(tracker)
    return tracker


def costs(tracker):
    return [point.objective for point in tracker.trace if point.objective is not None]


@pytest.mark.parametrize("name", SOLVERS)
def test_every_solver_begins_from_the_start(name):
    pytest.importorskip(PACKAGES[name])
    whole = run({"include": ["flow"], **CUT}, DEAR, name, options=FIRST_SOLUTION[name])
    assert costs(whole)[0] == 119
    partial = run("tight", DEAR.with_items(np.array([2])), name, options=FIRST_SOLUTION[name])
    assert costs(partial)[0] >= 110
    unhindered = run("tight", DEAR, name)
    assert unhindered.cost == 13 and unhindered.proven


@pytest.mark.parametrize("model", ["tight", "arcflow"])
def test_a_complete_start_is_the_answer_when_there_is_no_time(model):
    order, start = replace(ORDER, items=ORDER.items[:2]), DEAR.with_items(np.arange(1, 5))
    assert costs(run(model, start, order=order, time_limit=1e-9)) == [119]
    assert costs(run(model, start.with_items(np.arange(3)), order=order, time_limit=1e-9)) == []
    assert costs(run(model, start, order=order))[-1] == 13


def test_the_model_gets_the_copies_that_a_start_uses():
    order, start = replace(ORDER, items=ORDER.items[:2]), DEAR.with_items(np.arange(1, 5))
    assert costs(run({"include": ["tight"], **CUT}, start, order=order))[0] == 119


def test_a_start_that_breaks_a_specs_own_rule_is_not_taken():
    tracker = run({"include": ["tight"], "rules": {"few": {"expression": "sum(y) <= 3"}}}, DEAR)
    assert 119 not in costs(tracker) and tracker.cost == 13


def test_a_start_with_shapes_brings_its_layout():
    bars = Item("bar", quantity=4, length=3, width=2, height=1)
    bins = [
        Bin(1, name, cost=cost, length=5, width=5, height=1, support=0) for name, cost in [("a", 9), ("b", 1)]
    ]
    order = Instance([bars], bins)
    pinwheel = np.array(
        [[0, 0, 0, 3, 2, 1, 1], [3, 0, 0, 2, 3, 1, 2], [2, 3, 0, 3, 2, 1, 3], [0, 2, 0, 2, 3, 1, 4]]
    )
    start = Forest((np.zeros(4, np.int64), np.array([0])), (np.zeros(4, np.int64),), positions=(pinwheel,))
    tracker = run({"include": ["tight"], **CUT}, start, order=order)
    assert costs(tracker)[0] == 9 and costs(tracker)[-1] == 1
    assert verify(order, tracker.best.to_packing(order), positions=tracker.best.to_positions()).valid
    with pytest.raises(UnsupportedError, match="cannot keep"):
        run("tight", start, order=order, keep=True)
