import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import pytest

from ccmlbp_linopy import Bin, InputError, Instance, Item, Placement, verify
from ccmlbp_linopy.problem.packing import Position


def thing(name, length, width, height, weight=0, **fields):
    return Item(name, length=length, width=width, height=height, measures={"weight": weight}, **fields)


def crate(length=10, width=10, height=10, **fields):
    return Bin(1, "crate", 10**9, length=length, width=width, height=height, **fields)


def at(item, x=0, y=0, z=0, extent=None, step=None):
    return item, (x, y, z, *(extent or item.sides)), step


def violations(*placed, bin_=None):
    """The steps are in the order given, unless a thing has its own."""
    rows = [Placement(0, item.name, 0, "crate", 0) for item, _, _ in placed]
    positions = [
        Position(*box, index if step is None else step) for index, (_, box, step) in enumerate(placed)
    ]
    instance = Instance([item for item, _, _ in placed], [bin_ or crate()])
    verdict = verify(instance, [*rows, Placement(1, "crate", 0, None, None)], positions=[*positions, None])
    assert verdict.notes == ()
    return [
        text.removeprefix("in level 1 bin 'crate' (copy 0), ").replace(" (copy 0)", "")
        for text in verdict.violations
    ]


A, B, C = thing("a", 4, 4, 2, 6), thing("b", 4, 4, 2, 6), thing("c", 4, 4, 2, 6)


@pytest.mark.parametrize(
    ("axis", "side", "room"), [("x", "length", 6), ("y", "width", 6), ("z", "height", 8)]
)
def test_a_thing_may_touch_each_wall_but_not_pass_it(axis, side, room):
    post = [at(thing("post", 4, 4, 8))] if axis == "z" else []
    assert violations(*post, at(A, **{axis: room})) == []
    assert violations(at(A, **{axis: room + Decimal("0.001")})) == [
        f"item 'a' sticks out of its bin's {side} by 0.001"
    ]
    assert violations(at(A, **{axis: -1})) == [f"item 'a' sticks out of its bin's {side} by 1"]


@pytest.mark.parametrize(("axis", "apart"), [("x", 4), ("y", 4), ("z", 2)])
def test_things_may_touch_but_not_overlap(axis, apart):
    assert violations(at(A), at(B, **{axis: apart})) == []
    assert violations(at(A), at(B, **{axis: apart - Decimal("1e-15")})) == ["item 'b' overlaps item 'a'"]


@pytest.mark.parametrize(
    ("rotation", "extents"),
    [
        ("any", {"123", "132", "213", "231", "312", "321"}),
        ("upright", {"123", "213"}),
        ("none", {"123"}),
        ("length", {"231", "321"}),
        ("width", {"132", "312"}),
        ("height|width", {"123", "213", "132", "312"}),
    ],
)
def test_a_rotation_allows_exactly_its_turns(rotation, extents):
    item = thing("a", 1, 2, 3, rotation=rotation)
    allowed = {sides for sides in product((1, 2, 3), repeat=3) if not violations(at(item, extent=sides))}
    assert {"".join(map(str, sides)) for sides in allowed} == extents


def test_support_is_a_least_share_that_several_tops_may_add_up_to():
    assert violations(at(A), at(B, x=1, z=2), bin_=crate(support="0.75")) == []
    assert violations(at(A), at(B, x=1, z=2), bin_=crate(support="0.76")) == [
        "item 'b' rests on 75.0% of its base, but its bin's support is 0.76"
    ]
    assert violations(at(A), at(B, x=4), at(C, x=2, z=2), bin_=crate(support=1)) == []
    lower = thing("b", 4, 4, Decimal("1.999"))
    assert "50.0%" in violations(at(A), at(lower, x=4), at(C, x=2, z=2))[0]


def test_nothing_floats_even_with_no_support_rule():
    assert violations(at(A), at(B, x=Decimal("3.99"), z=2), bin_=crate(support=0)) == []
    for place in ({"x": 4, "z": 2}, {"y": 4, "z": 2}, {"z": Decimal("2.01")}):
        assert violations(at(A), at(B, **place), bin_=crate(support=0)) == ["item 'b' floats"]


def test_a_load_is_passed_down_in_proportion_to_the_areas():
    def faults(left, right):
        bases = at(replace(A, top_load=left)), at(replace(B, top_load=right), x=4)
        return violations(*bases, at(C, x=1, z=2), at(thing("d", 1, 1, 1, 2), x=1, z=4))

    assert faults(6, 2) == []
    assert faults("5.999", 2) == ["item 'a' carries 6, over its top load of 5.999"]
    assert faults(6, "1.999") == ["item 'b' carries 2, over its top load of 1.999"]


