"""An order: the tables `items` and `bins`, and what their rows mean."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction

from ccmlbp_linopy.formats.cells import NumberStyle, read_name
from ccmlbp_linopy.formats.safe_text import quoted
from ccmlbp_linopy.formats.table import Layout, Table, note
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS

ITEMS = Layout("items", ("name", "size"), ("class", "quantity"), ("size", "quantity"), MAX_ITEMS, True)
BINS = Layout(
    "bins",
    ("name", "capacity"),
    ("level", "size", "cost", "available", "max_classes"),
    ("capacity", "level", "size", "cost", "available", "max_classes"),
    MAX_BIN_TYPES,
    True,
)

_TOTAL = re.compile(r"(grand |sub-?)?(totals?|totaal|totale|sum|summe|suma|gesamt)\W*", re.IGNORECASE)


def build_order(items: Table, bins: Table, name: str) -> Instance:
    measures = [key[4:] for key in bins.columns if key[:4] == "max_" and key[4:] not in ("items", "classes")]
    item_rows = _read_items(items, NumberStyle.of(items, bins), measures)
    bin_rows = _read_bins(bins, NumberStyle.of(bins, items), measures)
    try:
        return Instance(item_rows, bin_rows, name)
    except InputError as error:
        too_many = sum(item.quantity for item in item_rows) > MAX_ITEMS
        raise InputError(f"{(items if too_many and bin_rows else bins).source}: {error}") from error


def _amounts(table: Table, style: NumberStyle, names: list[str], prefix: str = "") -> list[dict[str, Amount]]:
    columns = {name: table.read(prefix + name, style.amount) for name in names}
    return [
        {name: amount for name, amounts in columns.items() if (amount := amounts[index]) is not None}
        for index in range(len(table.row_numbers))
    ]


def _names(cell: object, column: str) -> list[str]:
    return [name.strip() for name in (read_name(cell, column) or "").split("|") if name.strip()]


def _read_items(table: Table, style: NumberStyle, measures: list[str]) -> tuple[Item, ...]:
    names, sizes = table.require("name", read_name), table.require("size", style.amount)
    classes = table.read("class", read_name)
    quantities = [1 if count is None else count for count in table.read("quantity", style.count)]
    _refuse_totals(table, names, sizes, quantities)
    _note_similar_classes(table, classes)
    if not names:
        note(table.source, "there are no items below the header")

    items: dict[str, Item] = {}
    repeated = None
    amounts, levels = _amounts(table, style, measures), table.read("into_level", style.count)
    allowed, apart = table.read("allowed_bins", _names), table.read("apart_from", _names)
    groups = table.read("group", read_name)
    for index, row in enumerate(zip(names, sizes, classes, quantities, strict=True)):
        item = Item(
            *row,
            measures=amounts[index],
            into_level=levels[index] or 1,
            allowed_bins=allowed[index] or (),
            apart_from=apart[index] or (),
            group=groups[index],
        )
        if item.quantity > MAX_ITEMS:
            raise table.error(
                index,
                f"{item.quantity:,} items are over the limit of {MAX_ITEMS:,}; "
                "split the order, or count small items by the pack",
            )
        if (earlier := items.get(item.name)) is None:
            items[item.name] = item
        elif (earlier.size, earlier.item_class) == (item.size, item.item_class):
            items[item.name] = replace(item, quantity=earlier.quantity + item.quantity)
            repeated = repeated or item.name
        else:
            raise table.error(
                index,
                f"the name {quoted(item.name)} is also on row {table.row_numbers[names.index(item.name)]}, "
                "with another size or class; give each item its own name",
            )
    if repeated:
        note(
            table.source, f"rows that repeat an item, such as {quoted(repeated)}, have their quantities added"
        )
    return tuple(items.values())


def _read_bins(table: Table, style: NumberStyle, measures: list[str]) -> tuple[Bin, ...]:
    names, capacities = table.require("name", read_name), table.require("capacity", style.amount)
    _refuse_totals(table, names, capacities, None)
    costs = table.read("cost", style.amount)
    if 0 < costs.count(None) < len(costs):
        note(f"{table.source}, row {table.row_numbers[costs.index(None)]}", "an empty cost counts as 1")
    rows = zip(
        table.read("level", style.count),
        names,
        capacities,
        table.read("size", style.amount),
        costs,
        table.read("available", style.limit),
        table.read("max_classes", style.limit),
        strict=True,
    )
    tares, most = _amounts(table, style, measures), _amounts(table, style, measures, "max_")
    max_items, group_costs = table.read("max_items", style.limit), table.read("cost_per_group", style.amount)
    bins: list[Bin] = []
    first_row: dict[tuple[int, str], int] = {}
    for index, (level, name, capacity, size, cost, *limits) in enumerate(rows):
        level, size = 1 if level is None else level, capacity if size is None else size
        try:
            bin_ = Bin(level, name, capacity, size, 1 if cost is None else cost, *limits)
            bin_ = replace(bin_, measures=tares[index], max_measures=most[index])
            bins.append(replace(bin_, max_items=max_items[index], cost_per_group=group_costs[index] or 0))
        except InputError as error:
            raise table.error(index, error) from error
        if (first := first_row.setdefault((level, name), index)) != index:
            raise table.error(
                index,
                f"level {level} already has a bin named {quoted(name)}, on row {table.row_numbers[first]}; "
                "give each its own name, or list it once with its stock in `available`",
            )
    return tuple(bins)


def _refuse_totals(
    table: Table, names: Sequence[str], amounts: Sequence[Amount], counts: Sequence[int] | None
) -> None:
    """A last row of sums would otherwise pass for one huge item or bin."""
    if len(names) < 3 or not _TOTAL.fullmatch(names[-1]):
        return
    above = [Fraction(amount) for amount in amounts[:-1]]
    sums = [sum(above), sum(map(Fraction.__mul__, above, counts or ()))]
    if Fraction(amounts[-1]) in sums or (counts and counts[-1] == sum(counts[:-1])):
        raise table.error(
            -1, f"{quoted(names[-1])} looks like a totals row; delete it, or rename it if it is not one"
        )


def _note_similar_classes(table: Table, classes: Iterable[str | None]) -> None:
    seen: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(classes)):
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (other := seen.setdefault(key, name)) != name:
            note(
                table.source,
                f"{quoted(other)} and {quoted(name)} count as two classes; spell them alike if they are one",
            )
            return
