from dataclasses import replace
from decimal import Decimal

from ccmlbp_linopy import Bin, Instance, Item, Result, Status
from ccmlbp_linopy.reporting.packing.terminal import result_text
from tests.first_fit import awkward_order, large_order, packed, weighed_order
from tests.reporting.packing.stacking import mixed_pallets, result_of, short_order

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


def test_what_is_left_comes_at_the_top_and_is_part_of_the_cost():
    order, result = short_order()
    lines = result_text(order, replace(result, bound=result.objective), 0).splitlines()
    assert [*lines[:3], lines[4]] == [
        "Cost 24.40 EUR, not proven optimal: a packing may leave less behind.",
        "Left behind: 8 items, weight 67 kg (4 x bolts, 2 x lamp, 2 x ladder).",
        "4 of 12 items in 3 bins. Took 0.0 s.",
        "The cost is 16.40 EUR for bins, 0.50 EUR for groups, 7.50 EUR for what is left.",
    ]


def test_a_cost_if_left_with_decimals_puts_costs_in_cents():
    order = Instance([Item("mug", 1, cost_if_left="0.5")], [Bin(1, "box", 1, 1)])
    assert result_text(order, result_of(order, []), 1).startswith("Cost 0.50,")


def test_with_shapes_the_tree_gives_loaded_heights():
    assert result_text(*mixed_pallets(), 1).splitlines()[8:12] == [
        "2 x pallet #1-2 (16% full, loaded height 3 of 9 dm (4.5 dm with the deck)), each with",
        "├─ loose: 2 x rod",
        "├─ 1 x carton #1, #3 (100% full, loaded height 2 of 2 dm): 1 x jar",
        "└─ 1 x carton #2, #4 (12% full, loaded height 1 of 2 dm): 1 x cup",
    ]
