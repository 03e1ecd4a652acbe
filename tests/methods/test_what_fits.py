import time
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Status, solve, verify
from ccmlbp_linopy.methods import what_fits
from ccmlbp_linopy.methods.method import Method
from tests.brute_force import optimum
from tests.methods.completions import best_completion, random_order, random_partial_packing, shortfall

VAN = Bin(1, "van", 10, 0, 100, available=1)


def assert_is_best(instance, result, kept=()):
    verdict = verify(instance, result.packing, pack_what_fits=True)
    assert (verdict.valid, verdict.cost, verdict.left) == (True, result.objective, result.left)
    least_left, cost = best_completion(instance, kept, pack_what_fits=True)
    assert (shortfall(instance, result.left), result.objective) == (least_left, cost)
    assert max(step.bound or 0 for step in result.trace) <= cost
    assert result.status is Status.OPTIMAL


def test_the_enumeration_agrees_with_the_other_one():
    for seed in range(30):
        instance, _ = random_order(seed, most_items=3)
        best = best_completion(instance)
        assert (best and best[1]) == optimum(instance), seed


@pytest.mark.parametrize(("model", "seeds"), [("auto", range(80)), ("tight", range(100, 106))])
def test_the_least_size_and_then_the_least_cost_agree_with_brute_force(model, seeds):
    seen = Counter()
    for seed in seeds:
        instance, rng = random_order(seed, most_items=5, optional=seed % 3 == 0, scarce=True)
        earlier = random_partial_packing(instance, rng, 2)
        plans = rng.choice([{}, {}, {"start": earlier}, {"keep": earlier}])
        result = solve(instance, model=model, pack_what_fits=True, **plans)
        assert_is_best(instance, result, plans.get("keep", ()))
        seen[any(shortfall(instance, result.left)), bool(result.packing)] += 1
    assert seen[True, True] >= len(seeds) // 6, seen


def test_the_bound_holds_where_penalties_must_be_rounded(monkeypatch):
    monkeypatch.setattr(what_fits, "_MOST_PENALTY_PAID", 7)
    monkeypatch.setattr(what_fits, "_MOST_PENALTY_IN_ALL", 9)
    n_open = 0
    for seed in range(60):
        instance, _ = random_order(seed, most_items=4, scarce=True)
        result = solve(instance, pack_what_fits=True)
        least_left, cost = best_completion(instance, pack_what_fits=True)
        assert (result.bound or 0) <= cost, seed
        if result.status is Status.OPTIMAL:
            assert (shortfall(instance, result.left), result.objective) == (least_left, cost), seed
        else:
            assert result.status is Status.FEASIBLE, seed
            n_open += 1
    assert n_open


def test_size_comes_before_cost_and_no_penalty_is_in_the_cost():
    bins = [VAN, Bin(1, "taxi", 1, 0, Decimal("99999.99"), available=1)]
    result = solve(
        Instance([Item("a", 6), Item("b", 5, None, 2), Item("c", 1, None, 2)], bins), pack_what_fits=True
    )
    assert (result.status, result.objective) == (Status.OPTIMAL, Decimal("100099.99"))
    assert dict(result.left) == {"a": 1, "c": 1}


def test_vast_fine_sizes_and_costs_do_not_overflow():
    items = [Item(name, 6 * 10**16 + n) for n, name in enumerate("abc")]
    result = solve(
        Instance(items, [Bin(1, "van", 10**17, 0, 10**12 + 1, 2), Bin(1, "cart", 1, 0, 1)]),
        pack_what_fits=True,
    )
    assert (result.objective, len(result.left)) == (2 * 10**12 + 2, 1)
    assert result.status is Status.FEASIBLE or result.left == (("a", 1),)


def test_an_order_that_fits_gets_the_same_answer_as_without_the_flag():
    items = [
        Item("a", 4, None, 5),
        Item("cheap", 9, cost_if_left=1),
        Item("label", 0, apart_from=["a", "cheap"]),
    ]
    instance = Instance(items, [replace(VAN, available=9)])
    plain, result = solve(instance), solve(instance, pack_what_fits=True)
    assert (result.status, result.objective, result.left) == (Status.OPTIMAL, 401, (("cheap", 1),))
    assert result.packing == plain.packing


def test_items_with_no_size_are_counted_instead():
    items = [
        Item(name, 0, None, n, measures={"weight": kg}) for name, n, kg in (("anvil", 1, 9), ("brick", 4, 3))
    ]
    result = solve(Instance(items, [replace(VAN, max_measures={"weight": 10})]), pack_what_fits=True)
    assert (result.status, dict(result.left)) == (Status.OPTIMAL, {"anvil": 1, "brick": 1})


