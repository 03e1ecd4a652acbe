import random
from dataclasses import replace

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, verify
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.bounding.selection import pattern_model
from ccmlbp_linopy.search.constructing.greedy import Greedy, spread
from ccmlbp_linopy.search.improving.annealing import run_annealing
from ccmlbp_linopy.search.improving.draft import build_draft
from ccmlbp_linopy.search.improving.refilling import refill, repack
from ccmlbp_linopy.search.parameters import Schedule
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from ccmlbp_linopy.search.simple_bounds import simple_bound
from tests.brute_force import instance_with_rules, optimum, with_costs_if_left
from tests.search.helpers import RULE_SETS, assert_valid, finish, least_cost, prove_alone


def optional_instance(seed, rules, most_items=4):
    return with_costs_if_left(instance_with_rules(seed, rules, most_items, extreme=seed % 7 == 0), seed)


def reduced_with_choices(instance):
    scaled = scale(instance)
    reduced = preprocess(scaled) if packable_counts(scaled).any() else None
    return reduced if reduced and len(reduced.scaled.optional_kinds) else None


def solved(instance, time_limit=60):
    solve_auto(tracker := Tracker(scale(instance), time_limit), solver="highs", threads=1, seed=0)
    if tracker.best is not None:
        verdict = verify(instance, tracker.best.to_packing(instance))
        assert (verdict.violations, verdict.cost) == ((), tracker.in_user_units(tracker.cost))
    return tracker


def left_lines(instance):
    left = solved(instance).best.left(scale(instance)).tolist()
    return {item.name: count for item, count in zip(instance.items, left, strict=True) if count}


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_auto_and_the_prover_alone_equal_brute_force_and_no_bound_is_too_high(rules):
    n_with_both = 0
    for seed in range(16):
        instance = optional_instance(seed, rules)
        best = optimum(instance)
        for tracker in (solved(instance), prove_alone(instance)[0]):
            assert tracker.proven, seed
            assert tracker.in_user_units(tracker.cost) == tracker.in_user_units(tracker.bound) == best or (
                best is None and tracker.infeasible
            ), seed
        if best is not None:
            n_with_both += 0 < len(tracker.best.kind[0]) < instance.n_items
            assert simple_bound(tracker.scaled) * tracker.cost_unit <= best, seed
    assert n_with_both >= 2


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_the_selection_model_is_never_above_the_optimum(rules):
    for seed in range(100, 100 + 16):
        instance = optional_instance(seed, rules)
        if (reduced := reduced_with_choices(instance)) and (best := optimum(instance)) is not None:
            scaled = reduced.scaled
            for most_objects in (0, 99):
                bound = least_cost(scaled, pattern_model(scaled, most_objects))
                assert bound + reduced.fixed_cost * scaled.cost_unit <= best, seed


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_the_heuristics_give_only_valid_packings(rules):
    found = []
    for seed in range(25):
        instance = optional_instance(seed, rules, most_items=10)
        if reduced := reduced_with_choices(instance):
            scaled, rng, forests = reduced.scaled, np.random.default_rng(seed), []
            greedy = Greedy(scaled)
            forests += [made.forest for made in map(greedy.run, greedy.first_plans()) if not made.n_crammed]
            draft = build_draft(scaled, spread(scaled))
            last, is_packed = finish(
                run_annealing(draft, 10_000, Schedule(), rng, forests.append, lambda: np.inf)
            )
            assert not is_packed or draft.totals[0]["best_cost"] == last.cost(scaled)
            if len(scaled.levels) == 1 and (
                dived := finish(Diver(scaled, "highs", rng).best_of_first(0), 0.05)
            ):
                forests += [] if dived is ... else [dived]
            for forest in forests:
                assert_valid(instance, reduced, forest)
            found += forests
    assert len(found) > 15


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_refilled_bins_keep_to_the_limits_above_them(rules):
    n_cheaper = 0
    for seed in range(30):
        instance = optional_instance(seed, rules, most_items=10)
        if (reduced := reduced_with_choices(instance)) and len(reduced.scaled.levels) > 1:
            scaled, rng, greedy = reduced.scaled, np.random.default_rng(seed), Greedy(reduced.scaled)
            plan = greedy.first_plans()[0]
            made = greedy.run(plan._replace(wanted=rng.integers(scaled.required_counts, plan.wanted + 1)))
            if made.n_crammed or not len(made.forest.kind[1]):
                continue
            if (forest := finish(refill(scaled, made.forest, "highs", rng, 0), 0.05)) not in (None, ...):
                assert_valid(instance, reduced, forest)
                n_cheaper += forest.cost(scaled) < made.forest.cost(scaled)
    assert n_cheaper > 0


