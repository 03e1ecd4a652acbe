import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.constructing.greedy import Greedy
from ccmlbp_linopy.search.constructing.prepacking import bundle_sizes, prepack
from ccmlbp_linopy.search.constructing.replanning import Replanner
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.speed.families import large_order, order_with_rules
from tests.brute_force import instance_with_rules
from tests.search.helpers import RULE_SETS, assert_valid, finish, with_some_rules


def first_start(scaled):
    greedy = Greedy(scaled)
    return greedy.run(greedy.first_plans()[0])


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_what_the_greedy_heuristic_packs_without_cramming_is_valid(rules):
    n_packed = 0
    for seed in range(100):
        instance = instance_with_rules(seed, rules, most_items=4 + seed % 9, extreme=seed % 9 == 0)
        if reduced := preprocess(scale(instance)):
            greedy = Greedy(reduced.scaled)
            for plan in greedy.first_plans():
                start = greedy.run(plan._replace(eagerness=1 + seed % 4))
                assert len(start.forest.kind[0]) == instance.n_items
                if not start.n_crammed:
                    assert_valid(instance, reduced, start.forest)
                    n_packed += 1
    assert n_packed > 30


def test_the_greedy_heuristic_packs_a_large_order_with_rules_and_replanning_improves_it():
    instance, found = order_with_rules(2000, 1), []
    reduced = preprocess(scale(instance))
    replanner = Replanner(reduced.scaled, np.random.default_rng(0), found.append, lambda plan: None)
    first_cost = replanner.cost
    finish(replanner.climb(0.2))
    assert replanner.cost < first_cost < np.inf
    assert_valid(instance, reduced, replanner.construction.forest)


def prepacked_forest(scaled, model, bundle_size):
    prepacked = finish(prepack(scaled, model, bundle_size, "highs", np.random.default_rng(0)))
    if prepacked is None or not prepacked.upper.levels:
        return prepacked and prepacked.level_1
    solve_auto(tracker := Tracker(prepacked.upper, 0.3), solver="highs", threads=1, seed=0)
    return tracker.best and prepacked.complete(tracker.best)


def test_any_packing_of_the_prepacked_bins_keeps_every_rule():
    n_packed = 0
    for seed in range(120):
        instance = with_some_rules(seed, most_items=6)
        if (reduced := preprocess(scale(instance))) and not (start := first_start(reduced.scaled)).n_crammed:
            for size in bundle_sizes(reduced.scaled):
                if forest := prepacked_forest(reduced.scaled, start.forest, size):
                    assert_valid(instance, reduced, forest)
                    n_packed += 1
    assert n_packed > 50


def test_prepacking_beats_the_greedy_heuristic_where_items_are_large():
    scaled = preprocess(scale(large_order(1000, (1, 3, 10), 600, 0))).scaled
    start = first_start(scaled).forest
    assert prepacked_forest(scaled, start, 1).cost(scaled) < 0.98 * start.cost(scaled)


def chained_groups(n_groups):
    """Each group shares a class with the next one, but their names hide that order."""
    names = np.random.default_rng(0).permutation(n_groups)
    lines = [(f"g{name:03}", f"c{place + side}") for place, name in enumerate(names) for side in (0, 1)]
    items = [Item(str(row), 1, line[1], group=line[0]) for row, line in enumerate(sorted(lines))]
    van = Bin(1, "van", 8, 1, 1000, None, 5, cost_per_group=1)
    return Instance(items, [van])


def test_groups_that_share_classes_are_planned_side_by_side():
    scaled = preprocess(scale(chained_groups(40))).scaled
    greedy = Greedy(scaled)
    _, by_name, by_classes = (greedy.run(plan).forest.cost(scaled) for plan in greedy.first_plans())
    assert by_classes * scaled.cost_unit == 10 * 1000 + 40
    assert by_name > by_classes


def test_replanning_goes_on_from_an_adopted_plan():
    scaled = preprocess(scale(chained_groups(40))).scaled
    replanner = Replanner(scaled, np.random.default_rng(0), lambda forest: None, lambda plan: None)
    plan, forest = max(replanner.first_packings, key=lambda pair: pair[1].cost(scaled))
    assert replanner.cost < forest.cost(scaled)
    replanner.adopt(plan)
    assert replanner.cost == pytest.approx(forest.cost(scaled))
