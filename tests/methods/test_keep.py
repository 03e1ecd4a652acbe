from collections import Counter
from dataclasses import replace

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Placement, Status, result_tables, solve, verify
from ccmlbp_linopy.methods.earlier import remainder
from ccmlbp_linopy.methods.earlier.plan import plan_to_keep
from ccmlbp_linopy.methods.method import Method
from tests.methods.completions import best_completion, random_order, random_partial_packing

BINS = [Bin(1, "box", 10, 10, 1), Bin(2, "pallet", 30, 0, 20)]
KEPT = [
    Placement(0, "a", 0, "box", 4),
    Placement(1, "box", 4, "pallet", 2),
    Placement(2, "pallet", 2, None, None),
]


def assert_is_the_best_completion(instance, kept, result):
    best = best_completion(instance, kept)
    if best is None:
        assert result.status is Status.INFEASIBLE
        return
    assert (result.status, result.objective) == (Status.OPTIMAL, best[1])
    assert max(step.bound or 0 for step in result.trace) == best[1]
    assert set(kept) <= set(result.packing)
    assert verify(instance, result.packing).valid


@pytest.mark.parametrize(("model", "seeds"), [("auto", range(250)), ("tight", range(300, 310))])
def test_costs_and_bounds_agree_with_brute_force(model, seeds):
    seen = Counter()
    for seed in seeds:
        instance, rng = random_order(seed, most_items=7, optional=seed % 4 == 0)
        kept = random_partial_packing(instance, rng, instance.n_items - rng.randint(1, 3))
        result = solve(instance, model=model, keep=kept)
        try:
            assert_is_the_best_completion(instance, kept, result)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}: {result}") from error
        old_bins = {row[:3] for row in kept}
        added = set(result.packing or ()) - set(kept)
        seen["free room"] += any(
            (max(row.level + 1, 1), row.parent, row.parent_copy) in old_bins for row in added
        )
        seen["new bins"] += any(row.level for row in added)
    assert min(seen.values()) >= len(seeds) // 5, seen


def test_an_empty_bin_stays_and_is_paid_for():
    kept = [*KEPT, Placement(1, "box", 0, "pallet", 0), Placement(2, "pallet", 0, None, None)]
    for quantity in (1, 2, 3):
        instance = Instance([Item("a", 6, None, quantity)], BINS)
        assert_is_the_best_completion(instance, kept, solve(instance, keep=kept))


def dock_numbers(instance, result):
    loads = result_tables(instance, result)["loads"]
    return {(row.level, row.bin, row.copy): row.number for row in loads.itertuples()}


def test_bins_keep_their_numbers_through_several_changes():
    items = [Item("a", 4, None, 13), Item("b", 7, None, 3)]
    result = solve(instance := Instance(items, BINS))
    for late in (Item("c", 2, None, 3), Item("d", 10, None, 9), Item("e", 1, None, 30)):
        before, earlier = dock_numbers(instance, result), result
        instance = replace(instance, items=[late, *instance.items])
        result = solve(instance, keep=earlier)
        after = dock_numbers(instance, result)
        assert set(earlier.packing) < set(result.packing)
        assert before.items() <= after.items()
        assert len({(level, number) for (level, _, _), number in after.items()}) == len(after)


def test_a_list_gives_its_own_numbers_and_new_bins_take_the_free_ones():
    rows = [row._asdict() | {"number": number} for row, number in zip(KEPT, (None, 2, 7), strict=True)]
    instance = Instance([Item("a", 6, None, 3)], BINS)
    assert dock_numbers(instance, solve(instance, keep=rows)) == {
        (2, "pallet", 2): 7,
        (1, "box", 4): 2,
        (1, "box", 0): 1,
        (1, "box", 1): 3,
    }


def test_of_many_bins_with_room_only_some_are_offered_and_nothing_false_is_proven(monkeypatch):
    monkeypatch.setattr(remainder, "MOST_BINS_WITH_ROOM", 1)
    kept = [
        row for n in (0, 1) for row in (Placement(0, "a", n, "box", n), Placement(1, "box", n, None, None))
    ]

    def solved(n_new, stock=None):
        return solve(
            Instance([Item("a", 6, None, 2), Item("b", 4, None, n_new)], [Bin(1, "box", 10, 0, 1, stock)]),
            keep=kept,
        )

    assert (solved(1).status, solved(1).objective) == (Status.OPTIMAL, 2)
    assert (solved(2).status, solved(2).objective, solved(2).bound) == (Status.FEASIBLE, 3, 2)
    assert solved(2, stock=2).status is Status.NO_SOLUTION


