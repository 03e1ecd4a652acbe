import random
from dataclasses import replace
from itertools import product

import numba
import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, read_instance, verify
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import Rule
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.exact.kernels.memory import _enclosed
from ccmlbp_linopy.search.exact.packer import ExactPacker, NoPacking
from ccmlbp_linopy.search.exact.state import start_search
from ccmlbp_linopy.search.parameters import DEFAULTS, Exact
from ccmlbp_linopy.search.preprocess import preprocess
from tests.brute_force import instance_with_rules, optimum
from tests.search.helpers import RULE_SETS, assert_valid, finish, planted, prove_alone

REFUTED = NoPacking.REFUTED


def packer(seed=0, to_beat=float("inf"), parameters=DEFAULTS.exact):
    return ExactPacker("highs", np.random.default_rng(seed), lambda: to_beat, parameters)


def attempt(instance, seed=0, most_work=float("inf"), parameters=DEFAULTS.exact):
    forest = finish(packer(seed, parameters=parameters).attempt(scale(instance)), most_work)
    if isinstance(forest, Forest):
        assert verify(instance, forest.to_packing(instance)).violations == ()
    return forest


@pytest.mark.parametrize("n_levels", [1, 2, 3, 4])
@pytest.mark.parametrize("n_classes", [0, 3, 9, 200])
def test_a_planted_packing_is_never_refuted(n_levels, n_classes):
    outcomes = [
        attempt(planted(seed, 4 + seed % 17, n_levels, n_classes, slack=seed % 3), seed, most_work=0.2)
        for seed in range(60)
    ]
    assert REFUTED not in outcomes
    assert outcomes.count(...) <= 2


def test_more_than_64_classes():
    assert isinstance(attempt(planted(1, 90, 1, 10_000, largest=3)), Forest)


def test_it_agrees_with_brute_force_on_disturbed_selections():
    n_packed = n_refuted = 0
    for seed in range(400):
        rng = random.Random(seed)
        instance = planted(seed, rng.randint(3, 7), rng.randint(1, 3), rng.choice([0, 3, 6]), largest=6)
        items, bins = list(instance.items), [replace(bin_, cost=1) for bin_ in instance.bins]
        first, second = rng.sample(range(len(items)), 2)
        if items[first].size > 1:
            items[first] = replace(items[first], size=items[first].size - 1)
            items[second] = replace(items[second], size=items[second].size + 1)
        items[first] = replace(items[first], item_class=items[second].item_class)
        instance = Instance(items, bins)
        fewest_bins, forest = optimum(instance), attempt(instance, seed)
        if fewest_bins in (None, len(bins)):
            assert (forest is REFUTED) == (fewest_bins is None), seed
        n_packed, n_refuted = n_packed + isinstance(forest, Forest), n_refuted + (forest is REFUTED)
    assert min(n_packed, n_refuted) > 40


def test_equal_bins_each_take_several_items():
    items = [Item(str(index), size) for index, size in enumerate((5, 4, 4, 3, 2, 2))]
    assert isinstance(attempt(Instance(items, [Bin(1, "box", 10, 10, available=2)])), Forest)


def test_enough_volume_is_not_enough():
    assert attempt(Instance([Item("part", 6, quantity=3)], [Bin(1, "box", 10, 10, available=2)])) is REFUTED


def selections(scaled, most_cost):
    """All that cost no more, and have no more bins on a level than objects."""
    choices = [
        [
            np.array(counts)
            for counts in product(*(range(n + 1) for n in bins.count))
            if 0 < sum(counts) <= scaled.n_items
        ]
        for bins in scaled.levels
    ]
    n_loose = np.bincount(scaled.items.into_level, scaled.items.count, len(choices) + 1)[1:]
    partial = [((), 0, 0)]
    for options, bins, loose in zip(choices, scaled.levels, n_loose, strict=True):
        partial = [
            ((*stock, counts), cost + bins.cost @ counts, counts.sum())
            for stock, cost, n_below in partial
            for counts in options
            if counts.sum() <= n_below + loose and cost + bins.cost @ counts <= most_cost
        ]
    return [scaled.with_stock(stock) for stock, _, _ in partial]


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_with_no_bound_to_help_it_some_selection_reaches_the_optimum_and_none_beats_it(rules):
    n_refuted = 0
    for seed in range(50):
        instance = instance_with_rules(seed, rules, extreme=seed % 10 == 0)
        if (best := optimum(instance)) is None:
            continue
        reduced = preprocess(scale(instance))
        cost = best / reduced.scaled.cost_unit
        if len(candidates := selections(reduced.scaled, cost)) > 80:
            continue
        exact = packer(seed, cost + 1)
        forests = [finish(exact.attempt(selected)) for selected in candidates]
        packed = [forest.without_empty_bins() for forest in forests if forest is not REFUTED]
        assert {forest.cost(reduced.scaled) for forest in packed} == {cost}, seed
        assert_valid(instance, reduced, packed[0])
        n_refuted += len(forests) - len(packed)
    assert n_refuted > 20


