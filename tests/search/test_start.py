import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.opening import open_board
from ccmlbp_linopy.search.parameters import DEFAULTS
from ccmlbp_linopy.speed.families import order_with_rules
from tests.brute_force import instance_with_rules, optimum, with_costs_if_left
from tests.search.helpers import RULE_SETS


def solved(instance, start=None, time_limit=60):
    tracker = Tracker(scale(instance), time_limit)
    solve_auto(tracker, solver="highs", threads=1, seed=0, start=start)
    assert tracker.best is None or verify(instance, tracker.best.to_packing(instance)).violations == ()
    return tracker


def completed(instance, start):
    board = open_board(Tracker(scale(instance), 60), DEFAULTS, start)
    forest = board and board.completed_start
    assert forest is None or verify(instance, forest.to_packing(instance)).violations == ()
    return forest


def assert_begins_with(forest, start):
    for ours, theirs in zip(forest.kind + forest.parent, start.kind + start.parent, strict=True):
        assert ours[: len(theirs)].tolist() == theirs.tolist()


def part_of(forest, share, seed):
    kept = np.flatnonzero(np.random.default_rng(seed).random(len(forest.kind[0])) < share)
    return forest.with_items(kept).without_empty_bins()


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_a_start_is_completed_in_place_and_does_not_change_the_optimum(rules):
    n_completed = 0
    for seed in range(14):
        instance, rng = instance_with_rules(seed, rules), random.Random(seed)
        if seed % 3 == 0:
            instance = with_costs_if_left(instance_with_rules(seed, rules, most_items=4), seed)
        # Under other costs, a packing uses bins that are not the cheapest.
        other = replace(instance, bins=[replace(b, cost=rng.randint(0, 9)) for b in instance.bins])
        if (whole := solved(other).best) is None:
            continue
        start = part_of(whole, rng.choice([0, 0.5, 0.8, 1]), seed)
        if (forest := completed(instance, start)) is not None:
            assert_begins_with(forest, start)
            n_completed += 1
        tracker = solved(instance, start)
        assert (
            tracker.in_user_units(tracker.cost) == tracker.in_user_units(tracker.bound) == optimum(instance)
        )
    assert n_completed >= 3


def test_a_start_that_nothing_beats_comes_back_as_it_is():
    items = [Item("a", 5, quantity=2), Item("same as a", 5, quantity=2)]
    bins = [Bin(1, "box", 10, 1, 1), Bin(1, "same box", 10, 1, 1), Bin(1, "larger box", 11, 1, 1)]
    start = Forest((np.array([1, 0, 0, 1]), np.array([1, 1])), (np.array([0, 1, 0, 1]),))
    assert_begins_with(solved(Instance(items, bins), start).best, start)


def test_free_room_is_used_before_new_bins_and_those_before_new_trees():
    bins = [Bin(1, "box", 10, 5, 1), Bin(2, "van", 10, 0, 10)]
    start = Forest((np.array([0]),) * 3, (np.array([0]),) * 2)
    for quantity, n_bins in ((2, [1, 1]), (4, [2, 1]), (5, [3, 2])):
        forest = completed(Instance([Item("part", 5, quantity=quantity)], bins), start)
        assert list(map(len, forest.kind[1:])) == n_bins


def test_a_start_that_leaves_no_room_for_the_rest_is_repaired():
    instance = Instance([Item("a", 4, quantity=2), Item("b", 6, quantity=2)], [Bin(1, "box", 10, 1, 1, 2)])
    start = Forest((np.array([0, 0]), np.array([0])), (np.array([0, 0]),))
    assert completed(instance, start) is None
    assert solved(instance, start).cost == 2


def test_a_few_late_items_change_few_bins_of_a_large_order():
    instance = order_with_rules(2000, 1)
    start = part_of(solved(instance, time_limit=0).best, 0.99, 0)
    forest = completed(instance, start)
    assert_begins_with(forest, start)
    assert Counter(forest.kind[-1].tolist()) == Counter(start.kind[-1].tolist())
