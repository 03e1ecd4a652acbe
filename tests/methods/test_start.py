from dataclasses import replace

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Placement, Status, solve, verify
from ccmlbp_linopy.methods.earlier import repair
from ccmlbp_linopy.methods.earlier.plan import plan_to_keep, plan_to_start_from
from ccmlbp_linopy.problem.packing import Position
from tests.brute_force import optimum
from tests.methods.completions import random_order, random_partial_packing


def rows_of(plan):
    return [row for rows in plan.rows for row in rows] if plan else []


def test_any_out_of_date_packing_becomes_a_valid_part_of_itself(monkeypatch):
    n_cut = 0
    for seed in range(300):
        monkeypatch.setattr(repair, "_MOST_ROUNDS", 30 if seed % 5 else 0)
        today, rng = random_order(seed, most_items=9)
        loose = [
            Item(item.name, 0, None, item.quantity + 1, into_level=item.into_level) for item in today.items
        ]
        yesterday = Instance([*loose, Item("gone", 0)], [Bin(b.level, b.name, 1, 0) for b in today.bins])
        rows = random_partial_packing(yesterday, rng, 9)
        rows = [row for row in [*rows, rows[0]] if rng.random() < 0.95]
        if plan := plan_to_start_from(rows, today):
            assert set(rows_of(plan)) <= set(rows), seed
            assert verify(today, plan.forest.to_packing(today), pack_what_fits=True).valid, seed
            assert list(map(len, plan.forest.without_empty_bins().kind)) == list(map(len, plan.rows)), seed
            n_cut += 1
    assert n_cut > 100


def test_a_start_changes_no_optimum():
    for seed in range(60):
        instance, rng = random_order(seed, most_items=5)
        result = solve(instance, start=random_partial_packing(instance, rng, rng.randint(1, 5)))
        assert result.status in (Status.OPTIMAL, Status.INFEASIBLE), seed
        assert (result.objective, result.notes) == (optimum(instance), ()), seed


BOX = Bin(1, "box", 10, 0, 1)
IN_BOXES = [
    *(Placement(0, "a", n, "box", 7) for n in range(5)),
    Placement(0, "b", 0, "box", 3),
    *(Placement(1, "box", n, None, None) for n in (3, 7)),
]


@pytest.mark.parametrize("model", ["auto", "standard"])
def test_a_valid_start_is_returned_even_with_no_time_and_stays_as_it_is_at_equal_cost(model):
    instance = Instance([Item("a", 2, None, 5), Item("b", 2)], [BOX])
    for seconds in (1e-9, 60):
        result = solve(instance, model=model, start=IN_BOXES, time_limit=seconds)
        assert set(result.packing) == set(IN_BOXES)
    assert result.status is Status.OPTIMAL


def test_only_as_much_is_dropped_as_is_needed_and_the_result_says_what():
    instance = Instance([Item("a", "2.5", None, 5), Item("c", 10)], [BOX])
    assert set(rows_of(plan_to_start_from(IN_BOXES, instance))) == {*IN_BOXES[:4], IN_BOXES[-1]}
    assert solve(instance, start=IN_BOXES).notes == (
        "start: dropped 2 of its 6 items and 1 of its 2 bins: item 'b' (copy 0) is not in the instance; "
        "level 1 bin 'box' (copy 7) holds 12.5, over its capacity of 10",
    )


def test_unchanged_bins_keep_their_copies_and_numbers():
    rows = [row._asdict() | {"number": row.copy + 10} for row in IN_BOXES]
    items = [Item("a", 2, None, 5), Item("b", 9), Item("c", 10)]
    result = solve(Instance(items, [BOX]), start=rows)
    assert set(IN_BOXES) < set(result.packing)
    assert result.numbers == {(1, "box", 3): 13, (1, "box", 7): 17}


def test_a_result_without_a_packing_is_no_start():
    impossible = Instance([Item("a", 11)], [BOX])
    with pytest.raises(InputError, match="start: this result has no packing; its status is infeasible"):
        solve(impossible, start=solve(impossible))


def tower(names):
    rows = [Placement(0, name, 0, "crate", 0)._asdict() for name in names]
    rows = [row | Position("0.5", 0, 2 * z, 2, 2, 2, z)._asdict() for z, row in enumerate(rows)]
    return [*rows, Placement(1, "crate", 0, None, None)._asdict()]


def cubes(names):
    items = [Item(name, length=2, width=2, height=2) for name in names]
    return Instance(items, [Bin(1, "crate", length=3, width=2, height=8)])


def test_with_shapes_positions_stay_and_what_loses_its_support_goes_too():
    plan = plan_to_start_from(tower("abcd"), cubes("acd"))
    assert [row.name for row in rows_of(plan)] == ["a", "crate"]
    assert plan.forest.to_positions() == ((0.5, 0, 0, 2, 2, 2, 0), None)
    assert len(rows_of(plan_to_start_from(tower("abcd"), cubes("abcd")))) == 5


def test_with_shapes_a_plan_needs_its_positions():
    bare = [{key: row[key] for key in Placement._fields} for row in tower("ab")]
    assert plan_to_start_from(bare, cubes("ab")) is None
    with pytest.raises(InputError, match="it has no positions, and shapes are in force"):
        plan_to_keep(bare, cubes("ab"))
    with pytest.raises(InputError, match=r"item 'b' \(copy 0\) floats"):
        plan_to_keep(tower("ab")[1:], cubes("ab"))
    assert len(rows_of(plan_to_keep(bare, replace(cubes("ab"), shapes=False)))) == 3


def test_under_a_variant_a_start_is_repaired_and_priced_by_its_rules():
    rows = [
        Placement(0, name, copy, "box", box) for name, copy, box in (("a", 0, 0), ("b", 0, 1), ("a", 1, 2))
    ]
    rows += [Placement(1, "box", n, None, None) for n in range(3)]
    items = [
        Item("a", 1, None, 2, data={"earliest": 1, "latest": 9}),
        Item("b", 1, data={"earliest": 4, "latest": 9}),
    ]
    ordered = Instance(items, [BOX], variant="precedences", pairs={"precedences": [("a", "b")]})
    assert set(rows_of(plan_to_start_from(rows, ordered))) == {*rows[:2], *rows[3:5]}

    together = [*(row._replace(parent_copy=0) for row in rows[:3]), rows[3]]
    timed = Instance(items, [BOX], variant="windows", scalars={"penalty": "0.5"})
    assert solve(timed, start=together, time_limit=1e-9).objective == 4
    assert solve(timed, start=together).objective == 2
    assert solve(timed, keep=together).status is Status.UNSUPPORTED


def test_a_method_that_ignores_the_start_cannot_replace_it_at_equal_cost(monkeypatch):
    from ccmlbp_linopy.methods import auto

    real = auto.auto_method
    monkeypatch.setattr(
        auto, "auto_method", lambda instance, request: real(instance, replace(request, start=None))
    )
    instance = Instance([Item("a", 2, None, 5), Item("b", 2)], [BOX])
    halves = [row._replace(parent_copy=3) if row.name == "a" and row.copy > 2 else row for row in IN_BOXES]
    assert set(solve(instance, start=halves).packing) == set(halves)
