from dataclasses import replace
from decimal import Decimal

from ccmlbp_linopy import Bin, Instance, Item, Result, Status
from ccmlbp_linopy.reporting.packing.terminal import result_text
from tests.first_fit import awkward_order, large_order, packed

MUGS = Instance(
    [Item("mug", "2.5", None, 19)], [Bin(1, "box", 10, 12, "0.5"), Bin(2, "pallet", 30, 30, 1000)]
)


def test_repeats_are_grouped():
    result = replace(packed(MUGS), bound=Decimal("3002.4"), wall_seconds=1.0, compile_seconds=20.0)
    assert result_text(MUGS, result).splitlines() == [
        "Cost 3,002.5, proven gap 0.01%: no packing costs less than 3,002.4.",
        "19 items in 8 bins. Took 1.0 s, after 20.0 s of compiling.",
        "",
        "Level  Bin     Use  Fill   Cost",
        "    1  box       5   95%    2.5",
        "    2  pallet    3   66%  3,000",
        "",
        "2 x pallet (80% full), each with",
        "└─ 2 x box (100% full): 4 x mug",
        "1 x pallet (40% full)",
        "└─ 1 x box (75% full): 3 x mug",
    ]


def test_a_large_order_stays_short_and_says_so():
    order = large_order(500)
    lines = result_text(order, packed(order)).splitlines()
    assert len(lines) < 100
    assert lines[-1].startswith("The tree is shortened")


def test_names_cannot_control_the_terminal():
    order = awkward_order()
    text = result_text(order, packed(order))
    assert r"\x1b[31mred" in text
    assert all(line.isprintable() for line in text.split("\n"))


def test_a_result_with_no_packing_keeps_its_bound():
    text = result_text(MUGS, Result(status=Status.NO_SOLUTION, bound=12, message="time ran out"))
    assert text.splitlines()[:2] == [
        "No packing (no_solution): time ran out",
        "No packing costs less than 12.",
    ]