@pytest.mark.parametrize("rule", ["weight", "apart", "groups", "loose"])
def test_a_planted_packing_that_keeps_a_rule_with_nothing_to_spare_is_never_refuted(rule):
    """Too large for brute force, and so large enough for the memory of failures and the dominance to act."""
    outcomes = []
    for seed in range(150):
        instance, cost = planted_with_rule(seed, rule)
        reduced = preprocess(scale(instance))
        outcomes.append(
            forest := finish(packer(seed, cost / reduced.scaled.cost_unit + 1).attempt(reduced.scaled), 0.2)
        )
        if isinstance(forest, Forest):
            assert_valid(instance, reduced, forest.without_empty_bins())
    assert REFUTED not in outcomes
    assert outcomes.count(...) <= 10


def planted_with_rule(seed, rule):
    """Also returns the cost of the planted packing."""
    rng = random.Random(seed)
    trucks = [[rng.randint(1, 3) for _ in range(rng.randint(1, 3))] for _ in range(rng.randint(2, 3))]
    homes = [
        (t, b) for t, boxes in enumerate(trucks) for b, n_items in enumerate(boxes) for _ in range(n_items)
    ]
    items = []
    for index, (truck, _) in enumerate(homes):
        rivals = [f"i{other}" for other, home in enumerate(homes) if home[0] != truck and rng.random() < 0.25]
        columns = {
            "weight": {"measures": {"weight": rng.randint(0, 9)}},
            "apart": {"apart_from": rivals},
            "groups": {"group": str(truck + rng.choice([0, 0, 1]))},
            "loose": {"measures": {"weight": rng.randint(0, 3)}},
        }
        items.append(Item(f"i{index}", rng.randint(1, 5), **columns[rule]))
    bins, cost = [], 0
    for truck, boxes in enumerate(trucks):
        held = [item for item, home in zip(items[: len(homes)], homes, strict=True) if home[0] == truck]
        room = 0
        for box in range(len(boxes)):
            load = sum(
                item.size
                for item, home in zip(items[: len(homes)], homes, strict=True)
                if home == (truck, box)
            )
            bins.append(
                Bin(1, f"box {truck} {box}", load + rng.randint(0, 2), load, 1, 1, measures={"weight": 1})
            )
            room += load
        if rule == "loose":
            items.append(Item(f"loose {truck}", rng.randint(0, 9), into_level=2))
            room += items[-1].size
        weight = len(boxes) + sum(item.measures.get("weight", 0) for item in held)
        limits = {"weight": weight} if rule in ("weight", "loose") else {}
        bins.append(Bin(2, f"truck {truck}", room, 0, 1, 1, max_measures=limits, cost_per_group=1))
        cost += len(boxes) + 1 + len({item.group for item in held} - {None})
    return Instance(items, bins), cost


def test_restarts_that_keep_a_nesting_pack_a_hundred_items_with_no_room_to_spare(thesis):
    tracker, _ = prove_alone(read_instance(thesis / "ccmlbp" / "n0100_m04_q025__001.inst"), most_work=3)
    assert tracker.proven


def test_a_restart_that_keeps_a_nesting_refutes_nothing():
    restarts_only = Exact(bins_nested_anew=(1,), steady_share=0)
    assert REFUTED not in [attempt(planted(seed, 14, 3, 9), seed, 0.05, restarts_only) for seed in range(40)]


def test_restarts_that_keep_filled_trees_pack_what_plain_restarts_do_not():
    def n_packed(parameters):
        outcomes = [attempt(planted(seed, 100, 3, 25, 1, 20), seed, 0.5, parameters) for seed in range(1, 6)]
        assert REFUTED not in outcomes
        return sum(isinstance(outcome, Forest) for outcome in outcomes)

    assert n_packed(DEFAULTS.exact) > n_packed(Exact(refilling_share=0))


