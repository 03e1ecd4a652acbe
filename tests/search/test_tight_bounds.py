"""Bounds on orders whose bins are cut to fit one packing exactly, so that any step too far shows."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.problem.scaled import NO_LIMIT
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.bounding.branching import BranchAndPrice
from ccmlbp_linopy.search.bounding.room import room_rows
from ccmlbp_linopy.search.bounding.selection import pattern_model
from ccmlbp_linopy.search.constructing.forests import nested_measures
from ccmlbp_linopy.search.constructing.greedy import Greedy
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from ccmlbp_linopy.search.simple_bounds import simple_bound
from tests.brute_force import instance_with_rules, with_costs_if_left
from tests.search.helpers import RULE_SETS, least_cost


def cut_to_fit(scaled, forest):
    """A type for each bin of the packing, with nothing to spare."""
    items, levels = scaled.items.take(forest.kind[0]), []
    for level, (holder, nested) in enumerate(
        zip(forest.holders(), nested_measures(scaled, forest), strict=True), 1
    ):
        bins = scaled.levels[level - 1].take(forest.kind[level])
        load, admits = np.zeros(len(bins), np.int64), np.zeros_like(bins.admits)
        np.add.at(load, holder[items.into_level == level], items.size[items.into_level == level])
        if levels:
            np.add.at(load, forest.parent[level - 1], levels[-1].size)
        admits[:, 0] = admits[holder[holder >= 0], items.access[holder >= 0]] = True
        n_classes = [len(set(items.item_class[holder == index]) - {-1}) for index in range(len(bins))]
        limits = np.where(bins.limits.min(axis=0) < NO_LIMIT, nested, NO_LIMIT)
        columns = {"capacity": load, "limits": limits, "class_limit": np.array(n_classes), "admits": admits}
        levels.append(replace(bins, count=np.ones(len(bins), np.int64), **columns))
    numbers = (np.arange(len(kind)) for kind in forest.kind[1:])
    return replace(scaled, levels=tuple(levels)), replace(forest, kind=(forest.kind[0], *numbers))


def tight_orders(rules, n_seeds):
    for seed in range(n_seeds):
        instance = instance_with_rules(seed, rules, most_items=2 + seed % 11, extreme=seed % 4 > 1)
        order = scale(with_costs_if_left(instance, seed) if seed % 2 else instance)
        if packable_counts(order).any() and (reduced := preprocess(order)):
            scaled, greedy = reduced.scaled, Greedy(reduced.scaled)
            wanted = np.random.default_rng(seed).integers(scaled.required_counts, scaled.items.count + 1)
            made = greedy.run(greedy.first_plans()[0]._replace(wanted=wanted))
            if not made.n_crammed and all(map(len, made.forest.kind)):
                yield seed, *cut_to_fit(scaled, made.forest)


@pytest.mark.parametrize(
    "rules", [*RULE_SETS, ("measures", "into_level"), ("classes", "into_level", "allowed_bins")], ids="+".join
)
def test_the_packing_keeps_every_row_of_room_and_costs_no_less_than_the_simple_bound(rules):
    orders = list(tight_orders(rules, 50))
    for seed, scaled, forest in orders:
        room, left = room_rows(scaled), forest.left(scaled)[scaled.optional_kinds]
        assert (room.of_types.sum(axis=1) + room.of_left @ left >= room.need).all(), seed
        assert simple_bound(scaled) <= forest.cost(scaled), seed
    assert len(orders) > 5


@pytest.mark.parametrize(
    "rules", [("groups",), ("classes", "into_level"), ("groups", "into_level")], ids="+".join
)
def test_the_packing_costs_no_less_than_the_selection_model(rules):
    for seed, scaled, forest in tight_orders(rules, 24):
        bound = least_cost(scaled, pattern_model(scaled, 99 if seed % 3 == 0 else 0))
        assert bound <= forest.cost(scaled) * scaled.cost_unit, seed


def test_every_selection_that_can_be_packed_for_less_than_the_best_is_listed():
    # Any two of these bins hold the items, and many pairs cost just 1 less than the best.
    costs = [3, 4, 5, 6, 7, 8]
    bins = [Bin(1, str(cost), 10 + cost // 4, 1, cost, 1) for cost in costs]
    model, listed = pattern_model(scale(Instance([Item("a", 9), Item("b", 10)], bins)), 0), set()
    list(
        BranchAndPrice(
            model, "highs", lambda: 12, lambda y, _: listed.add(tuple(np.flatnonzero(y)))
        ).explore()
    )
    assert listed == {(a, b) for a, b in combinations(range(6), 2) if costs[a] + costs[b] < 12}


def test_the_fee_for_a_loose_item_is_charged_once():
    items = [Item("pin", 1), Item("pole", 9, group="g", into_level=2, allowed_bins=["large"])]
    vans = [Bin(2, "small", 5, 0, 1, cost_per_group=1), Bin(2, "large", 10, 0, 2, cost_per_group=7)]
    scaled = scale(Instance(items, [Bin(1, "box", 1, 1, 1), *vans]))
    assert least_cost(scaled, pattern_model(scaled, 99)) == 1 + 2 + 7


def test_a_level_needs_no_bin_if_all_its_items_may_be_left():
    items = [Item("pin", 1, cost_if_left=2), Item("pole", 9, into_level=2)]
    scaled = scale(Instance(items, [Bin(1, "box", 1, 1, 5), Bin(2, "van", 10, 0, 1)]))
    assert least_cost(scaled, pattern_model(scaled, 0)) == 2 + 1
