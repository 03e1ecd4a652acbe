from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search import proving
from ccmlbp_linopy.search.board import Board
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.selection import build_selection
from ccmlbp_linopy.search.simple_bounds import volume_bound
from ccmlbp_linopy.solvers.interface import Options
from ccmlbp_linopy.solvers.lp import Lp
from ccmlbp_linopy.solvers.run import solve_model
from tests.brute_force import optimum, small_instance
from tests.search.helpers import finish, planted, prove_alone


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


def selection_optimum(instance, with_strands):
    """The optimum of the selection model, from the solver's own branch and bound."""
    scaled = preprocess(scale(instance)).scaled
    outcome = solve_model(build_selection(scaled, 1200, with_strands).matrix, "highs", Options())
    return round(outcome.objective) * scaled.cost_unit


def test_tokens_see_that_a_full_truck_needs_two_pallets():
    # Counting alone allows 2 trucks on 3 pallets; but a truck with 3 classes needs 2 pallets of its own.
    items = [Item(name, 1, name) for name in "abcdef"]
    instance = Instance(items, [Bin(1, "pallet", 9, 1, 1, None, 2), Bin(2, "truck", 9, 1, 10, None, 3)])
    assert selection_optimum(instance, False) == optimum(instance) == 24


def test_strands_see_that_a_small_truck_holds_one_pallet():
    # By size the trucks take 1 + 3 pallets, and by tokens 2 + 2, but no packing does both.
    items = [Item(name, 1, name) for name in "abcdef"]
    trucks = [Bin(2, "small", 10, 1, 10, None, 3), Bin(2, "large", 30, 1, 15, None, 3)]
    pallets = [Bin(1, "pallet", 9, 10, 1, None, 2), Bin(1, "small but dear", 9, 5, 100, None, 2)]
    instance = Instance(items, [*pallets, *trucks])
    assert selection_optimum(instance, False) == 29
    assert selection_optimum(instance, True) == optimum(instance) == 33


def test_bins_of_one_class_get_a_graph_for_each_class():
    items = [Item(f"{name}{size}", size, name, 3) for name, size in (("a", 6), ("b", 4))]
    instance = Instance(items, [Bin(1, "box", 10, 10, 1, None, 1)])
    assert selection_optimum(instance, False) == optimum(instance) == 5


@pytest.mark.parametrize("solver", ["highs", "cplex"])
def test_the_interior_bound_is_the_lp_optimum(solver):
    pytest.importorskip({"highs": "highspy"}.get(solver, solver))
    matrix = build_selection(preprocess(scale(generate_instance(15, 2, 50, 0, 1))).scaled, 1200, False).matrix
    expected = solve_model(matrix, "highs", Options(relax=True)).objective
    assert expected - 0.1 <= Lp(matrix, solver).interior_bound(60, lambda: False) <= expected + 1e-6


def test_the_bound_by_class_sees_what_pooled_classes_hide():
    # Pooled, a 6 and a 4 fill each box; apart, every 6 needs a box and every two 4s another.
    items = [Item(str(index), 6 - 2 * (index % 2), str(index), 10) for index in range(400)]
    tracker = Tracker(scale(Instance(items, [Bin(1, "box", 10, 10, 1, None, 1)])), 60)
    board = Board(preprocess(tracker.scaled), tracker)
    finish(proving.Prover(board, "highs", np.random.default_rng(0)).bound_class_by_class())
    assert tracker.bound == 200 * 10 + 200 * 5
