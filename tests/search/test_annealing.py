from dataclasses import replace

import numba
import numpy as np
import pytest

from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.constructing.greedy import Greedy, spread
from ccmlbp_linopy.search.improving.annealing import (
    initial_settings,
    move_table,
    run_annealing,
    set_penalties,
)
from ccmlbp_linopy.search.improving.draft import build_draft, to_forest
from ccmlbp_linopy.search.improving.kernels.annealing import propose_move
from ccmlbp_linopy.search.improving.kernels.edits import apply_move
from ccmlbp_linopy.search.improving.kernels.moves import price_move
from ccmlbp_linopy.search.parameters import DEFAULTS, Schedule
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess
from tests.brute_force import instance_with_rules, optimum, with_costs_if_left
from tests.search.helpers import RULE_SETS, assert_valid, finish, planted


@numba.njit(_nrt=False, error_model="numpy")
def random_move(draft, random, settings, move_type, sets):
    """Make a move whatever it costs, and return its price."""
    is_found, a, b = propose_move(draft, random, settings[0], move_type)
    if not is_found:
        return 0.0
    price = price_move(draft, a, b, sets, settings[0], np.inf)
    if price == np.inf:
        return 0.0
    apply_move(draft, a, b)
    return price


def energy(draft, scaled, tidy_label, setting):
    """From the parents and kinds alone, and the rules as `scaled` states them. Every weight is 1."""
    forest, total = to_forest(draft, best=False), 0.0
    total += scaled.cost_of_leaving(forest.left(scaled))
    tidy_label = tidy_label[: len(forest.kind[0])]
    items, conflicts = scaled.items.take(forest.kind[0]), set(map(tuple, scaled.conflicts.tolist()))
    gross, sizes = np.zeros((0, scaled.n_measures), int), np.zeros(0, int)
    for level, (bins, holder) in enumerate(zip(scaled.levels, forest.holders(), strict=True), start=1):
        kinds, nested = forest.kind[level], []
        for index, kind in enumerate(kinds):
            inside = holder == index
            direct = inside & (items.into_level == level)
            children = forest.parent[level - 1] == index if level > 1 else np.zeros(0, bool)
            free = bins.capacity[kind] - items.size[direct].sum() - sizes[children].sum()
            total += bins.cost[kind] * (
                1 - setting["slack_reward"] * (max(free, 0) / max(bins.capacity[kind], 1)) ** 2
            )
            nested.append(items.measures[direct].sum(axis=0) + gross[children].sum(axis=0))
            total += (
                max(-free, 0)
                + np.maximum(nested[-1] - bins.limits[kind], 0) @ draft.measures.unit_penalty[level]
            )
            classes, groups, lists, vertices, products = (
                set(label[inside].tolist()) - {-1}
                for label in (items.item_class, items.group, items.access, items.vertex, tidy_label)
            )
            total += max(len(classes) - bins.class_limit[kind], 0) + setting["mixing"] * len(classes)
            total += len(groups) * bins.group_cost[kind] + 3 * len(products) * setting["disorder_weight"]
            total += sum(not bins.admits[kind, access] for access in lists)
            total += sum(any((min(u, v), max(u, v)) in conflicts for v in vertices) for u in vertices)
        gross, sizes = (
            np.reshape(nested, (len(kinds), scaled.n_measures)) + bins.measures[kinds],
            bins.size[kinds],
        )
    return total


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_a_priced_change_equals_a_recomputed_one(rules):
    n_moves = 0
    for seed in range(12):
        instance = instance_with_rules(seed, rules, most_items=12)
        order = scale(with_costs_if_left(instance, seed) if seed >= 8 else instance)
        if not packable_counts(order).any() or (reduced := preprocess(order)) is None:
            continue
        scaled, rng = reduced.scaled, np.random.default_rng(seed)
        scaled = replace(scaled, conflicts=scaled.conflicts[scaled.conflicts[:, 0] != scaled.conflicts[:, 1]])
        label = rng.integers(-1, 3 if seed % 2 and seed < 8 else 0, scaled.n_items)
        draft = build_draft(scaled, spread(scaled), [(label, 3)] if seed % 2 and seed < 8 else [])
        set_penalties(draft, Schedule(), resets=True)
        draft.nodes["load_weight"] = draft.nodes["class_weight"] = draft.standings["clash_weight"] = 1
        settings, table = initial_settings(draft, Schedule(pull=0)), move_table(draft)
        settings["mixing"], settings["disorder_weight"] = 0.25, 0.5
        random, sets = (
            rng.integers(2**64, size=1, dtype=np.uint64),
            np.zeros((4, draft.classes.shape[2]), np.uint64),
        )
        before = energy(draft, scaled, label, settings[0])
        for move_type in rng.choice(table, 80):
            price = random_move(draft, random, settings, move_type, sets)
            after = energy(draft, scaled, label, settings[0])
            assert price == pytest.approx(after - before, abs=1e-5), seed
            assert draft.totals[0]["cost"] == to_forest(draft, best=False).cost(scaled)
            before, n_moves = after, n_moves + (price != 0)
    assert n_moves > 100


def anneal(scaled, start, n_steps, schedule, found):
    run = run_annealing(
        build_draft(scaled, start), n_steps, schedule, np.random.default_rng(0), found.append, lambda: np.inf
    )
    return finish(run)


@pytest.mark.parametrize("rules", RULE_SETS, ids="+".join)
def test_from_a_heap_it_reports_only_valid_packings_and_mostly_reaches_the_optimum(rules):
    is_reached = []
    for seed in range(30):
        instance, found = instance_with_rules(seed, rules, extreme=seed % 10 == 0), []
        if (reduced := preprocess(scale(instance))) is None:
            continue
        last, is_packed = anneal(reduced.scaled, spread(reduced.scaled), 30_000, Schedule(), found)
        assert is_packed == bool(found)
        for forest in found:
            assert_valid(instance, reduced, forest)
        if (best := optimum(instance)) is not None and seed % 10:
            is_reached.append(is_packed and last.cost(reduced.scaled) * reduced.scaled.cost_unit == best)
    assert np.mean(is_reached) >= 0.8


def test_it_improves_the_greedy_packing():
    instance = generate_instance(150, 3, 100, 0, 1)
    reduced = preprocess(scale(instance))
    greedy = Greedy(reduced.scaled)
    start = greedy.run(greedy.first_plans()[0]).forest
    best, is_packed = anneal(reduced.scaled, start, 1_000_000, Schedule(), [])
    assert is_packed
    assert_valid(instance, reduced, best)
    assert best.cost(reduced.scaled) < 0.95 * start.cost(reduced.scaled)


def test_with_a_frozen_stock_it_finds_planted_packings():
    selections = [preprocess(scale(planted(seed, 20, 3, 9, slack=2))).scaled for seed in range(10)]
    assert (
        sum(
            anneal(scaled, spread(scaled), 300_000, DEFAULTS.improving.frozen, [])[1] for scaled in selections
        )
        >= 8
    )
