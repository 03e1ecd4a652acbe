import random
import re
from dataclasses import replace

import pytest

from ccmlbp_linopy import Bin, Instance, Item, read_instance
from ccmlbp_linopy.problem.diagnosis import explain_infeasible, hopeless_lines
from tests.brute_force import RULE_NAMES, instance_with_rules, optimum, small_instance


def scarce_instance(seed):
    """Few bins, so that room runs out on some level about half of the time."""
    rng = random.Random(seed)
    items = [
        Item(f"i{i}", rng.randint(0, 6), rng.choice([*"abc", None]), rng.randint(1, 2)) for i in range(3)
    ]
    bins = [
        Bin(
            level,
            f"b{i}",
            rng.randint(4, 12),
            rng.randint(2, 9),
            1,
            rng.randint(1, 3),
            rng.choice([0, 1, 2, 2, 3, None]),
        )
        for level in range(1, rng.randint(2, 4))
        for i in range(2)
    ]
    return Instance(items, bins)


def scarce_with_rules(seed):
    """A few of the rules at a time, with little stock."""
    rng = random.Random(seed)
    instance = instance_with_rules(seed, rng.sample(RULE_NAMES, rng.randint(1, 4)), extreme=seed % 5 == 0)
    return replace(
        instance, bins=[replace(b, available=rng.choice([0, 1, 1, 1, 2, 3])) for b in instance.bins]
    )


@pytest.mark.parametrize("draw", [small_instance, scarce_instance, scarce_with_rules])
def test_a_reason_is_given_only_when_no_packing_exists(draw):
    explained = [seed for seed in range(600) if explain_infeasible(draw(seed))]
    assert len(explained) > 50
    assert [seed for seed in explained if optimum(draw(seed)) is not None] == []


def test_the_thesis_instances_are_all_possible(thesis):
    paths = sorted(thesis.glob("*/*__000.inst"))
    assert len(paths) == 275
    assert [path.name for path in paths if explain_infeasible(read_instance(path))] == []


def test_an_empty_order_is_possible():
    assert (
        explain_infeasible(Instance([Item("sofa", 99, None, 0)], [Bin(1, "box", 1, 1, available=0)])) is None
    )


def box(**fields):
    return Bin(**{"level": 1, "name": "box", "capacity": 10, "size": 11} | fields)


def pallet(**fields):
    return Bin(**{"level": 2, "name": "pallet", "capacity": 40, "size": 40} | fields)


def heavy(name, weight, quantity=1, **fields):
    return Item(name, 1, None, quantity, measures={"weight": weight}, **fields)


def takes(most, tare=None):
    return {"max_measures": {"weight": most}, "measures": {"weight": tare}}


THREE_CLASSES = [Item(name, 1, name) for name in "abc"]