def test_a_top_load_of_0_bars_even_what_weighs_nothing():
    assert violations(at(replace(A, top_load=0)), at(thing("b", 1, 1, 1), z=2)) == [
        "item 'a' may carry nothing, but carries item 'b'"
    ]
    assert violations(at(replace(A, top_load=0)), at(B, x=4)) == []


def test_steps_differ_and_follow_what_each_thing_rests_on():
    assert violations(at(A, step=9), at(B, x=4, step=-3), at(C, z=2, step=10)) == []
    assert violations(at(A, step=2), at(B, z=2, step=1)) == [
        "item 'b' is loaded before what it rests on: item 'a'"
    ]
    assert "shares its step 1" in violations(at(A, step=1), at(B, x=4, step=1))[0]


def stacked_pallets(weights=(5, 5), **pallet):
    """Two pallets in a truck, one on the other, each with one case in one carton."""
    bins = [
        Bin(1, "carton", length=2, width=2, height=2, measures={"weight": 1}),
        Bin(2, "pallet", length=4, width=3, height=2, outer_height=3, measures={"weight": 10}, **pallet),
        Bin(3, "truck", length=4, width=4, height=6),
    ]
    items = [thing(f"case {n}", 2, 2, 2, weight) for n, weight in enumerate(weights)]
    rows, positions = [Placement(3, "truck", 0, None, None)], [None]
    for n in (0, 1):
        rows += [Placement(0, f"case {n}", 0, "carton", n), Placement(1, "carton", n, "pallet", n)]
        rows.append(Placement(2, "pallet", n, "truck", 0))
        positions += [Position(0, 0, 0, 2, 2, 2, 1)] * 2 + [Position(0, 0, 3 * n, 4, 3, 3, n)]
    return Instance(items, bins), rows, positions


@pytest.mark.parametrize(
    ("pallet", "fault"),
    [
        ({}, None),
        ({"top_load": 18}, None),
        ({"top_load": "17.9"}, "carries 18, over its top load of 17.9"),
        ({"open": True}, "may carry nothing"),
        ({"open": True, "top_load": 18}, None),
        ({"outer_width": 4}, "stands as 4 x 3 x 3, which its sides"),
    ],
)
def test_a_bin_takes_its_outer_sides_and_presses_with_its_gross_weight(pallet, fault):
    instance, rows, positions = stacked_pallets((1, 7), **pallet)
    found = verify(instance, rows, positions=positions).violations
    assert found == () if fault is None else fault in found[0]


def test_bins_with_one_layout_are_told_apart_by_their_types_and_weights():
    cases = [thing("strong", 1, 1, 1, top_load=2), thing("light", 1, 1, 1, 2), thing("heavy", 1, 1, 1, 3)]
    boxes = [Bin(1, "box", length=1, width=1, height=1, top_load=2)]
    bins = [
        *boxes,
        *(Bin(2, name, 9, length=1, width=1, height=high) for name, high in (("tall", 2), ("low", 1))),
    ]

    def faults(second_case, second_cage):
        rows, positions = [], []
        for n, (case, cage) in enumerate([("light", "tall"), (second_case, second_cage)]):
            rows += [Placement(0, "strong", n, "box", 2 * n), Placement(0, case, n, "box", 2 * n + 1)]
            rows += [Placement(1, "box", 2 * n + z, cage, n) for z in (0, 1)] + [
                Placement(2, cage, n, None, None)
            ]
            positions += [Position(0, 0, z, 1, 1, 1, z) for z in (0, 0, 0, 1)] + [None]
        instance = Instance([replace(case, quantity=2) for case in cases], bins)
        return verify(instance, rows, positions=positions, pack_what_fits=True).violations

    assert faults("light", "tall") == ()
    assert "'box' (copy 2) carries 3" in faults("heavy", "tall")[0]
    assert "'box' (copy 3) sticks out" in faults("light", "low")[0]


def test_a_thing_needs_a_position_only_in_a_bin_with_a_room():
    instance, rows, positions = stacked_pallets()
    assert verify(instance, rows, positions=[*positions[:-1], None]).violations == (
        "level 2 bin 'pallet' (copy 1) has no position",
    )
    by_size = replace(instance, bins=[*instance.bins[:2], Bin(3, "truck", 99, 0)])
    assert verify(by_size, rows, positions=[*positions[:-1], None]).valid


def test_without_positions_the_rest_is_checked_and_the_verdict_says_so():
    instance, rows, positions = stacked_pallets(open=True)
    assert verify(instance, rows).valid
    assert "no positions were given" in verify(instance, rows).notes[0]
    assert not verify(instance, rows[1:]).valid
    ignored = verify(replace(instance, shapes=False), rows, positions=positions)
    assert (ignored.valid, ignored.notes) == (True, ())