def test_lines_that_fit_nowhere_are_left_and_the_rest_is_an_ordinary_order():
    items = [Item("sofa", 11, None, 2), Item("a", 3, None, 7), Item("piano", 40), Item("b", 2, None, 4)]
    instance = Instance(items, [replace(VAN, available=None)])
    assert "'piano' (size 40) fits no level 1 bin" in solve(instance).message
    assert "--pack-what-fits" in solve(instance).message
    for model in ("auto", "arcflow"):
        result = solve(instance, model=model, pack_what_fits=True)
        assert (result.status, result.objective, result.left) == (
            Status.OPTIMAL,
            300,
            (("sofa", 2), ("piano", 1)),
        )


@pytest.mark.parametrize(("units", "doubt"), [({}, "5"), ({"size": "l"}, "5 l")])
def test_an_unproven_size_is_not_optimal_whatever_the_cost(monkeypatch, units, doubt):
    minimise = what_fits._Stages._minimise_size

    def without_a_bound(stages):
        minimise(stages)
        stages._least_shortfall = 1

    monkeypatch.setattr(what_fits._Stages, "_minimise_size", without_a_bound)
    result = solve(Instance([Item("a", 7), Item("b", 6)], [VAN], units=units), pack_what_fits=True)
    assert (result.status, result.objective, result.bound) == (Status.FEASIBLE, 100, 100)
    assert result.message == f"another packing might leave less behind, by a size of up to {doubt}"


def test_a_variant_may_fit_whole_but_cannot_leave_items():
    instance = Instance(
        [Item("a", 7), Item("b", 3)], [VAN], variant="precedences", pairs={"precedences": [("a", "b")]}
    )
    assert solve(instance, pack_what_fits=True).status is Status.OPTIMAL
    result = solve(replace(instance, bins=[replace(VAN, capacity=9)]), pack_what_fits=True)
    assert (result.status, "cannot be left under a variant" in result.message) == (Status.UNSUPPORTED, True)


def test_a_method_that_finds_no_whole_packing_is_stopped_in_time_to_leave_something(monkeypatch):
    from ccmlbp_linopy.methods import auto

    real = auto.auto_method

    def search_in_vain(tracker):
        while not tracker.finished:
            time.sleep(0.01)

    def undecided_if_whole(instance, request):
        is_whole = all(item.cost_if_left is None for item in instance.items)
        return Method(search_in_vain) if is_whole else real(instance, request)

    monkeypatch.setattr(auto, "auto_method", undecided_if_whole)
    monkeypatch.setattr(what_fits, "_SHARE_TO_FIND_A_WHOLE_PACKING", 0.001)
    items = [Item("a", 7, None, 2), Item("b", 4)]
    instance = Instance(items, [replace(VAN, available=2), Bin(1, "bike", 3, 0, 1, 9)])
    monkeypatch.setattr(what_fits, "explain_infeasible", lambda _: None)
    result = solve(instance, pack_what_fits=True)
    assert (result.status, result.left) == (Status.OPTIMAL, (("b", 1),))


def test_the_cost_of_room_for_the_packed_size_is_a_bound():
    n_positive = 0
    for seed in range(80):
        instance, _ = random_order(seed, most_items=4, optional=seed % 3 == 0, scarce=seed % 2 == 0)
        (size_left, _), cost = best_completion(instance, pack_what_fits=True)
        bound = what_fits._cost_of_room(instance, size_left)
        assert bound <= cost, seed
        n_positive += bound > 0
    assert n_positive > 20
    assert what_fits._cost_of_room(Instance([Item("a", 4, None, 9)], [replace(VAN, available=3)]), 16) == 200


def test_an_order_that_fits_is_solved_once_as_it_is_and_another_leaves_time_for_its_cost(monkeypatch):
    from ccmlbp_linopy.methods import auto

    real, solves = auto.auto_method, []

    def recorded(instance, request):
        def run(tracker):
            real(instance, request).run(tracker)
            solves.append((instance, tracker))

        return Method(run)

    monkeypatch.setattr(auto, "auto_method", recorded)
    fitting = Instance([Item("a", 5, None, 2)], [VAN])
    solve(fitting, pack_what_fits=True, time_limit=1000)
    assert [(instance, tracker.time_limit > 900) for instance, tracker in solves] == [(fitting, True)]
    solves.clear()
    solve(replace(fitting, items=[Item("a", 4, None, 3)]), pack_what_fits=True, time_limit=1000)
    assert [tracker.time_limit > 900 for _, tracker in solves] == [False, True]
