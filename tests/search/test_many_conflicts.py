"""Orders with many conflicts: the least colours, trees that know only volumes, and recolouring."""

import random
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, solve, verify
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding import colours
from ccmlbp_linopy.search.bounding.selection import graph_model, pattern_model, volume_model
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.improving.recolouring import Recolourer, suits_recolouring
from ccmlbp_linopy.search.parameters import DEFAULTS, Recolouring, Subsets, Trees
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from ccmlbp_linopy.search.prover import Prover
from ccmlbp_linopy.search.trees.volumes import VolumeCover, _best_sets, largest_content
from tests.brute_force import instance_with_rules, optimum, with_costs_if_left
from tests.search.helpers import assert_valid, finish, least_cost

ANY_DENSITY = Trees(least_rivals=0)
OTHER_RULES = [(), ("classes",), ("measures",), ("max_items",), ("allowed_bins",)]


def board_of(instance, parameters=DEFAULTS):
    return Blackboard(preprocess(scale(instance)), Tracker(scale(instance), np.inf), parameters)


def volume_bound(instance, parameters=ANY_DENSITY):
    """None if such trees do not suit the order."""
    if not packable_counts(scale(instance)).any():
        return None
    reduced = preprocess(scale(instance))
    scaled = reduced.scaled
    if (largest := largest_content(scaled, ANY_DENSITY)) is None:
        return None
    fixed = reduced.fixed_cost * scaled.cost_unit
    return least_cost(scaled, volume_model(scaled, largest, parameters)) + fixed


def order_of(edges, n_vertices):
    items = [
        Item(str(vertex), 1, apart_from=[str(high) for low, high in edges if low == vertex])
        for vertex in range(n_vertices)
    ]
    return scale(Instance(items, [Bin(1, "van", 99, 1)]))


def mycielski(n_rounds):
    """Each round needs one colour more, though no three vertices ever form a clique."""
    edges, n = [(0, 1)], 2
    for _ in range(n_rounds):
        edges += [*((a, n + b) for a, b in edges), *((b, n + a) for a, b in edges)]
        edges, n = [*edges, *((n + vertex, 2 * n) for vertex in range(n))], 2 * n + 1
    return order_of(edges, n)


@pytest.mark.parametrize("seed", range(60))
def test_the_least_colours_are_those_of_trying_every_colouring(seed):
    rng, n = random.Random(seed), 7
    edges = [(0, 1), *(pair for pair in combinations(range(n), 2) if rng.random() < 0.3 + seed % 3 / 5)]
    # No colouring is lost if vertex v has one of the first v + 1 colours.
    colourings = product(*(range(vertex + 1) for vertex in range(n)))
    fewest = min(len(set(colour)) for colour in colourings if all(colour[a] != colour[b] for a, b in edges))
    assert colours.least_colours(order_of(edges, n)) == fewest


def test_the_least_colours_of_mycielskis_graphs_are_the_known_ones_or_fewer_if_work_runs_out(monkeypatch):
    assert [colours.least_colours(mycielski(n_rounds)) for n_rounds in range(4)] == [2, 3, 4, 5]
    monkeypatch.setattr(colours, "_MOST_WORK", 500)
    assert 2 < colours.least_colours(mycielski(3)) < 5


def test_an_item_that_may_be_left_needs_no_colour():
    names = "abcde"
    ring = [Item(name, 1, apart_from=[names[at - 1]]) for at, name in enumerate(names)]
    for cost_if_left, bound in ((None, 30), (1, 20)):
        items = [replace(ring[0], cost_if_left=cost_if_left), *ring[1:]]
        scaled = preprocess(scale(Instance(items, [Bin(1, "van", 99, 1, 10)]))).scaled
        assert least_cost(scaled, pattern_model(scaled, 0)) == bound


