from dataclasses import replace
from decimal import Decimal

import pytest

from ccmlbp_linopy import Bin, Instance, Item, Placement, verify

ITEMS = [Item("a", Decimal("0.1"), "x", 2), Item("b", Decimal("0.2"), "y"), Item("plain", 0)]
BOX = Bin(1, "box", Decimal("0.3"), 4, Decimal("0.1"), available=2, max_classes=2)
TRUCK = Bin(2, "truck", 8, 8, 10, max_classes=2)
PACKING = [
    Placement(0, "a", 0, "box", 0),
    Placement(0, "a", 1, "box", 1),
    Placement(0, "b", 0, "box", 0),
    Placement(0, "plain", 0, "box", 0),
    Placement(1, "box", 0, "truck", 0),
    Placement(1, "box", 1, "truck", 0),
    Placement(2, "truck", 0, None, None),
]


def changed(index, **fields):
    return [row._replace(**fields) if position == index else row for position, row in enumerate(PACKING)]


def test_a_packing_at_every_limit_is_valid_in_any_order():
    for rows in (PACKING, PACKING[::-1]):
        verdict = verify(Instance(ITEMS, [BOX, TRUCK]), rows)
        assert (verdict.valid, verdict.cost) == (True, Decimal("10.2"))


def test_an_empty_bin_is_paid_for():
    assert verify(
        Instance(ITEMS, [BOX, TRUCK]), [*PACKING, Placement(2, "truck", 1, None, None)]
    ).cost == Decimal("20.2")


@pytest.mark.parametrize(
    ("rows", "violation"),
    [
        (PACKING[1:], "item 'a' is packed 1 times, but the order has 2"),
        (
            [*PACKING, Placement(0, "plain", 1, "box", 0)],
            "item 'plain' is packed 2 times, but the order has 1",
        ),
        ([*PACKING, PACKING[0]], "item 'a' (copy 0) is listed twice"),
        ([*PACKING, PACKING[-1]], "level 2 bin 'truck' (copy 0) is listed twice"),
        ([*PACKING, Placement(0, "c", 0, "box", 0)], "item 'c' (copy 0) is not in the instance"),
        ([*PACKING, Placement(2, "box", 0, None, None)], "level 2 bin 'box' (copy 0) is not in the instance"),
        (changed(0, copy=-1), "item 'a' (copy -1) has a negative copy number"),
        (changed(0, parent=None), "item 'a' (copy 0) is in no bin"),
        (changed(0, parent_copy=None), "item 'a' (copy 0) is in no bin"),
        (changed(4, parent=None, parent_copy=None), "level 1 bin 'box' (copy 0) is in no bin"),
        (changed(0, parent_copy=7), "is in level 1 bin 'box' (copy 7), which the packing does not list"),
        (changed(0, parent="truck"), "is in level 1 bin 'truck' (copy 0), which the packing does not list"),
        (changed(6, parent="truck", parent_copy=0), "is on the top level, but has the parent 'truck'"),
        (changed(1, parent_copy=0), "level 1 bin 'box' (copy 0) holds 0.4, over its capacity of 0.3"),
    ],
)
def test_a_faulty_row_is_named(rows, violation):
    verdict = verify(Instance(ITEMS, [BOX, TRUCK]), rows)
    assert not verdict.valid
    assert violation in verdict.violations[0]


@pytest.mark.parametrize(
    ("box", "truck", "violation"),
    [
        ({"available": 1}, {}, "level 1 bin 'box' is used 2 times, but the stock is 1"),
        ({"max_classes": 1}, {}, "level 1 bin 'box' (copy 0) holds 2 classes, over its limit of 1"),
        ({}, {"max_classes": 1}, "level 2 bin 'truck' (copy 0) holds 2 classes, over its limit of 1"),
        ({}, {"capacity": 7}, "level 2 bin 'truck' (copy 0) holds 8, over its capacity of 7"),
        ({"capacity": "0.299999999999999999"}, {}, "holds 0.3, over its capacity of 0.299999999999999999"),
    ],
)
def test_each_limit_is_checked(box, truck, violation):
    (found,) = verify(Instance(ITEMS, [replace(BOX, **box), replace(TRUCK, **truck)]), PACKING).violations
    assert violation in found
