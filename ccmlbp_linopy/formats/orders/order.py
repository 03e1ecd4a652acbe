"""An order: the tables `items` and `bins`, and what their rows mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.amounts import OrderAmounts, by_row
from ccmlbp_linopy.formats.orders.columns import name_columns
from ccmlbp_linopy.formats.orders.items import merge_repeats, note_similar_names, read_lists
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.orders.totals import without_totals
from ccmlbp_linopy.formats.tables.cells import NumberStyle, read_data, read_name
from ccmlbp_linopy.formats.tables.table import Table
from ccmlbp_linopy.formats.tables.units import PHYSICAL, PIECES
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import BadReference, Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_ITEMS, MAX_LEVELS


def build_order(item_table: Table, bin_table: Table, name: str) -> Instance:
    tables = name_columns(item_table, bin_table)
    item_style = _style(tables.items, tables.bins, tables.measures)
    bin_style = _style(tables.bins, tables.items, tables.measures)
    items, bins = without_totals(tables.items, item_style), without_totals(tables.bins, bin_style)
    item_names, bin_names = items.require("name", read_name), bins.require("name", read_name)
    quantities = _read_quantities(items, item_style)
    into_levels, levels = (
        _read_levels(items, "into_level", item_style),
        _read_levels(bins, "level", bin_style),
    )

    amounts = OrderAmounts(replace(tables, items=items, bins=bins), item_style, bin_style, sum(quantities))
    sizes, capacities, bin_sizes = amounts.sizes(into_levels, levels)
    item_measures, tares, limits = amounts.measures()
    costs, group_costs = amounts.costs()
    classes, groups = items.read("class", read_name), items.read("group", read_name)
    note_similar_names(items, classes, "classes")
    note_similar_names(items, groups if any(group_costs) else (), "groups")

    bin_rows = _make_bins(
        bins,
        level=levels,
        name=bin_names,
        capacity=capacities,
        size=bin_sizes,
        cost=[1 if cost is None else cost for cost in costs],
        cost_per_group=[cost or 0 for cost in group_costs],
        measures=tares,
        max_measures=limits,
        data=_read_data(bins, bin_style),
        **{limit: bins.read(limit, bin_style.limit) for limit in ("available", "max_classes", "max_items")},
    )
    allowed = read_lists(items, "allowed_bins", set(bin_names), "no bin type")
    apart = read_lists(
        items, "apart_from", {*item_names, *filter(None, classes)}, "neither an item nor a class"
    )
    data = _read_data(items, item_style)
    rows = [
        Item(
            *line,
            measures=item_measures[row],
            into_level=into_levels[row],
            allowed_bins=allowed[row] or (),
            apart_from=apart[row] or (),
            group=groups[row],
            data=data[row],
        )
        for row, line in enumerate(zip(item_names, sizes, classes, quantities, strict=True))
    ]
    item_rows, first_rows = merge_repeats(items, rows, tables.measures, any(group_costs))
    try:
        return Instance(
            item_rows, bin_rows, name, units={key: unit for key, unit in amounts.units.items() if unit}
        )
    except BadReference as error:
        raise items.error(first_rows[error.index], error) from error
    except InputError as error:
        too_many = sum(quantities) > MAX_ITEMS
        raise InputError(f"{(items if too_many and bin_rows else bins).source}: {error}") from error


def _style(table: OrderTable, companion: OrderTable, measures: Sequence[str]) -> NumberStyle:
    style = NumberStyle.of(table, companion)
    return style if style.shown else style.seeing(table, [*measures, *(f"max_{name}" for name in measures)])


def _read_quantities(table: OrderTable, style: NumberStyle) -> list[int]:
    if (unit := table.units.get("quantity")) and unit.dimension in (*PHYSICAL, PIECES):
        raise InputError(
            f"{table.header_place}: quantity must be a number of pieces, but is in {quoted(unit.text)}"
        )
    quantities = [1 if count is None else count for count in table.read("quantity", style.count)]
    if not quantities:
        note(table.source, "there are no items below the header")
    elif (most := max(quantities)) > MAX_ITEMS:
        raise table.error(
            quantities.index(most),
            f"{most:,} items are over the limit of {MAX_ITEMS:,}; "
            "split the order, or count small items by the pack",
        )
    return quantities


def _read_levels(table: OrderTable, column: str, style: NumberStyle) -> list[int]:
    levels = [1 if level is None else level for level in table.read(column, style.count)]
    for index, level in enumerate(levels):
        if not 1 <= level <= MAX_LEVELS:
            kind, name = table.layout.name.removesuffix("s"), read_name(table.columns["name"][index], "name")
            raise table.error(
                index, f"{kind} {quoted(name)}: {column} must be from 1 to {MAX_LEVELS}, not {level}"
            )
    return levels


def _read_data(table: OrderTable, style: NumberStyle) -> list[Mapping[str, str]]:
    further = replace(table, columns=table.others)
    columns = {key: read_data(cells, style.seeing(further, [key])) for key, cells in table.others.items()}
    return by_row(columns, len(table.row_numbers))


def _make_bins(table: OrderTable, **fields: Sequence[Any]) -> list[Bin]:
    bins = [Bin(**dict(zip(fields, row, strict=True))) for row in zip(*fields.values(), strict=True)]
    first_row: dict[tuple[int, str], int] = {}
    for index, bin_ in enumerate(bins):
        if (first := first_row.setdefault((bin_.level, bin_.name), index)) != index:
            raise table.error(
                index,
                f"level {bin_.level} already has a bin named {quoted(bin_.name)}, "
                f"on row {table.row_numbers[first]}; "
                "give each its own name, or list it once with its stock in `available`",
            )
    return bins