@pytest.mark.parametrize(
    ("items", "bins", "phrases"),
    [
        ([Item("a", 1)], [box(), pallet(available=0)], ["level 2 has no bins in stock"]),
        (
            [Item("sofa", "12.5"), Item("bed", 11), Item("cup", 1), Item("lamp", 10)],
            [box(), box(name="crate", capacity=99, available=0)],
            ["item 'sofa' (size 12.5) fits no level 1 bin", "'box', holds 10", "2.5 too little; 1 more"],
        ),
        (
            [Item("sofa", 30)],
            [box(), box(name="crate", capacity=39, size=45), pallet()],
            ["item 'sofa' needs", "'crate' (size 45), fits no level 2 bin", "'pallet'", "5 too little"],
        ),
        (THREE_CLASSES, [box(max_classes=0)], ["no level 1 bin in stock may hold a class"]),
        (
            [Item("a", "2.5", None, 9)],
            [box(available=2)],
            ["level 1 lacks capacity", "22.5", "2.5 too little"],
        ),
        (
            [Item("a", 5, None, 3)],
            [box(available=1), box(name="crate", capacity=39, size=45), pallet()],
            ["level 1 lacks capacity", "5 too little", "'crate' does not count"],
        ),
        (
            [Item("a", 8, None, 3), Item("b", 1)],
            [box(available=2), box(name="bag", capacity=5)],
            ["for what is large: 3 items of size 8 or more", "4 too little"],
        ),
        (
            [Item("a", 6, None, 3)],
            [box(available=2)],
            ["level 1 lacks bins", "3 items of size 6", "1 too few"],
        ),
        (
            [Item("a", 6, None, 4)],
            [box(), pallet(available=1)],
            ["level 2 lacks capacity", "44", "4 too little"],
        ),
        (
            [Item("a", 6, None, 7)],
            [box(), pallet(available=2)],
            ["level 2 lacks bins", "7 level 1 bins", "1 too few"],
        ),
        (THREE_CLASSES, [box(available=2, max_classes=1)], ["level 1 lacks class room", "1 too few"]),
        (
            [Item("a", 1, "a", 11), Item("b", 1, "b")],
            [box(available=2, max_classes=1)],
            ["2 classes need 3 places", "1 too few"],
        ),
        (
            THREE_CLASSES,
            [box(), pallet(available=1, max_classes=1)],
            ["level 2 lacks class room", "2 too few"],
        ),
        (
            [heavy("anvil", 30)],
            [box(available=3, **takes(25)), box(name="bag", **takes(4))],
            ["'anvil' (weight 30) is too heavy", "in stock, 'box' takes the most", "5 too little"],
        ),
        (
            [heavy("a", 13, 4)],
            [box(**takes(25)), pallet(available=1)],
            ["level 2 lacks capacity", "at least 44"],
        ),
        ([Item("a", 1), Item("b", 1, into_level=2)], [box(available=0), pallet()], ["level 1 has no bins"]),
        (
            [heavy("anvil", 30)],
            [box(**takes(30, tare=2)), pallet(**takes(31))],
            ["'anvil' (weight 30, and at least 32 with the bins around it)", "'pallet'", "1 too little"],
        ),
        (
            [heavy("pin", 9), Item("foam", 10), Item("vice", 8, measures={"weight": 8})],
            [box(**takes(5)), box(name="tin", capacity=2)],
            ["'vice' (weight 8) is too heavy", "with room for it, 'box'", "3 too little"],
        ),
        (
            [Item("a", 6, allowed_bins=["bag"])],
            [box(), box(name="bag", capacity=5)],
            ["'a' (size 6) fits no level 1 bin", "among its allowed bins, 'bag'"],
        ),
        (
            [Item("a", 6, allowed_bins=["cold"])],
            [box(), pallet(), pallet(name="cold", available=0)],
            ["'a' is allowed only in 'cold', but no level 2 bin in stock"],
        ),
        (
            [Item("a", 6, None, 2, allowed_bins=["cold"])],
            [box(), box(name="cold", available=1)],
            ["allowed only in 'cold', level 1 lacks capacity", "2 too little"],
        ),
        (
            [Item("a", 1, None, 8)],
            [
                box(capacity=4, size=5, available=1),
                box(name="tin", capacity=1, size=2),
                pallet(capacity=12, available=1),
            ],
            ["level 2 lacks capacity", "at least 13"],
        ),
        (
            [Item("a", 7, None, 2), Item("b", 2, None, 3), Item("c", 1)],
            [box(), pallet(capacity=32, available=1)],
            ["level 2 lacks capacity", "at least 33"],
        ),
        (
            [Item("safe", 1, measures={"value": 1, "weight": 9})],
            [box(max_measures={"value": 1, "weight": 8})],
            ["of the bins in stock, 'box' takes the most, 8"],
        ),
        ([Item("a", 1)], [box(max_items=0)], ["max_items is 0"]),
        ([Item("a", 1, None, 5)], [box(max_items=2, available=2)], ["lacks room for items", "1 too few"]),
        (
            [Item("a", 1, None, 4)],
            [box(max_items=1), pallet(available=1)],
            ["level 2 lacks capacity", "at least 44"],
        ),
        (
            [heavy("a", 10, 4)],
            [box(**takes(20, tare=1)), pallet(available=1, **takes(41))],
            ["level 2 lacks room for weight: the items have 40, and at least 42", "1 too little"],
        ),
        ([heavy("a", 13, 3)], [box(available=2, **takes(25))], ["weight of 13 or more", "1 too few"]),
        (
            [Item("sofa", 41, into_level=2)],
            [box(available=0), pallet()],
            ["'sofa' (size 41) fits no level 2 bin"],
        ),
        (
            [Item("sofa", 30, into_level=2), Item("cup", 1)],
            [box(), pallet(available=1)],
            ["the level 1 bins and items that the order needs take up at least 41"],
        ),
        (
            [Item("acid", 1, apart_from=["b", "c"]), Item("lye", 1, "b", apart_from=["c"]), Item("c", 1)],
            [box(), pallet(available=2)],
            [
                "level 2 lacks bins: 3 items must all be apart",
                "other ('",
                "'acid'",
                "'lye'",
                "'c'",
                "1 too few",
            ],
        ),
        (
            [Item("cell", 1, None, 4, apart_from=["cell"])],
            [box(available=2), pallet()],
            ["level 1 lacks bins: 4 items", "units of 'cell'", "2 too few"],
        ),
    ],
)
def test_the_reason_names_what_is_short_and_by_how_much(items, bins, phrases):
    instance = Instance(items, bins)
    assert optimum(instance) is None
    reason = explain_infeasible(instance)
    assert [p for p in phrases if not re.search(rf"(?<![\d.]){re.escape(p)}", reason)] == [], reason


