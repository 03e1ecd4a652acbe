"""The thesis's four sister problems."""

import random
from dataclasses import replace
from decimal import Decimal
from functools import cache

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve, verify
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.running.solve import solve_spec
from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.variants import with_precedences, with_windows
from ccmlbp_linopy.speed import variants as benchmark
from tests.brute_force import optimum
from tests.modelling.enumeration import least_cost


def cost_of_rule(instance, loads):
    """From the definitions, for the items of each top-level bin in order."""
    if instance.variant == "precedences":
        turns = [(item.name, turn) for turn, load in enumerate(loads) for item in load]
        late = any((a, b) in instance.pairs["precedences"] and s > t for a, s in turns for b, t in turns)
        return None if late else 0
    waiting = 0
    for windows in ([(int(i.data["earliest"]), int(i.data["latest"])) for i in load] for load in loads):
        leaves = max(windows)[0]
        if any(latest < leaves for _, latest in windows):
            return None
        waiting += sum(leaves - earliest for earliest, _ in windows)
    return waiting * instance.scalars["penalty"]


def cost_of_packing(instance, packing):
    rows, loads = {(row.level, row.name, row.copy): row for row in packing}, {}
    items, bins = {i.name: i for i in instance.items}, {(b.level, b.name): b for b in instance.bins}
    for row in (row for row in packing if row.level == 0):
        item = items[row.name]
        for level in range(item.into_level, instance.n_levels + 1):
            row = rows[level, row.parent, row.parent_copy]
        loads.setdefault((instance.bins.index(bins[row.level, row.name]), row.copy), []).append(item)
    of_bins = sum(bins[row.level, row.name].cost for row in packing if row.level)
    return of_bins + cost_of_rule(instance, [loads[turn] for turn in sorted(loads)])


@cache
def enumerated(instance):
    return least_cost(instance, lambda levels: cost_of_rule(instance, [top.items for top in levels[-1]]))


def assert_exact(instance, **arguments):
    result, best = solve(instance, **arguments), enumerated(instance)
    assert (result.status, result.objective) == ("infeasible" if best is None else "optimal", best)
    assert best is None or cost_of_packing(instance, result.packing) == best == result.trace[-1].objective
    assert result.problem is None
    return result


def awkward(variant, seed):
    """With what the generator never makes: quantities, stock, loose items, zero sizes and decimals."""
    rng = random.Random(seed)
    items = [
        Item(f"i{n}", rng.randint(0, 5), None, 1 + (n == 0), into_level=rng.choice([1, 1, 2]))
        for n in range(3)
    ]
    bins = [
        Bin(level, name, rng.randint(4, 9), rng.randint(0, 5), Decimal(rng.randint(1, 40)) / 4, stock)
        for level in (1, 2)
        for name, stock in (("a", 1), ("b", rng.choice([2, None] if level == 2 else [2])))
    ]
    if variant == "precedences":
        return with_precedences(Instance(items, bins), [rng.sample(range(3), 2) for _ in range(2)])
    windows = [(start, start + rng.randint(0, 3)) for start in rng.choices(range(4), k=3)]
    return with_windows(Instance(items, bins), windows, Decimal("0.3"))


@pytest.mark.parametrize("variant", ["precedences", "windows"])
def test_the_fragments_equal_brute_force(variant):
    generated = [generate_instance(6 - n_levels, n_levels, 0, 2, 2, variant) for n_levels in (1, 2, 3)]
    n_binding = 0
    for index, instance in enumerate([*generated, *(awkward(variant, seed) for seed in range(4))]):
        result = assert_exact(instance, model=["tight", "standard", "flow"][index % 3])
        n_binding += result.objective != optimum(replace(instance, variant=None))
    assert n_binding
    assert list(map(benchmark.brute_force, generated)) == list(map(enumerated, generated))


@pytest.mark.parametrize("variant", ["conflicts", "groups"])
def test_the_other_two_are_rules_of_the_order(variant):
    instance = generate_instance(5, 2, 0, 2, 1, variant)
    plain = Instance([Item(item.name, item.size) for item in instance.items], instance.bins)
    assert solve(instance, model="tight").objective == optimum(instance) > optimum(plain)


@pytest.mark.parametrize("variant", ["precedences", "windows"])
def test_auto_solves_them(variant, solver):
    assert_exact(
        awkward(variant, 1) if solver == "highs" else generate_instance(4, 2, 0, 2, 2, variant), solver=solver
    )


def test_auto_takes_its_own_bound_where_the_model_is_out_of_reach():
    plain = Instance([Item("a", 6, quantity=2000), Item("b", 5, quantity=2000)], [Bin(1, "box", 11, 11)])
    result = solve(with_windows(plain, [(0, 1), (0, 2)], 40))
    assert (result.status, result.objective, result.n_variables) == (Status.OPTIMAL, 2000, None)
    result = solve(with_precedences(plain, [(0, 1)]))
    assert result.status is Status.UNSUPPORTED
    assert "too large to build" in result.message and "use the model" not in result.message


def test_arcflow_refuses_them():
    result = solve(generate_instance(4, 1, 0, 0, 1, "windows"), model="arcflow")
    assert result.status is Status.UNSUPPORTED and "cannot take windows" in result.message


def test_the_benchmark_command(capsys):
    assert benchmark.main(["--items", "4", "--levels", "2", "--per-group", "1"]) == 0
    assert capsys.readouterr().out.count("1/1") == 2


def test_auto_fills_the_bins_of_the_plain_optimum_anew_before_it_builds_the_whole_model():
    instance = generate_instance(10, 5, 0, 1, 0, "precedences")
    plain = solve(replace(instance, variant=None, pairs={}))
    result = solve(instance)
    assert not verify(instance, plain.packing).valid
    assert (result.status, result.objective, result.n_variables) == ("optimal", plain.objective, None)


def test_a_solver_is_stopped_once_it_meets_a_bound_that_it_does_not_know():
    instance = generate_instance(12, 2, 0, 1, 0)
    trackers = told, untold = [Tracker(scale(instance), 60) for _ in range(2)]
    told.raise_bound(int(solve(instance).objective / told.cost_unit))
    for tracker in trackers:
        solve_spec(load_spec("standard"), instance, tracker, solver="highs", threads=1, seed=0)
    assert told.cost == untold.cost
    assert told.solver_status != untold.solver_status == "Optimal"