def test_repacking_fills_the_bins_at_hand_as_well_as_can_be():
    # Only a 4 with two 3s fills a box.
    items = [Item(str(size), size, quantity=40, cost_if_left=size) for size in (3, 4, 8)]
    instance = Instance(items, [Bin(1, "box", 10, 1, 1), Bin(2, "van", 5, 0, 1, 2)])
    reduced = preprocess(scale(instance))
    scaled, greedy = reduced.scaled, Greedy(reduced.scaled)
    first = greedy.run(greedy.first_plans()[0]._replace(wanted=np.array([0, 0, 40]))).forest
    forest = finish(repack(scaled, first, scaled.items.count, "highs", np.random.default_rng(0), 0))
    assert_valid(instance, reduced, forest)
    assert forest.left(scaled).tolist() == [20, 30, 40]


def van(**columns):
    return Bin(2, "van", 10, 0, 10, 1, **columns)


BOX = Bin(1, "box", 10, 5, 1)
SEEN_BY_ROOM = {
    "volume": ([Item("part", 5, quantity=7, cost_if_left=20)], [BOX, van()]),
    "weight": (
        [Item("part", 1, quantity=7, measures={"weight": 3}, cost_if_left=20)],
        [BOX, van(max_measures={"weight": 10})],
    ),
    "whole classes": (
        [Item(name, 1, name, 2, cost_if_left=20) for name in "abc"],
        [BOX, van(max_classes=2)],
    ),
    "allowed bins": (
        [Item("pin", 1), Item("part", 5, quantity=4, allowed_bins=["crate"], cost_if_left=20)],
        [BOX, Bin(1, "crate", 11, 5, 2, 1), van()],
    ),
}


@pytest.mark.parametrize("what", SEEN_BY_ROOM)
def test_the_rows_of_room_see_what_must_be_left(what):
    instance = Instance(*SEEN_BY_ROOM[what])
    scaled = preprocess(scale(instance)).scaled
    assert least_cost(scaled, pattern_model(scaled, 0)) == optimum(instance)


def test_the_simple_bound_counts_what_the_fleet_cannot_take():
    scaled = scale(Instance(*SEEN_BY_ROOM["volume"]))
    assert simple_bound(scaled) * scaled.cost_unit == 10 + 3 * 20


def test_patterns_see_what_must_be_left():
    instance = Instance([Item("pin", 1), Item("part", 6, quantity=3, cost_if_left=20)], [BOX, van()])
    scaled = preprocess(scale(instance)).scaled
    assert least_cost(scaled, pattern_model(scaled, 0)) < least_cost(scaled, pattern_model(scaled, 9)) == 32


def test_what_fits_nowhere_is_left_and_paid_for():
    items = [Item("piano", 99, "a", 2, cost_if_left=500), Item("mug", 1, "b")]
    assert solved(Instance(items, [BOX, van()])).bound == 1011
    assert left_lines(Instance(items[:1], [BOX, van()])) == {"piano": 2}


def test_an_order_that_fits_and_is_dear_to_leave_is_solved_like_any_other():
    rng = random.Random(0)
    items = [Item(str(index), rng.randint(2, 9)) for index in range(30)]
    bins = [BOX, Bin(1, "crate", 17, 7, 2), Bin(2, "van", 30, 0, 10)]
    plain = solved(Instance(items, bins))
    optional = solved(Instance([replace(item, cost_if_left=item.size * 10**7) for item in items], bins))
    assert (optional.proven, optional.cost, optional.model_size) == (True, plain.cost, plain.model_size)


def test_how_many_of_a_vast_number_fit():
    assert left_lines(Instance([Item("mug", 3, quantity=10**5, cost_if_left=9)], [BOX, van()])) == {
        "mug": 10**5 - 6
    }


def test_among_equal_products_one_group_is_short():
    lines = [("a", 2, 1), ("b", 2, 2), ("c", 2, 1), ("a", 3, 1), ("b", 3, 2), ("c", 3, 1)]
    items = [Item(f"{g}{size}", size, None, n, group=g, cost_if_left=7 + size) for g, size, n in lines]
    box = Bin(1, "box", 10, 1, 1, 1, max_items=4)
    assert left_lines(Instance(items, [box])) == {"b2": 2, "b3": 2}


def test_among_different_products_of_equal_cost_one_group_is_short():
    sizes = {"a": (5, 9), "b": (6, 8), "c": (7, 7, 4)}
    items = [Item(f"{g}{i}", s, group=g, cost_if_left=9) for g in sizes for i, s in enumerate(sizes[g])]
    left = left_lines(Instance(items, [Bin(1, "box", 39, 1, 1, 1, max_items=4)]))
    assert left == {"c0": 1, "c1": 1, "c2": 1}