def test_positions_may_be_in_the_rows_or_any_objects_and_floats_mean_their_decimals():
    items = [thing(name, Decimal(length), 1, 1) for name, length in (("a", "0.1"), ("b", "0.2"))]
    instance = Instance(items, [crate(Decimal("0.3"))])
    rows = [Placement(0, item.name, 0, "crate", 0) for item in items] + [Placement(1, "crate", 0, None, None)]
    for x, is_valid in ((0.1, True), (0.09, False), (-0.1, False)):
        places = [Position(0, 0, 0, 0.1, 1, 1, 0)._asdict(), Position(x, 0, 0, 0.2, 1, 1, 1)._asdict(), {}]
        verdict = verify(instance, [row._asdict() | place for row, place in zip(rows, places, strict=True)])
        assert (verdict.valid, verdict.notes) == (is_valid, ())
        objects = [SimpleNamespace(**place) if place else None for place in places]
        assert verify(instance, rows, positions=objects).valid == is_valid


def test_malformed_positions_are_refused_with_their_place():
    instance, rows, positions = stacked_pallets()
    with pytest.raises(InputError, match="7 rows, but there are 6 positions"):
        verify(instance, rows, positions=positions[1:])
    with pytest.raises(InputError, match=r"item 'case 0' \(copy 0\): dy must be a number"):
        verify(instance, rows, positions=[None, positions[1]._replace(dy=None), *positions[2:]])


def faults_cell_by_cell(room, support, placed):
    """The kinds of fault in a layout of whole numbers, found by filling in unit cubes."""
    cells = {}
    for item, (x, y, z, dx, dy, dz), _ in placed:
        for cell in product(range(x, x + dx), range(y, y + dy), range(z, z + dz)):
            if not all(0 <= along < side for along, side in zip(cell, room, strict=True)):
                return {"sticks out"}
            cells.setdefault(cell, []).append(item.name)
    if any(len(names) > 1 for names in cells.values()):
        return {"overlaps"}
    faults, carried = set(), Counter()
    steps, limits = (
        {item.name: step for item, _, step in placed},
        {item.name: item.top_load for item, _, _ in placed},
    )
    for item, (x, y, z, dx, dy, _), step in sorted(placed, key=lambda entry: -entry[1][2]):
        beneath = [
            name
            for cell in product(range(x, x + dx), range(y, y + dy), [z - 1])
            for name in cells.get(cell, ())
        ]
        if z and not beneath:
            faults.add("floats")
        elif z and len(beneath) < support * dx * dy:
            faults.add("of its base")
        if item.top_load and carried[item.name] > item.top_load:
            faults.add("over its top load")
        for name in beneath:
            carried[name] += Fraction(item.measures["weight"] + carried[item.name], len(beneath))
            if limits[name] == 0:
                faults.add("may carry nothing")
            if steps[name] > step:
                faults.add("loaded before")
    return faults


def dropped_layout(rng, room):
    """Things fall from above, so the layout is nearly right. Then one of them may be pushed."""
    heights, placed = Counter(), []
    chance_of_a_limit = rng.choice([0, 0.05, 0.3])
    for step in range(rng.choice([3, 6, 15, 60])):
        dx, dy, dz = (rng.randint(1, 3) for _ in range(3))
        x, y = rng.randint(0, room[0] - dx), rng.randint(0, room[1] - dy)
        base = list(product(range(x, x + dx), range(y, y + dy)))
        if (z := max(heights[cell] for cell in base)) + dz <= room[2]:
            heights.update({cell: z + dz - heights[cell] for cell in base})
            limit = rng.randint(0, 12) if rng.random() < chance_of_a_limit else None
            item = thing(f"t{step}", dx, dy, dz, rng.randint(0, 6), top_load=limit)
            placed.append((item, (x, y, z, dx, dy, dz), step))
    item, box, step = placed[index := rng.randrange(len(placed))]
    if rng.random() < 0.5:
        axis = rng.randrange(3)
        box = tuple(number + rng.choice([-1, 1]) * (place == axis) for place, number in enumerate(box))
    placed[index] = item, box, -1 if rng.random() < 0.2 else step
    return placed


def test_the_verifier_agrees_with_a_checker_that_fills_in_cells():
    kinds = (
        "sticks out",
        "overlaps",
        "floats",
        "of its base",
        "over its top load",
        "may carry nothing",
        "loaded before",
    )
    seen = Counter()
    for seed in range(600):
        rng = random.Random(seed)
        room, support = (
            [rng.randint(3, 10) for _ in range(3)],
            rng.choice(["0", "0", "0", "0.25", "0.5", "1"]),
        )
        placed = dropped_layout(rng, room)
        rng.shuffle(placed)
        found = violations(*placed, bin_=crate(*room, support=support))
        expected = faults_cell_by_cell(room, Fraction(support), placed)
        assert {kind for kind in kinds if any(kind in text for text in found)} == expected, seed
        assert bool(found) == bool(expected), seed
        seen.update(expected or ["valid"])
    assert min(seen[kind] for kind in (*kinds, "valid")) >= 15, seen
