from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaled import scale
from ccmlbp_linopy.search import proving
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.simple_bounds import volume_bound
from tests.brute_force import optimum, small_instance
from tests.search.helpers import planted, prove_alone


def assert_proves(instance, expected, solver="highs"):
    tracker, board = prove_alone(instance, solver)
    assert tracker.infeasible == (expected is None)
    if expected is not None:
        assert tracker.in_user_units(tracker.cost) == tracker.in_user_units(tracker.bound) == expected
    return board


@settings(max_examples=120)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["highs", "highs", "cplex"]))
def test_the_prover_alone_reaches_the_brute_force_optimum(seed, classes, solver):
    if solver == "cplex":
        pytest.importorskip("cplex")
    instance = small_instance(seed, classes)
    assert_proves(instance, optimum(instance), solver)


@pytest.mark.parametrize("seed", range(12))
def test_the_prover_alone_agrees_with_the_standard_model(seed):
    instance = generate_instance(8, 2 + seed % 3, (0, 50, 100, 100)[seed % 4], seed, 5)
    reference = solve(instance, model="standard")
    assert reference.status == "optimal"
    assert_proves(instance, reference.objective)


@pytest.mark.parametrize("seed", range(24))
def test_a_stock_with_nothing_to_spare_is_not_ruled_out(seed):
    instance = planted(seed, 12, 1 + seed % 4, (0, 5, 40)[seed % 3], largest=(9, 30_000)[seed % 2])
    tracker, _ = prove_alone(instance)
    assert not tracker.infeasible
    assert tracker.in_user_units(tracker.bound) <= sum(bin_.cost for bin_ in instance.bins)


@pytest.mark.parametrize("max_arcs", [0, 14, 40])
def test_rounded_or_missing_graphs_still_give_the_optimum(monkeypatch, max_arcs):
    monkeypatch.setattr(proving, "_GRAPH_SIZES", ((max_arcs, float("inf")),))
    for seed in range(12):
        instance = planted(seed, 6, 1 + seed % 2, seed % 3 * 2, slack=9000, largest=30_000)
        instance = Instance(instance.items, [replace(bin_, available=2) for bin_ in instance.bins])
        assert_proves(instance, optimum(instance))


def test_an_unpackable_selection_is_refuted_and_passed_over():
    # Two bins have the volume and the class room, but then no class may be split, and no two make 10.
    sizes = {"a": (4, 4), "b": (2, 2), "c": (1, 3), "d": (2, 1, 1)}
    items = [Item(f"{r}{i}", size, r) for r in sizes for i, size in enumerate(sizes[r])]
    instance = Instance(items, [Bin(1, "box", 10, 10, 5, None, 2)])
    board = assert_proves(instance, optimum(instance))
    assert board.n_refuted > 0
    assert board.tracker.in_user_units(board.tracker.cost) == 15


def test_costs_that_differ_in_the_twelfth_digit():
    base = 10**11
    bins = [Bin(1, str(c), c, c, base * c + extra, 2) for c, extra in ((5, 3), (6, 1), (7, 2), (9, 4))]
    instance = Instance([Item(str(size), size) for size in (2, 3, 4, 5, 6, 7)], bins)
    assert_proves(instance, optimum(instance))


def test_the_volume_bound_is_valid():
    for seed in range(300):
        instance = small_instance(seed, most_items=4)
        if (best := optimum(instance)) is not None:
            scaled = preprocess(scale(instance)).scaled
            assert volume_bound(scaled) * scaled.cost_unit <= best
