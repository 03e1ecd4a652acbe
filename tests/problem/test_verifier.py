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
    for rows in (PACKING, PACKING[::-1], [row._asdict() for row in PACKING]):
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


def with_rules(a=(), b=(), plain=(), box=(), truck=(), **fields):
    items = [replace(item, **dict(changes)) for item, changes in zip(ITEMS, (a, b, plain), strict=True)]
    bins = [replace(BOX, **dict(box)), Bin(1, "crate", 9, 9), replace(TRUCK, **dict(truck))]
    return Instance(items, [*bins, Bin(2, "van", 9, 9)], **fields)


def weighing(amount=None, most=None):
    return {"measures": {"weight": amount}} | ({"max_measures": {"weight": most}} if most else {})


@pytest.mark.parametrize(
    ("kept", "broken", "violation"),
    [
        (
            {"a": weighing("0.1"), "b": weighing("0.2"), "box": weighing(5, "0.3")},
            {"box": weighing(5, "0.29")},
            "level 1 bin 'box' (copy 0) holds 0.3 of weight, over its limit of 0.29",
        ),
        (
            {"a": weighing(1), "box": weighing(5), "truck": weighing(900, 12)},
            {"truck": weighing(900, 11)},
            "level 2 bin 'truck' (copy 0) holds 12 of weight, over its limit of 11",
        ),
        ({"truck": {"max_items": 4}}, {"truck": {"max_items": 3}}, "holds 4 items, over its limit of 3"),
        (
            {"b": {"allowed_bins": ["box", "crate"]}},
            {"b": {"allowed_bins": ["crate", "truck"]}},
            "item 'b' is in level 1 bin 'box' (copy 0), but its allowed bins are crate, truck",
        ),
        ({"b": {"allowed_bins": ["truck"]}}, {"b": {"allowed_bins": ["van"]}}, "in level 2 bin 'truck'"),
        ({"b": {"apart_from": ["b", "y"]}}, {"b": {"apart_from": ["x"]}}, "'b' must be apart from 'x'"),
        ({}, {"plain": {"apart_from": ["b"]}}, "'plain' must be apart from 'b'"),
        ({}, {"a": {"apart_from": ["a"]}}, "apart from 'a', but they share level 2 bin 'truck' (copy 0)"),
        ({"b": {"apart_from": ["b"], "item_class": "b"}}, {"plain": {"item_class": "b"}}, "apart from 'b'"),
        ({}, {"plain": {"into_level": 2}}, "is in level 2 bin 'box' (copy 0), which the packing does not"),
    ],
)
def test_each_rule_is_checked_through_the_nesting(kept, broken, violation):
    assert verify(with_rules(**kept), PACKING).violations == ()
    (found,) = verify(with_rules(**kept | broken), PACKING).violations
    assert violation in found


def test_a_loose_item_takes_up_room_on_its_own_level():
    rows, loose = changed(2, parent="truck"), {"into_level": 2}
    assert verify(with_rules(b=loose, truck={"capacity": "8.2"}), rows).valid
    (found,) = verify(with_rules(b=loose), rows).violations
    assert "'truck' (copy 0) holds 8.2, over its capacity of 8" in found


def test_each_bin_pays_for_each_of_its_groups():
    instance = with_rules(
        {"group": "g"}, {"group": "h"}, (), {"cost_per_group": "0.5"}, {"cost_per_group": 7}
    )
    assert verify(instance, PACKING).cost == Decimal("10.2") + 3 * Decimal("0.5") + 2 * 7


def test_precedences_follow_the_rows_of_the_top_level():
    bins = [Bin(1, "z", 9, 9), Bin(1, "y", 9, 9)]
    instance = Instance(
        [Item("a", 1), Item("b", 1)], bins, variant="precedences", pairs={"precedences": [("a", "b")]}
    )
    listed = [Placement(1, "y", 0, None, None), Placement(1, "z", 0, None, None)]
    assert [
        verify(instance, [Placement(0, "a", 0, a, 0), Placement(0, "b", 0, b, 0), *listed]).valid
        for a, b in ("zy", "yy", "yz")
    ] == [True, True, False]