@pytest.mark.parametrize("seed", range(40))
def test_the_search_for_sets_agrees_with_listing_them_all(seed):
    rng, n_kinds = np.random.default_rng(seed), 8
    profits, volumes = rng.uniform(-2, 10, n_kinds), rng.integers(0, 7, n_kinds)
    counts = rng.integers(1, 3, n_kinds)
    are_rivals = np.triu(rng.random((n_kinds, n_kinds)) < 0.3)
    may_share = (~(are_rivals | are_rivals.T)).astype(np.int8)
    prices = 10 * (seed % 3) + np.cumsum(rng.exponential(1.5 if seed % 2 else 0.3, 3 + seed % 20))

    def gain(copies):
        pairs = combinations(np.repeat(np.arange(n_kinds), copies), 2)
        is_lawful = copies @ volumes < len(prices) and all(may_share[pair] for pair in pairs)
        return copies @ profits - prices[copies @ volumes] if is_lawful else -np.inf

    most = max(0, *(gain(np.array(copies)) for copies in product(*map(range, counts + 1))))
    found = _best_sets(profits, volumes, counts, may_share, prices, 10**9)
    assert found.is_complete
    assert found.gain == pytest.approx(most)
    assert all(gain(copies) > 0 for copies in found.copies)
    assert max(map(gain, found.copies), default=0) == pytest.approx(most)
    assert _best_sets(profits, volumes, counts, may_share, prices, 20).gain >= most - 1e-9


@pytest.mark.parametrize("rules", OTHER_RULES, ids="+".join)
def test_the_bound_by_volumes_is_never_above_the_optimum_and_often_meets_it(rules):
    gaps = []
    for seed in range(90):
        instance = instance_with_rules(seed, ("apart_from", *rules), extreme=seed % 4 == 0)
        if seed % 5 == 0:
            instance = with_costs_if_left(instance, seed)
        parameters = replace(ANY_DENSITY, most_volumes=(256, 4, 1)[seed % 3])
        if (best := optimum(instance)) is not None and (
            bound := volume_bound(instance, parameters)
        ) is not None:
            gaps.append(best - bound)
    assert min(gaps) == 0
    assert gaps.count(0) > 0.4 * len(gaps) > 6


