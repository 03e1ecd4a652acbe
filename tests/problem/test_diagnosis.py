import random

import pytest

from ccmlbp_linopy import Bin, Instance, Item, read_instance
from ccmlbp_linopy.problem.diagnosis import explain_infeasible
from tests.brute_force import optimum, small_instance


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


@pytest.mark.parametrize("draw", [small_instance, scarce_instance])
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


THREE_CLASSES = [Item(name, 1, name) for name in "abc"]


@pytest.mark.parametrize(
    ("items", "bins", "phrases"),
    [
        ([Item("a", 1)], [box(), pallet(available=0)], ["level 2 has no bins in stock"]),
        (
            [Item("sofa", "12.5"), Item("bed", 11), Item("cup", 1)],
            [box(), box(name="crate", capacity=99, available=0)],
            ["item 'sofa' (size 12.5) fits no level 1 bin", "'box', holds 10", "2.5 too little", "1 more"],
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
    ],
)
def test_the_reason_names_what_is_short_and_by_how_much(items, bins, phrases):
    instance = Instance(items, bins)
    assert optimum(instance) is None
    reason = explain_infeasible(instance)
    assert [phrase for phrase in phrases if phrase not in reason] == [], reason


def test_the_last_of_36_digits_decides():
    size = "100000000000000000.000000000000000001"
    items = [Item("a", size, None, 2)]
    assert explain_infeasible(Instance(items, [box(capacity=size, available=2)])) is None
    assert "0.000000000000000002 too little" in explain_infeasible(
        Instance(items, [box(capacity=2 * 10**17, available=1)])
    )
