"""From the named columns of the tables `items` and `bins` to an instance, or to one for each order."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ccmlbp_linopy.files.notes import collecting_notes, note, pass_on
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.columns import OrderTables
from ccmlbp_linopy.formats.orders.conversion import Amounts, settle_costs
from ccmlbp_linopy.formats.orders.items import merge_repeats, note_similar_names, read_lists
from ccmlbp_linopy.formats.orders.measure_columns import WEIGHT
from ccmlbp_linopy.formats.orders.measures import Measure, read_measures
from ccmlbp_linopy.formats.orders.numbers import check_zeros_of_formulas, note_guesses, with_styles
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.orders.remarks import without_remarks
from ccmlbp_linopy.formats.orders.shape_columns import SHAPE_COLUMNS
from ccmlbp_linopy.formats.orders.shapes import Fields, OrderSides, read_handling, read_sides
from ccmlbp_linopy.formats.orders.sizes import read_sizes
from ccmlbp_linopy.formats.orders.totals import without_totals
from ccmlbp_linopy.formats.tables.cells import read_data, read_name
from ccmlbp_linopy.formats.tables.units import PHYSICAL, PIECES, Unit
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.frozen_map import EMPTY
from ccmlbp_linopy.problem.instance import BadReference, Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_ITEMS, MAX_LEVELS

NO_ORDER = "(no order)"  # the name under which the lines fail that name no order

Value = TypeVar("Value")


class OrderReader:
    """What all the orders of a file share is read once, here."""

    def __init__(self, tables: OrderTables) -> None:
        items = _clean(with_styles(tables.items, tables.bins), tables)
        bins = _clean(with_styles(tables.bins, tables.items), tables)
        bins.refuse_faults()
        if (unit := items.unit("quantity")) and unit.dimension in (*PHYSICAL, PIECES):
            raise InputError(
                f"{items.header_place}: quantity must be a number of pieces, but is in {quoted(unit.text)}"
            )
        if not len(items):
            note(items.source, "there are no items below the header")
        self.tables = replace(tables, items=items, bins=bins)
        self._bin_fields: Fields = {
            "name": bins.require("name", read_name),
            "level": _read_levels(bins, "level"),
            "data": _read_data(bins),
            **{limit: bins.limits(limit) for limit in ("available", "max_classes", "max_items")},
        }
        _refuse_repeated_bins(bins, self._bin_fields["level"], self._bin_fields["name"])
        # A list may name what only another order has.
        self._known_names = set(tables.product_names)
        for column in ("name", "class") if ORDER in items.columns and "apart_from" in items.columns else ():
            self._known_names.update(str(cell).strip() for cell in items.columns.get(column, ()))
        self._last_bins: tuple[Fields, list[Bin]] = {}, []

    def read_whole(self, name: str) -> Instance:
        return self._read(self.tables.items, name)

    def read_each(self) -> dict[str, tuple[Instance | InputError, list[str]]]:
        """Each order or its error, and the notes on it. A fault of the bins is raised."""
        items = self.tables.items
        with collecting_notes(quietly=True):
            self._read(items.take([]), "bins")
        rows: dict[str, list[int]] = {}
        for index, cell in enumerate(items.columns[ORDER]):
            rows.setdefault(_order_name(cell), []).append(index)
        orders: dict[str, tuple[Instance | InputError, list[str]]] = {}
        for name, indices in rows.items():
            with collecting_notes(quietly=True) as notes:
                try:
                    if name == NO_ORDER:
                        header = quoted(items.headers[ORDER].text)
                        raise items.error(indices[0], f"{header} names no order; fill it in on every line")
                    orders[name] = self._read(items.take(indices), name), notes
                except InputError as error:
                    orders[name] = error, notes
        errors = [order for order, _ in orders.values() if isinstance(order, InputError)]
        if len(errors) == len(orders) > 1 and all(str(e).startswith(self.tables.bins.source) for e in errors):
            raise errors[0]  # such as units that do not convert
        for line in dict.fromkeys(line for _, notes in orders.values() for line in notes):
            pass_on(line)
        return orders

    def _read(self, items: OrderTable, name: str) -> Instance:
        items.refuse_faults()
        tables, bins = self.tables, self.tables.bins
        item_fields: Fields = {
            "name": items.require("name", read_name),
            "quantity": _read_quantities(items),
            "into_level": _read_levels(items, "into_level"),
        }
        bin_fields = dict(self._bin_fields)
        n_items, levels = sum(item_fields["quantity"]), bin_fields["level"]

        measures = read_measures(tables, items, n_items)
        sides, item_handling, bin_handling = self._read_shapes(items, measures.get(WEIGHT), n_items)
        sizes = read_sizes(tables, items, sides, item_fields["into_level"], levels, n_items)
        units = (
            sizes.units | {"length": sides.unit} | {key: measure.unit for key, measure in measures.items()}
        )
        units["cost"] = _read_costs(items, bins, item_fields, bin_fields)
        item_fields |= {"size": sizes.of_items, **sides.items, **item_handling}
        bin_fields |= {"capacity": sizes.capacities, "size": sizes.of_bins, **sides.bins, **bin_handling}
        item_fields["measures"] = _by_row({key: m.of_items for key, m in measures.items()}, len(items))
        bin_fields["measures"] = _by_row({key: m.of_empty_bins for key, m in measures.items()}, len(bins))
        bin_fields["max_measures"] = _by_row({key: m.limits for key, m in measures.items()}, len(bins))
        if tables.packs_by_measure and bins.headers["capacity"].is_gross_limit and WEIGHT in measures:
            # Only the measure has had the tares taken off.
            bin_fields["capacity"] = measures[WEIGHT].limits
            item_fields["size"] = measures[WEIGHT].of_items
            units |= dict.fromkeys(sizes.units, measures[WEIGHT].unit)

        groups_cost = any(bin_fields["cost_per_group"])
        item_fields |= self._read_labels(items, item_fields["name"], groups_cost)
        if bin_fields != self._last_bins[0]:
            self._last_bins = bin_fields, _make(Bin, bins, bin_fields)
        bin_rows = self._last_bins[1]
        item_rows, first_rows = merge_repeats(
            items, _make(Item, items, item_fields), tables.measures, groups_cost, tables.obeys_shapes
        )
        has_rooms = any(bin_.room for bin_ in bin_rows)
        try:
            return Instance(
                item_rows,
                bin_rows,
                name,
                shapes=None if tables.obeys_shapes == has_rooms else tables.obeys_shapes,
                units={key: unit.text for key, unit in units.items() if unit},
            )
        except BadReference as error:
            raise items.error(first_rows[error.index], error) from error
        except InputError as error:
            raise InputError(
                f"{(items if n_items > MAX_ITEMS and bin_rows else bins).source}: {error}"
            ) from error

    def _read_shapes(
        self, items: OrderTable, weight: Measure | None, n_items: int
    ) -> tuple[OrderSides, Fields, Fields]:
        """The sides, and how items and bins are handled. What is not obeyed stops no order."""
        tables, bins = self.tables, self.tables.bins
        is_nested = max(self._bin_fields["level"], default=1) > 1
        weight_unit = weight.unit if weight else None
        sides = OrderSides()
        if tables.needs_sides:
            sides = read_sides(items, bins, is_nested, n_items)
        if tables.obeys_shapes:
            return sides, read_handling(items, weight_unit), read_handling(bins, weight_unit)
        try:
            with collecting_notes(quietly=True):
                if not tables.needs_sides:
                    sides = read_sides(items, bins, is_nested, n_items)
                return sides, read_handling(items, weight_unit), read_handling(bins, weight_unit)
        except InputError as error:
            pass_on(f"{error} (this is ignored, as shapes are not obeyed)")
            return sides, {}, {}

    def _read_labels(self, items: OrderTable, names: Sequence[str], groups_cost: bool) -> Fields:
        classes, groups = items.read("class", read_name), items.read("group", read_name)
        note_similar_names(items, classes, "classes")
        note_similar_names(items, groups if groups_cost else (), "groups")
        fields: Fields = {"item_class": classes, "group": groups, "data": _read_data(items)}
        if "allowed_bins" in items.columns:
            lists = read_lists(items, "allowed_bins", set(self._bin_fields["name"]), "no bin type")
            fields["allowed_bins"] = [listed or () for listed in lists]
        if "apart_from" in items.columns:
            present = {*names, *filter(None, classes)}
            lists = read_lists(
                items, "apart_from", present | self._known_names, "neither an item nor a class"
            )
            fields["apart_from"] = [tuple(filter(present.__contains__, listed or ())) for listed in lists]
        return fields


def _clean(table: OrderTable, tables: OrderTables) -> OrderTable:
    """Leave out the rows that are no items or bins, and tell what is doubtful about the numbers."""
    table = without_totals(without_remarks(table), tables.measures)
    unused = set() if tables.needs_sides else set(SHAPE_COLUMNS)
    if WEIGHT not in tables.measures and not tables.obeys_shapes:
        unused.add(WEIGHT)
    used = [name for name in table.styles if name not in unused]
    note_guesses(table, used)
    for name in used if table.separator is None else ():
        check_zeros_of_formulas(table, name)
    return table


def _order_name(cell: object) -> str:
    try:
        return read_name(cell, ORDER) or NO_ORDER
    except InputError:
        return NO_ORDER


def _read_quantities(table: OrderTable) -> list[int]:
    counts = table.counts("quantity")
    if "quantity" in table.columns and None in counts:
        note(table.place(counts.index(None)), "an empty quantity counts as 1")
    quantities = [1 if count is None else count for count in counts]
    if (most := max(quantities, default=0)) > MAX_ITEMS:
        raise table.error(
            quantities.index(most),
            f"{most:,} items are over the limit of {MAX_ITEMS:,}; "
            "split the order, or count small items by the pack",
        )
    return quantities


def _read_levels(table: OrderTable, column: str) -> list[int]:
    levels = [1 if level is None else level for level in table.counts(column)]
    for index, level in enumerate(levels):
        if not 1 <= level <= MAX_LEVELS:
            kind, name = table.layout.name.removesuffix("s"), read_name(table.columns["name"][index], "name")
            raise table.error(
                index, f"{kind} {quoted(name)}: {column} must be from 1 to {MAX_LEVELS}, not {level}"
            )
    return levels


def _read_costs(items: OrderTable, bins: OrderTable, item_fields: Fields, bin_fields: Fields) -> Unit | None:
    """Add the costs to the fields, and return their currency."""
    costs, per_group = Amounts.read(bins, "cost"), Amounts.read(bins, "cost_per_group")
    if_left = Amounts.read(items, "cost_if_left")
    with collecting_notes(quietly=True):  # a currency that is named once holds for all
        currency = settle_costs([costs, per_group, if_left])
    if 0 < costs.values.count(None) < len(bins):
        note(bins.place(costs.values.index(None)), "an empty cost counts as 1")
    bin_fields["cost"] = [1 if cost is None else cost for cost in costs.values]
    bin_fields["cost_per_group"] = [cost or 0 for cost in per_group.values]
    item_fields["cost_if_left"] = if_left.values
    return currency


def _read_data(table: OrderTable) -> list[Mapping[str, str]]:
    columns = {key: read_data(cells, table.data_styles[key]) for key, cells in table.others.items()}
    return _by_row(columns, len(table))


def _by_row(columns: Mapping[str, Sequence[Value | None]], n_rows: int) -> list[Mapping[str, Value]]:
    """Each row's filled cells by column."""
    if not columns:
        return [EMPTY] * n_rows
    return [
        {name: value for name, value in zip(columns, row, strict=True) if value is not None} or EMPTY
        for row in zip(*columns.values(), strict=True)
    ]


def _make(record: type[Value], table: OrderTable, fields: Fields) -> list[Value]:
    records: list[Value] = []
    row: tuple[Any, ...]
    try:
        for row in zip(*fields.values(), strict=True):
            records.append(record(**dict(zip(fields, row, strict=True))))
    except InputError as error:
        raise table.error(len(records), error) from error
    return records


def _refuse_repeated_bins(table: OrderTable, levels: Sequence[int], names: Sequence[str]) -> None:
    first_row: dict[tuple[int, str], int] = {}
    for index, (level, name) in enumerate(zip(levels, names, strict=True)):
        if (first := first_row.setdefault((level, name), index)) != index:
            raise table.error(
                index,
                f"level {level} already has a bin named {quoted(name)}, on row {table.row_numbers[first]}; "
                "give each its own name, or list it once with its stock in `available`",
            )