@pytest.mark.parametrize("index", range(7))
def test_the_bound_by_volumes_is_close_below_the_standard_models_optimum(index):
    instance = generate_instance(6, 2 + index // 4, 0, index, 7, "conflicts")
    reference = solve(instance, model="standard")
    assert reference.status == "optimal"
    assert 0.9 * reference.objective < volume_bound(instance) <= reference.objective


@pytest.mark.parametrize("rules", OTHER_RULES, ids="+".join)
def test_with_every_part_forced_on_auto_ends_at_the_brute_force_optimum(rules):
    parameters = replace(
        DEFAULTS,
        trees=Trees(least_rivals=0, few_splits=-1, seconds_before_volumes=0),
        recolouring=Recolouring(least_rivals=0, steps_per_item=2000),
        subsets=Subsets(most_contents=0),
    )
    for seed in range(100, 125):
        instance = instance_with_rules(seed, ("apart_from", *rules), extreme=seed % 4 == 0)
        if seed % 5 == 0:
            instance = with_costs_if_left(instance, seed)
        tracker = Tracker(scale(instance), 60)
        solve_auto(tracker, solver="highs", threads=1, seed=seed, parameters=parameters)
        assert tracker.finished
        assert tracker.in_user_units(tracker.cost) == optimum(instance)
        if tracker.best is not None:
            assert tracker.bound == tracker.cost
            assert verify(instance, tracker.best.to_packing(instance)).violations == ()


def test_volumes_see_that_each_van_needs_boxes_of_its_own():
    instance = generate_instance(5, 3, 0, 2, 5, "conflicts")
    scaled = preprocess(scale(instance)).scaled
    assert least_cost(scaled, graph_model(scaled, 1200, 99, False)) < volume_bound(instance)


def test_an_item_of_less_than_one_step_may_take_a_bin_of_less_than_one():
    items = [Item("pin", 1, apart_from=["beam"]), Item("beam", 1000)]
    bins = [Bin(1, "bag", 1, 1, 1), Bin(1, "crate", 1000, 1, 50), Bin(2, "van", 5, 1, 10)]
    scaled = preprocess(scale(Instance(items, bins))).scaled
    profits = np.where(scaled.items.size == 1, 100.0, 0)
    duals = VolumeCover(scaled, 1000).price(np.append(profits, [1, 50, 10]), 0, 0).duals
    assert duals[-1] == pytest.approx(99)


def test_the_largest_content_has_no_rivals_and_fits_a_van():
    items = [Item("a", 7, apart_from=["b"]), Item("b", 8), Item("c", 3, quantity=2)]

    def largest(van):
        scaled = scale(Instance(items, [Bin(1, "box", 10, 10), Bin(2, "van", van, 1)]))
        return largest_content(scaled, ANY_DENSITY)

    assert (largest(30), largest(10)) == (14, 10)


def test_volumes_are_left_out_where_the_sets_are_too_many_or_the_rivals_too_few():
    scaled = preprocess(scale(generate_instance(30, 3, 0, 0, 0, "conflicts"))).scaled
    assert largest_content(scaled) is not None
    assert largest_content(scaled, Trees(work_for_sets=100)) is None
    assert largest_content(scaled, Trees(least_rivals=15)) is None


def test_the_prover_gets_a_far_higher_bound_from_volumes(monkeypatch):
    monkeypatch.setattr(colours, "_MOST_VERTICES", 0)  # as on a larger order
    instance, bounds = generate_instance(45, 5, 0, 1, 3, "conflicts"), []
    for most_items in (0, 200):
        board = board_of(instance, replace(DEFAULTS, trees=Trees(most_items=most_items, most_splits=10)))
        Improver(board, np.random.default_rng(0))
        finish(Prover(board, "highs", np.random.default_rng(0)).list_selections(), 1.5)
        bounds.append(board.tracker.bound)
    assert bounds[1] > 1.05 * bounds[0]


@pytest.mark.parametrize("seed", range(6))
def test_recolouring_gives_valid_packings_under_the_other_rules(seed):
    rng, percent = random.Random(seed), 50 * (seed % 2)
    plain = generate_instance(20, 2 + seed % 3, percent, 1 + seed % 2, seed, "conflicts", weights=(1, 9))
    instance = Instance(
        [replace(item, quantity=1 + seed % 2, group=rng.choice("gh")) for item in plain.items],
        [replace(bin_, available=4, cost_per_group=20 * (seed % 3)) for bin_ in plain.bins],
    )
    board, rng = board_of(instance), np.random.default_rng(0)
    Improver(board, rng)
    first_cost = board.best_cost()
    assert suits_recolouring(board.scaled, DEFAULTS.recolouring)
    finish(Recolourer(board, rng).recolour(), 0.4)
    assert board.best_cost() < first_cost
    assert_valid(instance, board.reduced, board.best)


def test_recolouring_finds_the_few_vans_that_were_planted():
    rng, n_vans = random.Random(0), 6
    names = [str(index) for index in range(72)]
    items = [
        Item(
            name,
            rng.randint(1, 20),
            apart_from=[other for other in names[:at] if (at - int(other)) % n_vans and rng.random() < 0.35],
        )
        for at, name in enumerate(names)
    ]
    bins = [Bin(1, "box", 30, 30, 5), Bin(2, "pallet", 90, 90, 20), Bin(3, "van", 270, 1, 100)]
    board = board_of(Instance(items, bins))
    Improver(board, np.random.default_rng(0))
    assert len(board.best.kind[-1]) > n_vans + 1
    recolourer = Recolourer(board, np.random.default_rng(0))
    assert recolourer.is_promising
    finish(recolourer.recolour(), 1.5)
    assert len(board.best.kind[-1]) <= n_vans
