import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import count

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Placement
from ccmlbp_linopy.reporting.packing.plan import Plan, runs
from tests.first_fit import large_order, packed, weighed_order
from tests.reporting.packing.stacking import mixed_pallets, result_of, shaped_order, stacked


def numbered(plan):
    return [(load.kind.level, load.kind.name, load.copy, load.number) for load in plan.loads]


def test_each_bin_has_one_number_whatever_the_order_of_the_rows():
    order = large_order(60)
    packing = list(packed(order).packing)
    plan = Plan(order, packing)
    for level, n_bins in Counter(row.level for row in packing if row.level).items():
        assert [load.number for load in plan.loads if load.kind.level == level] == [*range(1, n_bins + 1)]
    parents = {row[:3]: row[3:] for row in packing}
    for load in plan.loads:
        outer = (load.parent.kind.name, load.parent.copy) if load.parent else (None, None)
        assert parents[load.kind.level, load.kind.name, load.copy] == outer
    random.Random(0).shuffle(packing)
    assert numbered(Plan(order, packing)) == numbered(plan)


def test_the_bins_costs_add_up_to_the_verified_cost():
    result = packed(order := weighed_order())
    plan = Plan(order, result.packing)
    assert sum(load.pattern.cost for load in plan.loads) == result.objective
    assert sum(use.cost for use in plan.uses) == result.objective


def test_precedences_number_the_bins_in_the_order_that_they_leave():
    items, bins = [Item("a", 1), Item("b", 5)], [Bin(1, "z", 9, 9), Bin(1, "y", 9, 9)]
    order = Instance(items, bins, variant="precedences", pairs={"precedences": [("a", "b")]})
    rows = [(0, "b", 0, "y", 0), (0, "a", 0, "z", 0), (1, "y", 0, None, None), (1, "z", 0, None, None)]
    assert numbered(Plan(order, [Placement(*row) for row in rows])) == [(1, "z", 0, 1), (1, "y", 0, 2)]


def test_bins_fold_only_when_their_layouts_are_equal():
    order, result = mixed_pallets()
    rows = list(zip(result.packing, result.positions, strict=True))
    random.Random(0).shuffle(rows)
    assert [len(run) for run in runs(Plan(order, *zip(*rows, strict=True)).tops)] == [2, 1]
    assert [len(run) for run in runs(Plan(order, result.packing).tops)] == [3]

    mugs = stacked(order := shaped_order())
    turned = [
        at._replace(dx=at.dz, dz=at.dx) if row[:3] == (0, "mug", 0) else at
        for row, at in zip(mugs.packing, mugs.positions, strict=True)
    ]
    assert len(Plan(order, mugs.packing, turned).uses[0].patterns) == 3


def test_kept_bins_keep_their_numbers_and_others_take_the_lowest_free_ones():
    result = replace(packed(order := weighed_order()), numbers={(2, "pallet", 2): 1, (1, "box", 0): 3})
    assert [(load.kind.name, load.copy, load.number) for load in Plan.of(order, result).loads] == [
        *(("pallet", 2, 1), ("box", 4, 5)),
        *(("pallet", 0, 2), ("box", 0, 3), ("box", 1, 1)),
        *(("pallet", 1, 3), ("box", 2, 2), ("box", 3, 4)),
    ]


@pytest.mark.parametrize("has_shapes", [False, True])
def test_each_bins_pattern_is_what_the_packing_has_in_it(has_shapes):
    """Random packings of very few kinds, so that many bins are nearly alike."""
    rng, cube = random.Random(0), {"length": 1, "width": 1, "height": 1}
    bins = [Bin(1, "box", length=2, width=1, height=1), Bin(2, "pallet", length=6, width=1, height=1)]
    rows, copies = [], defaultdict(count)
    for pallet in range(60):
        rows.append((2, "pallet", pallet, None, None))
        for step in range(rng.randint(1, 3)):
            box = next(copies["box"])
            rows.append((1, "box", box, "pallet", pallet, 2 * step, 0, 0, 2, 1, 1, step + 1))
            for x, name in enumerate(rng.choices("ab", k=rng.randint(1, 2))):
                rows.append((0, name, next(copies[name]), "box", box, x, 0, 0, 1, 1, 1, x + 1))
    order = Instance(
        [Item(name, quantity=next(copies[name]), **cube) for name in "ab"], bins, shapes=has_shapes
    )
    plan = Plan.of(order, result_of(order, rows))
    for load in plan.loads:
        own = [row for row in rows if row[3:5] == load.unit[1:]]
        pattern, inner = load.pattern, [one.pattern for one in load.inner]
        assert {item.name: n for item, n in pattern.items} == Counter(row[1] for row in own if not row[0])
        assert sorted(one.unit for one in load.inner) == [row[:3] for row in own if row[0]]
        if has_shapes:
            things = inner or [order.items["ab".index(row[1])] for row in own]
            assert list(pattern.layout) == [(thing, row[5:]) for thing, row in zip(things, own, strict=True)]
        else:
            assert inner == [one for one, n in pattern.bins for _ in range(n)]


def test_a_limit_of_zero_that_nothing_uses_does_not_fill_a_bin():
    order = Instance([Item("mug", 1)], [Bin(1, "box", 4, 4, max_measures={"acid": 0})])
    assert Plan.of(order, packed(order)).tops[0].pattern.fullest == ("size", 1, 4)