def test_every_unit_of_an_item_precedes_every_unit_of_the_other():
    items, pairs = [Item(name, 1, None, 2) for name in "ab"], {"precedences": [("a", "b")]}
    instance = Instance(items, [Bin(1, "van", 9, 9)], variant="precedences", pairs=pairs)

    def is_valid(*vans):
        rows = [Placement(0, "ab"[unit // 2], unit % 2, "van", van) for unit, van in enumerate(vans)]
        return verify(instance, rows + [Placement(1, "van", van, None, None) for van in set(vans)]).valid

    assert [is_valid(0, 1, 1, 2), is_valid(0, 2, 1, 2), is_valid(0, 1, 0, 2)] == [True, False, False]


def test_items_wait_for_the_last_one_within_their_windows():
    def judged(latest):
        windows = [{"data": {"earliest": e, "latest": last}} for e, last in ((1, 9), (4, 4), (3, latest))]
        return verify(with_rules(*windows, variant="windows", scalars={"penalty": 40}), PACKING)

    assert (judged(4).valid, judged(4).cost) == (True, Decimal("10.2") + 40 * (3 + 3 + 1))
    assert "item 'plain' must leave by 3, but" in judged(3).violations[0]


def test_tares_count_on_every_level_above():
    def violations(most):
        bins = [
            Bin(1, "box", 9, 1, measures={"weight": 2}),
            Bin(2, "pallet", 9, 1, measures={"weight": 20}),
            Bin(3, "cage", 9, 1, measures={"weight": 200}),
            Bin(4, "truck", 9, 1, measures={"weight": 2000}, max_measures={"weight": most}),
        ]
        names = ["a", "box", "pallet", "cage", "truck", None]
        rows = [Placement(k, names[k], 0, names[k + 1], 0 if k < 4 else None) for k in range(5)]
        return verify(Instance([Item("a", 1, measures={"weight": "0.5"})], bins), rows).violations

    assert violations("222.5") == ()
    assert violations(222) == ("level 4 bin 'truck' (copy 0) holds 222.5 of weight, over its limit of 222",)


def test_an_optional_unit_that_is_left_adds_its_cost():
    instance = with_rules(a={"cost_if_left": "2.5", "quantity": 5}, plain={"cost_if_left": 7})
    verdict = verify(instance, PACKING)
    assert (verdict.valid, verdict.cost, verdict.left) == (True, Decimal("17.7"), (("a", 3),))
    assert verify(with_rules(plain={"cost_if_left": 0}), PACKING[:3] + PACKING[4:]).left == (("plain", 1),)


def test_only_pack_what_fits_lets_other_units_be_left_and_at_no_cost():
    instance = with_rules(a={"quantity": 3}, b={"quantity": 3, "cost_if_left": 1})
    assert verify(instance, PACKING).violations == ("item 'a' is packed 2 times, but the order has 3",)
    verdict = verify(instance, PACKING, pack_what_fits=True)
    assert (verdict.valid, verdict.cost, verdict.left) == (True, Decimal("12.2"), (("a", 1), ("b", 2)))


@pytest.mark.parametrize("pack_what_fits", [False, True])
def test_no_line_may_be_packed_too_often(pack_what_fits):
    verdict = verify(with_rules(a={"quantity": 1, "cost_if_left": 1}), PACKING, pack_what_fits=pack_what_fits)
    assert (verdict.violations, verdict.left) == (("item 'a' is packed 2 times, but the order has 1",), ())


def test_sums_are_exact_past_the_default_precision():
    items = [Item("vast", 10**18), Item("tiny", Decimal("1e-18"))]
    rows = [Placement(0, item.name, 0, "box", 0) for item in items] + [Placement(1, "box", 0, None, None)]
    assert not verify(Instance(items, [Bin(1, "box", 10**18, 0)]), rows).valid