def test_a_restart_that_keeps_filled_trees_leaves_no_failure_to_the_other_searches(monkeypatch):
    salts, start = [], start_search

    def noting_salts(selected, ranks, failures, salt, filling_salt):
        salts.append((start(selected, ranks, failures, salt, filling_salt), filling_salt))
        return salts[-1][0]

    monkeypatch.setattr("ccmlbp_linopy.search.exact.packer.start_search", noting_salts)
    attempt(planted(2, 100, 3, 25, 1, 20), 2, 0.3)
    all_salts = [salt for _, salt in salts]
    with_items = [salt for search, salt in salts if (search.nodes["fixed_parent"][:100] >= 0).any()]
    assert len(with_items) > 3
    assert all(all_salts.count(salt) == 1 for salt in with_items)


def test_what_one_selection_learns_does_not_refute_another():
    for seed in range(120):
        instance = planted(seed, 9, 2 + seed % 2, 6, slack=seed % 2, largest=5)
        scaled, exact, rng = scale(instance), packer(seed), random.Random(seed)
        for _ in range(4):  # with one bin less, which mostly fails
            stock = [bins.count.copy() for bins in scaled.levels]
            stock[level := rng.randrange(1, len(stock))][rng.randrange(len(stock[level]))] = 0
            if stock[level].any():
                finish(exact.attempt(scaled.with_stock(stock)), 0.05)
        assert finish(exact.attempt(scaled), 0.2) is not REFUTED, seed


def test_a_failure_under_a_small_budget_for_groups_does_not_hold_under_a_larger_one():
    for seed in range(20):
        instance, cost = planted_with_rule(seed, "groups")
        scaled = preprocess(scale(instance)).scaled
        to_beat = [scaled.stock_cost + 1]
        exact = ExactPacker("highs", np.random.default_rng(seed), lambda to_beat=to_beat: to_beat[0])
        while finish(exact.attempt(scaled)) is REFUTED:
            to_beat[0] += 1
            assert to_beat[0] <= cost + 1, seed


def test_states_that_differ_only_in_which_classes_an_open_bin_holds_are_told_apart():
    items = [Item(name, 1, name) for name in "abcd"]
    scaled = preprocess(scale(Instance(items, [Bin(1, "box", 4, 1, 1, 2, 2)]))).scaled
    search = start_search(scaled, [np.zeros(1)], np.zeros((2, 8, 2), np.uint64), 1, 0)
    enclosed, box = numba.njit(lambda search, box: _enclosed(search, box, np.uint64(0), 0)), len(items)

    def key(held, unplaced):
        search.classes[box], search.classes[-1] = held, unplaced
        return enclosed(search, box)

    assert key(0b0001, 0b0011) != key(0b0010, 0b0011)
    assert key(0b0100, 0b0011) == key(0b1000, 0b0011)  # no item of either class is left


def test_a_selection_with_too_many_bins_to_search_is_unknown_and_not_refuted():
    for bins in ([], [Bin(2, "van", 9999, 1, 1, 1, max_items=9999)]):
        instance = Instance([Item("part", 6, quantity=1500)], [Bin(1, "box", 10, 1, 1, 1200), *bins])
        assert attempt(instance) is NoPacking.UNKNOWN


def test_under_a_new_rule_no_two_kinds_count_as_equal():
    rule = Rule(name="new", label="a new rule", fragment="new", is_in_force=lambda _: True)
    bins = [Bin(1, "box", 4, 1, 1), Bin(1, "same box", 4, 1, 1), Bin(1, "dearer box", 4, 1, 2)]
    plain = scale(Instance([Item("a", 1), Item("b", 1)], bins))
    for rules, n_kinds in (((), [1, 1]), ((rule,), [2, 3])):
        scaled = preprocess(replace(plain, rules=rules)).scaled
        assert list(map(len, scaled.kinds)) == n_kinds
        nodes = start_search(scaled, [np.zeros(n_kinds[1])], np.zeros((2, 8, 2), np.uint64), 1, 0).nodes
        assert len(np.unique(nodes["subtree_hash"][:2], axis=0)) == n_kinds[0]
        assert nodes["is_interchangeable"].any() == (not rules)
