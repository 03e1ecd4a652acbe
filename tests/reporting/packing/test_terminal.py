from dataclasses import replace
from decimal import Decimal

from ccmlbp_linopy import Bin, Instance, Item, Result, Status
from ccmlbp_linopy.reporting.packing.terminal import result_text
from tests.first_fit import awkward_order, large_order, packed, weighed_order

MUGS = Instance(
    [Item("mug", "2.5", None, 19)], [Bin(1, "box", 10, 12, "0.5"), Bin(2, "pallet", 30, 30, 1000)]
)


def test_repeats_are_grouped():
    result = replace(packed(MUGS), bound=Decimal("3002.4"), wall_seconds=1.0, compile_seconds=20.0)
    assert result_text(MUGS, result, 22.5).splitlines() == [
        "Cost 3,002.50, proven gap 0.01%: no packing costs less than 3,002.40.",
        "19 items in 8 bins. Took 22.5 s, of which 1.0 s solving and 20.0 s compiling.",
        "",
        "Level  Bin     Use  Fill      Cost",
        "    1  box       5   95%      2.50",
        "    2  pallet    3   66%  3,000.00",
        "",
        "2 x pallet #1-2 (80% full), each with",
        "└─ 2 x box #1-4 (100% full): 4 x mug",
        "1 x pallet #3 (40% full)",
        "└─ 1 x box #5 (75% full): 3 x mug",
    ]


def test_the_rules_are_named_and_each_bin_has_its_weight_and_what_fills_it():
    order = weighed_order()
    assert result_text(order, packed(order), 0.2).splitlines()[1:] == [
        "12 items in 8 bins. Took 0.2 s.",
        "Rules: class limits, limits on weight, most items in a bin, loose items, cost per group.",
        "The cost is 48.00 EUR for bins, 1.50 EUR for groups.",
        "",
        "Level  Bin     Use  Fill  Weight       Cost",
        "    1  box       5   34%   97 kg   6.00 EUR",
        "    2  pallet    3   82%  120 kg  43.50 EUR",
        "",
        "2 x pallet #1-2 (80% full by size, size 24 of 30 dm3, weight 50 kg, 4 of 6 items, "
        "1 group for 0.50 EUR), each with",
        "└─ 2 x box #1-4 (96% full by weight, size 2 of 10 l, weight 24 of 25 kg (25 kg gross)), each with",
        "   └─ 2 x bolts",
        "1 x pallet #3 (86% full by size, size 26 of 30 dm3, weight 20 kg, 4 of 6 items, "
        "1 group for 0.50 EUR)",
        "├─ loose: 2 x ladder",
        "└─ 1 x box #5 (90% full by size, size 9 of 10 l, weight 1 of 25 kg (2 kg gross))",
        "   └─ 2 x lamp",
    ]


def test_a_large_order_stays_short_and_says_so():
    order = large_order(500)
    lines = result_text(order, packed(order), 1).splitlines()
    assert len(lines) < 100
    assert lines[-1].startswith("The tree is shortened")


def test_names_cannot_control_the_terminal():
    order = awkward_order()
    text = result_text(order, packed(order), 1)
    assert r"\x1b[31mred" in text
    assert all(line.isprintable() for line in text.split("\n"))


def test_a_result_with_no_packing_keeps_its_bound():
    text = result_text(MUGS, Result(status=Status.NO_SOLUTION, bound=12, message="time ran out"), 1)
    assert text.splitlines()[:2] == [
        "No packing (no_solution): time ran out",
        "No packing costs less than 12.00.",
    ]
