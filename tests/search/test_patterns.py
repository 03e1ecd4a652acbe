import random
from itertools import product

import numpy as np
import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.patterns.pricing import EFFORTS, KnapsackPricer
from ccmlbp_linopy.search.preprocess import preprocess
from ccmlbp_linopy.speed.families import cut_list
from tests.brute_force import instance_with_rules, optimum
from tests.search.helpers import RULE_SETS, assert_valid, finish

ONE_LEVEL_RULES = [
    tuple(rule for rule in rules if rule != "into_level") for rules in RULE_SETS if rules != ("into_level",)
]


def one_level(seed, rules, **options):
    instance = instance_with_rules(seed, rules, **options)
    names = {bin_.name for bin_ in instance.levels[0]}
    if all(set(item.allowed_bins) <= names for item in instance.items):
        return Instance(instance.items, instance.levels[0])
    return None


def value_of(scaled, kind, copies, profits, fees):
    """Of a pattern, or None if it breaks a rule."""
    items, bins, held = scaled.items, scaled.levels[0], np.flatnonzero(copies)
    vertices = np.repeat(items.vertex, copies).tolist()
    pairs = {(u, v) for i, u in enumerate(vertices) for j, v in enumerate(vertices) if i != j}
    if (
        (copies > items.count).any()
        or items.size @ copies > bins.capacity[kind]
        or (copies @ items.measures > bins.limits[kind]).any()
        or len(set(items.item_class[held]) - {-1}) > bins.class_limit[kind]
        or not bins.admits[kind, items.access[held]].all()
        or pairs & set(map(tuple, scaled.conflicts.tolist()))
    ):
        return None
    own_fee = bins.group_cost[kind] - bins.group_cost.min()
    return profits @ copies - sum(fees[group] + own_fee for group in set(items.group[held]) - {-1})


@pytest.mark.parametrize("rules", ONE_LEVEL_RULES, ids="+".join)
@pytest.mark.parametrize("most_work", [3, 100_000])
def test_the_knapsack_against_every_pattern(rules, most_work):
    effort = EFFORTS[0]._replace(search_work=most_work)
    n_checked = 0
    for seed in range(40):
        instance = one_level(seed, rules, most_items=7, extreme=seed % 3 == 0)
        if not (reduced := instance and preprocess(scale(instance))):
            continue
        scaled, rng = reduced.scaled, np.random.default_rng(seed)
        items, bins = scaled.items, scaled.levels[0]
        profits, fees = rng.uniform(0, 30, len(items)), rng.uniform(0, 20, scaled.n_groups)
        found = KnapsackPricer(scaled, items, bins).solve(profits, fees, np.zeros(len(bins)), effort)
        reported = np.zeros(len(bins))
        for pattern in np.unique(found.entries[:, 0]):
            _, kinds, held, copies = found.entries[found.entries[:, 0] == pattern].T
            value = value_of(
                scaled, kinds[0], np.bincount(held, copies, len(items)).astype(int), profits, fees
            )
            reported[kinds[0]] = max(reported[kinds[0]], value)
        for kind in range(len(bins)):
            patterns = product(*(range(count + 1) for count in items.count))
            best = max(value_of(scaled, kind, np.array(copies), profits, fees) or 0 for copies in patterns)
            assert found.most[kind] >= best, seed
            if most_work > 3:
                assert found.is_exact
                assert found.most[kind] == pytest.approx(best, abs=1e-6) == reported[kind], seed
        n_checked += 1
    assert n_checked > 8


@pytest.mark.parametrize("rules", ONE_LEVEL_RULES, ids="+".join)
def test_dives_give_valid_packings_and_mostly_the_optimum(rules):
    is_reached = []
    for seed in range(30):
        instance = one_level(seed, rules, most_items=7)
        if reduced := instance and preprocess(scale(instance)):
            best = optimum(instance)
            forest = finish(
                Diver(reduced.scaled, "highs", np.random.default_rng(0)).best_of_first(0.01), 0.05
            )
            if isinstance(forest, Forest):
                assert_valid(instance, reduced, forest)
            if best is not None:
                is_reached.append(
                    isinstance(forest, Forest)
                    and forest.cost(reduced.scaled) * reduced.scaled.cost_unit == best
                )
    assert np.mean(is_reached) >= 0.7


@pytest.mark.parametrize("solver", ["highs", "cplex"])
def test_a_dive_finds_triplets_that_fill_every_bin(solver):
    pytest.importorskip({"highs": "highspy"}.get(solver, solver))
    rng, sizes = random.Random(1), []
    for _ in range(20):
        first = rng.randint(380, 490)
        second = rng.randint(250, (1000 - first) // 2)
        sizes += [first, second, 1000 - first - second]
    instance = Instance(
        [Item(str(index), size) for index, size in enumerate(sizes)], [Bin(1, "bin", 1000, 1)]
    )
    diver = Diver(preprocess(scale(instance)).scaled, solver, np.random.default_rng(0))
    assert len(finish(diver.best_of_first(1)).kind[1]) == 20


def test_a_cut_list_agrees_with_the_arc_flow_model():
    instance = cut_list(5000, 6, 2, 0)
    ours, theirs = solve(instance), solve(instance, model="arcflow")
    assert (ours.status, theirs.status, ours.objective) == (Status.OPTIMAL, Status.OPTIMAL, theirs.objective)