def test_an_order_that_only_the_kept_plan_makes_impossible_says_so():
    kept = [
        row for n in (0, 1) for row in (Placement(0, "a", n, "box", n), Placement(1, "box", n, None, None))
    ]
    instance = Instance([Item("a", 5, None, 2), Item("b", 10)], [Bin(1, "box", 10, 0, 1, 2)])
    assert solve(instance).status is Status.OPTIMAL
    assert solve(instance, keep=kept).message.startswith("no packing keeps the given plan")
    assert solve(instance, keep=kept, pack_what_fits=True).left == (("b", 1),)


@pytest.mark.parametrize(
    ("item", "rows", "cause"),
    [
        (Item("a", 11), KEPT, r"level 1 bin 'box' \(copy 4\) holds 11, over its capacity of 10"),
        (Item("b", 1), KEPT, r"item 'a' \(copy 0\) is not in the instance"),
        (Item("a", 1, None, 0), KEPT, "item 'a' is packed 1 times, but the order has 0"),
        (Item("a", 1), KEPT[:2], r"is in level 2 bin 'pallet' \(copy 2\), which the packing does not list"),
        (Item("a", 1), [KEPT[0], 7], "keep, row 2 must be a Placement or a dictionary, not int"),
        (Item("a", 1), 7, "keep must be a result, the path of a packing list, or its rows"),
    ],
)
def test_a_plan_that_cannot_be_kept_is_refused_with_its_place_and_cause(item, rows, cause):
    with pytest.raises(InputError, match=cause):
        solve(Instance([item], BINS), keep=rows)


def test_a_method_that_moves_a_kept_thing_is_caught(monkeypatch):
    from ccmlbp_linopy.methods.auto import auto_method

    def forgetful(_, instance, request):
        return Method(auto_method(instance, replace(request, start=None, keep=False)).run)

    monkeypatch.setattr("ccmlbp_linopy.methods.earlier.keeping.keeping_method", forgetful)
    kept = [*KEPT, Placement(0, "a", 1, "box", 5), Placement(1, "box", 5, "pallet", 2)]
    result = solve(Instance([Item("a", 1, None, 2)], BINS), keep=kept)
    assert (result.status, "changes the kept plan" in result.message) == (Status.ERROR, True)


def test_a_start_is_used_only_if_it_holds_the_kept_plan():
    instance = Instance([Item("a", 6), Item("b", 6)], BINS)
    start = [*KEPT, Placement(0, "b", 0, "box", 5), Placement(1, "box", 5, "pallet", 2)]
    assert solve(instance, keep=KEPT, start=start, time_limit=1e-9).objective == 22
    said = solve(instance, keep=KEPT, start=start[2:]).notes[0]
    assert "it changes the plan that is to be kept" in said


@pytest.mark.parametrize(
    ("late", "cost"),
    [
        ([Item("b", 10)], 22),  # a new box fills the pallet exactly
        ([Item("b", 10), Item("pole", 11, into_level=2)], 42),
        ([Item("b", 4)], 21),
    ],
)
def test_free_room_is_used_to_the_last_unit(late, cost):
    bins = [BINS[0], Bin(1, "crate", 10, 15, 9), replace(BINS[1], capacity=20)]
    instance = Instance([Item("a", 6), *late], bins)
    result = solve(instance, keep=KEPT)
    assert (result.status, result.objective) == (Status.OPTIMAL, cost)


def test_a_loose_item_uses_room_that_is_too_small_for_a_box():
    items = [Item("a", 6), Item("b", 10), Item("mat", 5, into_level=2)]
    bins = [BINS[0], replace(BINS[1], capacity=15), Bin(2, "dolly", 10, 0, 3)]
    assert solve(Instance(items, bins), keep=KEPT).objective == 25
    assert solve(Instance([items[0], items[2]], bins), keep=KEPT).objective == 21


def test_bins_that_can_take_nothing_are_left_out_of_the_restated_order():
    instance = Instance([Item("a", 6), Item("b", 5)], BINS)
    rest = remainder.Remainder(instance, plan_to_keep(KEPT, instance).forest)
    assert [(bin_.name, bin_.capacity) for bin_ in rest.instance.bins if bin_ not in BINS] == [
        ("kept pallet 1", 20)
    ]
