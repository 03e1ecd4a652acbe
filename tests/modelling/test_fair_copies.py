"""A cut is compared with the model that it extends on the same copies of bins."""

import time

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.running import solve as running

ORDER = Instance(
    [Item("a", 2, quantity=5), Item("b", 3, quantity=2), Item("c", 11)],
    [Bin(1, "box", 12, 12, 3), Bin(1, "crate", 20, 21, 4), Bin(2, "van", 60, 60, 9)],
)
CUTS = {
    "an empty row": {"expression": "sum(y) >= 0"},
    "a least number of bins": {"dims": ["level"], "expression": "sum(y, over=bin) >= 1"},
    "one large object": {
        "dims": ["level", "bin"],
        "where": "has_bin",
        "expression": "sum(x, over=item, where=2 * size > capacity) <= y",
    },
}


@pytest.fixture(autouse=True)
def time_for_the_plain_bound(monkeypatch):
    monkeypatch.setattr(running, "_SECONDS_FOR_PLAIN_BOUND", 60)


@pytest.mark.parametrize(("model", "cut"), list(zip(["tight", "flow", "tight"], CUTS, strict=True)))
def test_a_cut_gets_the_variables_and_the_proof_of_its_model(model, cut):
    spec = {"include": [model], "constraints": {"cut": CUTS[cut]}}
    plain, with_cut = solve(ORDER, model=model), solve(ORDER, model=spec)
    assert (with_cut.status, with_cut.objective) == (Status.OPTIMAL, plain.objective)
    assert with_cut.n_variables == plain.n_variables
    assert 0 < with_cut.n_constraints - plain.n_constraints < 20
    relaxed = running.measure_model(load_spec(spec), ORDER, solver="highs", time_limit=60)
    assert relaxed.n_variables == plain.n_variables


def test_the_copies_stay_the_same_when_the_first_check_has_no_time(monkeypatch):
    monkeypatch.setattr(running, "_SECONDS_FOR_PLAIN_BOUND", 1e-9)
    monkeypatch.setattr(running, "_SHARE_FOR_PLAIN_BOUND", 0)
    result = solve(ORDER, model={"include": ["tight"], "constraints": {"cut": CUTS["an empty row"]}})
    assert (result.status, result.n_variables) == (Status.OPTIMAL, solve(ORDER, model="tight").n_variables)


def test_the_check_of_the_copies_is_not_timed(monkeypatch):
    def slowly(name):
        time.sleep(0.3)
        return load_spec(name)

    monkeypatch.setattr(running, "load_spec", slowly)
    started = time.perf_counter()
    result = solve(ORDER, model={"include": ["tight"], "constraints": {"cut": CUTS["an empty row"]}})
    assert result.wall_seconds <= time.perf_counter() - started - 0.3


def test_no_bound_on_the_first_copies_passes_the_true_optimum():
    order = Instance([Item("mug", 1, quantity=6)], [Bin(1, "box", 10, 10), Bin(1, "crate", 2, 2, 50)])
    row = {"dims": ["level", "bin"], "where": "has_bin", "expression": "sum(x, over=item) <= 2 * y"}
    result = solve(order, model={"include": ["tight"], "constraints": {"two": row}})
    assert max(point.objective or 0 for point in result.trace) > 50
    assert max(point.bound or 0 for point in result.trace) == result.objective == 3


def test_a_constraint_on_classes_is_not_lost_where_no_limit_binds():
    order = Instance([Item(name, 1, name) for name in "ab"], [Bin(1, "box", 9, 9)])
    row = {"dims": ["level", "bin"], "expression": "sum(c, over=class) <= 1"}
    assert solve(order, model={"include": ["tight"], "constraints": {"one": row}}).objective == 2
