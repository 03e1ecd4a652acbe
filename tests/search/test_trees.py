import random
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, solve
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.selection import graph_model, tree_model
from ccmlbp_linopy.search.improving.improver import Improver
from ccmlbp_linopy.search.parameters import Trees
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.search.tasks import _dive_in_trees
from ccmlbp_linopy.search.trees.contents import contents_for_trees, list_contents
from ccmlbp_linopy.search.trees.cover import TreeCover
from ccmlbp_linopy.search.trees.packing import PackableTrees
from tests.brute_force import instance_with_rules, optimum
from tests.search.helpers import assert_valid, finish, least_cost, prove_alone

OTHER_RULES = [(), ("classes",), ("measures",), ("max_items",), ("allowed_bins",)]


def tree_bound(instance):
    scaled = preprocess(scale(instance)).scaled
    return least_cost(scaled, tree_model(scaled, list_contents(scaled)))


def test_the_contents_are_all_the_lawful_sets_with_all_their_splits():
    items = [
        Item("a", 1, quantity=3),
        Item("b", 2, quantity=2, apart_from=["b"]),
        Item("c", 3, quantity=2, apart_from=["d"]),
        Item("d", 4),
    ]
    contents = list_contents(scale(Instance(items, [Bin(1, "box", 8, 1), Bin(2, "van", 1, 1)])))
    lawful = [
        (a, b, c, d)
        for a, b, c, d in product(range(4), range(2), range(3), range(2))
        if a + 2 * b + 3 * c + 4 * d <= 8 and not (c and d)
    ]
    copies = contents.copies
    assert sorted(map(tuple, copies.tolist())) == lawful
    for content, whole in enumerate(copies[1:], start=1):
        splits = contents.splits[slice(*contents.split_start[content : content + 2])]
        assert (splits < content).all()
        assert (copies[splits].sum(axis=1) == whole).all()
        parts = set(product(*map(range, whole + 1))) - {tuple(whole), (0, 0, 0, 0)}
        assert set(map(tuple, copies[splits.ravel()].tolist())) == parts


@pytest.mark.parametrize("rules", OTHER_RULES, ids="+".join)
def test_the_bound_of_trees_is_never_above_the_optimum_and_mostly_meets_it(rules):
    gaps = []
    for seed in range(60):
        instance = instance_with_rules(seed, ("apart_from", *rules), extreme=seed % 4 == 0)
        if len(instance.levels) > 1 and (best := optimum(instance)) is not None:
            gaps.append(best - tree_bound(instance))
    assert min(gaps) == 0
    assert gaps.count(0) > 0.8 * len(gaps) > 10


@pytest.mark.parametrize("seed", range(40))
def test_pricing_finds_the_cheapest_tree_for_all_the_items(seed):
    rng = random.Random(seed)
    bins = [
        Bin(level, str(index), rng.randint(5, 14), rng.randint(2, 7), rng.randint(1, 30))
        for level in (1, 2, 3)
        for index in range(3)
    ]
    # The top-level bin is so dear that the optimum has one, wherever that is possible.
    instance = Instance(
        [Item(str(index), rng.randint(1, 5)) for index in range(5)], [*bins, Bin(4, "top", 7, 1, 1000)]
    )
    scaled, best = preprocess(scale(instance)).scaled, optimum(instance)
    cover, prices = TreeCover(scaled, list_contents(scaled)), scaled.by_type("cost")
    duals = np.append(np.full(len(scaled.items), 2000.0), prices)
    gain = cover.price(duals, 0, 0).duals[-1] - prices[-1]
    assert scaled.cost_unit == 1
    assert gain == pytest.approx(5 * 2000 - best) if best < 2000 else gain < 4 * 2000


def test_trees_see_that_each_van_needs_boxes_of_its_own():
    instance = generate_instance(5, 3, 0, 2, 5, "conflicts")
    scaled = preprocess(scale(instance)).scaled
    assert (
        least_cost(scaled, graph_model(scaled, 1200, 99, False)) < tree_bound(instance) == optimum(instance)
    )