def test_an_item_may_take_the_bin_with_the_least_tare():
    bins = [box(**takes(30, tare=9)), box(name="bag", **takes(30, tare=1)), pallet(**takes(31))]
    assert explain_infeasible(Instance([heavy("anvil", 30)], bins)) is None


def test_amounts_have_their_units():
    for item in (heavy("anvil", 30), heavy("bolts", 10, 3)):
        instance = Instance([item], [box(available=1, **takes(25))], units={"weight": "kg"})
        assert explain_infeasible(instance).endswith("25 kg, which is 5 kg too little")


@pytest.mark.parametrize(
    ("size", "quantity", "bins", "phrase"),
    [
        (
            12,
            1,
            [Bin(1, "box", 10, 1)],
            "(size 12 l) fits no level 1 bin: the largest in stock, 'box', holds 10 l",
        ),
        (1, 1, [Bin(1, "box", 10, 3), Bin(2, "van", 2, 0)], "(size 3 m3), fits no level 2 bin"),
        (1, 1, [Bin(1, "box", 10, 3), Bin(2, "van", 2, 0)], "holds 2 m3, which is 1 m3 too little"),
        (6, 2, [Bin(1, "box", 10, 1, available=1)], "12 l, and its usable bins hold 10 l, which is 2 l too"),
        (6, 3, [Bin(1, "box", 10, 1, available=2)], "3 items of size 6 l or more"),
        (
            6,
            2,
            [Bin(1, "box", 10, 2), Bin(2, "van", 3, 0, available=1)],
            "hold 3 m3, which is 1 m3 too little",
        ),
    ],
)
def test_sizes_have_the_unit_of_their_level(size, quantity, bins, phrase):
    instance = Instance([Item("a", size, quantity=quantity)], bins, units={"size": "l", "capacity 2": "m3"})
    assert phrase in explain_infeasible(instance)


def test_loose_items_need_no_room_below_their_level():
    items = [Item(name, 20, name, into_level=2, apart_from=[name], measures={"weight": 9}) for name in "ab"]
    for boxes in (box(available=0), box(available=1, max_classes=0, max_items=0, **takes(1, tare=5))):
        assert explain_infeasible(Instance(items, [boxes, pallet(available=1, **takes(18))])) is None


def test_the_last_of_36_digits_decides():
    size = "100000000000000000.000000000000000001"
    items = [Item("a", size, None, 2)]
    assert explain_infeasible(Instance(items, [box(capacity=size, available=2)])) is None
    assert "0.000000000000000002 too little" in explain_infeasible(
        Instance(items, [box(capacity=2 * 10**17, available=1)])
    )


def test_other_items_are_counted_only_where_they_face_the_same_bins():
    bins = [box(), box(name="bag", capacity=5), pallet(capacity=10)]
    for first in (Item("a", 9), Item("a", 9, allowed_bins=["bag"])):
        reason = explain_infeasible(Instance([first, Item("b", 8), Item("c", 7, into_level=2)], bins))
        assert reason.endswith("too little")


def test_the_hopeless_lines_are_those_that_must_go_and_fit_nowhere_alone():
    n_found = 0
    for seed in range(150):
        instance = scarce_with_rules(seed)
        found = hopeless_lines(instance, should_stop=lambda: False)
        for item in instance.items:
            if item.name in found:
                assert optimum(Instance([replace(item, quantity=1, apart_from=())], instance.bins)) is None
        n_found += len(found)
    assert n_found > 20
    items = [Item("a", 11), Item("b", 6, None, 9), Item("c", 12, cost_if_left=1), Item("d", 13)]
    assert hopeless_lines(Instance(items, [box(available=1)]), lambda: False) == {"a", "d"}