@pytest.mark.parametrize(("index", "solver"), list(enumerate(["highs", "highs", "cplex", "highs"])))
def test_the_prover_alone_agrees_with_the_standard_model_under_conflicts(index, solver):
    if solver == "cplex":
        pytest.importorskip("cplex")
    instance = generate_instance(7, 2 + index % 2, 50 * (index % 2), index, 5, "conflicts")
    reference = solve(instance, model="standard")
    tracker, board = prove_alone(instance, solver)
    assert board.contents is not None
    assert reference.status == "optimal"
    assert tracker.cost == tracker.bound == reference.objective


@pytest.mark.parametrize("seed", range(6))
def test_a_dive_in_trees_gives_a_valid_packing_near_the_bound(seed):
    plain = generate_instance(12, 2 + seed % 3, 50 * (seed % 2), 1 + seed % 3, seed, "conflicts")
    instance = Instance(
        [replace(item, quantity=1 + seed % 2) for item in plain.items],
        [replace(bin_, available=3) for bin_ in plain.bins],
    )
    reduced = preprocess(scale(instance))
    scaled = reduced.scaled
    diver = Diver(scaled, "highs", np.random.default_rng(0), PackableTrees(scaled, list_contents(scaled)))
    forest = finish(diver.best_of_first(0.2))
    assert_valid(instance, reduced, forest)
    assert forest.cost(scaled) * scaled.cost_unit <= 1.03 * tree_bound(instance)


def test_a_tree_that_fits_only_by_rounding_or_without_tares_is_not_taken():
    rivals = [Item("a", 9, quantity=2, measures={"weight": 5}), Item("b", 1, apart_from=["a"])]
    fine = [Bin(1, "box", 10, 500_001), Bin(1, "dear", 10, 499_000, 99), Bin(2, "van", 1_000_000, 1, 10)]
    heavy = [
        Bin(1, "box", 10, 1, measures={"weight": 1}),
        Bin(2, "van", 9, 1, 10, max_measures={"weight": 11}),
    ]
    for bins in (fine, heavy):
        assert solve(Instance(rivals, bins)).objective == optimum(Instance(rivals, bins)) == 33
    assert tree_bound(Instance(rivals, fine)) == 33  # by the patterns of the rounded level


def test_trees_are_left_out_where_they_would_be_too_many():
    scaled = preprocess(scale(generate_instance(12, 2, 0, 0, 0, "conflicts"))).scaled
    n_splits = len(contents_for_trees(scaled).splits)
    assert contents_for_trees(scaled, Trees(most_splits=n_splits // 2)) is None


def test_trees_keep_the_limits_of_each_type_above_level_1():
    items = [Item(name, 1, name) for name in "ab"]
    vans = [Bin(2, "for one class", 2, 1, 10, None, 1), Bin(2, "for two", 2, 1, 15, None, 2)]
    instance = Instance(items, [Bin(1, "box", 1, 1, 1), *vans])
    scaled = preprocess(scale(instance)).scaled
    cover = TreeCover(scaled, list_contents(scaled))
    assert cover.price(np.array([100.0, 100, 0, 0, 0]), 0, 0).duals[-2:] == pytest.approx([100, 200])


def test_a_dive_prices_no_tree_with_more_items_than_are_left():
    scaled = scale(Instance([Item("pin", 1, quantity=3)], [Bin(1, "box", 3, 1), Bin(2, "van", 1, 1)]))
    cover = PackableTrees(scaled, list_contents(scaled))
    cover.limit_copies(np.array([2]))
    assert cover.price(np.array([1.0, 0, 0]), 0, 0).columns.value.tolist() == [2, -1, -1]


def test_the_dives_alone_come_nearer_to_the_bound_than_the_first_packing():
    instance, rng = generate_instance(18, 4, 0, 2, 1, "conflicts"), np.random.default_rng(0)
    board = Blackboard(preprocess(scale(instance)), Tracker(scale(instance), np.inf))
    improver, first_cost = Improver(board, rng), board.best_cost()
    finish(_dive_in_trees(board, board.contents, improver, "highs", rng), 0.5)
    assert board.best_cost() < 1.02 * tree_bound(instance) < first_cost
