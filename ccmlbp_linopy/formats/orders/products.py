"""Joining a product master to the lines of an order, by name."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import words_of
from ccmlbp_linopy.formats.orders.naming import Column, Naming
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.orders.shape_columns import side_of
from ccmlbp_linopy.formats.tables.cells import NumberStyle, WithUnit, read_name
from ccmlbp_linopy.formats.tables.table import Table, is_blank, listed
from ccmlbp_linopy.problem.errors import InputError

_SHARED_MEANINGS = ("size", "weight", "class")


@dataclass(frozen=True)
class Join:
    master: Naming
    key: Column  # the master's column of names
    rows: list[int | None]  # for each line, its index in the master
    doubles: dict[int, int]  # for a row of the master, a later one with the same name and other cells

    def mark(self, table: OrderTable, lines: Naming) -> OrderTable:
        """Give each row its place in the master, or its fault."""
        master = self.master.table
        source = PurePath(master.source).name
        supplied = [column.cells for column in lines.named.values() if column.master_cells]
        names = table.columns["name"]
        spellings = {_loosely(name): name for name in map(_name, self.key.cells) if name}
        places, faults = {}, {}
        for index, row in enumerate(self.rows):
            if row in self.doubles:
                first, second = master.row_numbers[row], master.row_numbers[self.doubles[row]]
                faults[index] = f"is on rows {first} and {second} of {source}, which differ; keep one"
            elif row is not None:
                places[table.row_numbers[index]] = f"{source}, row {master.row_numbers[row]}"
            elif not supplied or any(is_blank([cells[index]]) for cells in supplied):
                near = spellings.get(_loosely(str(names[index])))
                fix = f"did you mean {quoted(near)}?" if near else "add it there, or correct its name"
                faults[index] = f"is not in {source}; {fix}"
        causes = {
            index: f"the product {quoted(str(names[index]).strip())} {fault}"
            for index, fault in faults.items()
            if not is_blank([names[index]])
        }
        return replace(table.with_faults(causes), product_places=places)

    def known_names(self) -> set[str]:
        """The products and classes that a list may name, even where no line orders them."""
        classes = [column for column in self.master.all if column.header.rank("items", "class") is not None]
        return {name for column in (self.key, *classes) for name in map(_name, column.cells) if name}


def join_products(lines: Naming, products: Table) -> Join:
    """Add the master's columns to the lines. Where both have a column, a filled cell of the line wins."""
    check_master(products)
    master = Naming(products)
    lines.named["name"], key = _name_columns(lines, master)
    first_rows: dict[str | None, int] = {}
    doubles: dict[int, int] = {}
    for row, name in enumerate(map(_name, key.cells)):
        first = first_rows.setdefault(name, row)
        if first != row and any(column.cells[first] != column.cells[row] for column in master.all):
            doubles.setdefault(first, row)
    first_rows.pop(None, None)
    rows = [first_rows.get(name) for name in map(_name, lines.named["name"].cells)]

    numeric = [str(column.position) for column in master.all if column is not key and column.has_numbers]
    style = NumberStyle.of(master.table).seeing(master.table, numeric)
    own, offset = lines.free, len(lines.all) + 1
    for column in master.all:
        # A master's `Qty` is a stock or the size of a pack, and not what was ordered.
        is_count = column.header.key != "quantity" and column.header.rank("items", "quantity") is not None
        if column is key:
            continue
        if is_count or column.header.key == "name":
            note(master.table.header_place, f"ignored {column.label}, which only the lines can give")
            continue
        cells = [None if row is None else style.mark(column.cells[row]) for row in rows]
        if twin := _twin(column, own):
            own.remove(twin)
            lines.all.remove(twin)
            cells = _overridden(cells, column, twin, lines)
        joined = replace(column, cells=cells, master_cells=column.cells, is_only_in_master=twin is None)
        lines.all.append(replace(joined, position=offset + column.position))
    return Join(master, key, rows, doubles)


def check_master(products: Table) -> None:
    _likely_names(Naming(products))
    if not products.row_numbers:
        raise InputError(f"{products.source}: there are no products below the header")


def _name_columns(lines: Naming, master: Naming) -> tuple[Column, Column]:
    """A header that both tables have is the likeliest to hold the same names."""
    of_lines, of_master = _likely_names(lines), _likely_names(master)
    pairs = ((a, b) for a in of_lines for b in of_master if a.header.stem == b.header.stem)
    return next(pairs, (of_lines[0], of_master[0]))


def _likely_names(table: Naming) -> list[Column]:
    """The columns that may hold names, from the likeliest."""
    ranks = {c: rank for c in table.free if (rank := c.header.rank("items", "name")) is not None}
    if not ranks:
        raise InputError(
            f"{table.table.header_place}: there is no column 'name' among {listed(table.table.header[1])}, "
            "so the lines cannot be joined to the products; give --column HEADER=name"
        )
    return sorted(ranks, key=lambda column: (not column.is_renamed, ranks[column]))


def _name(cell: object) -> str | None:
    try:
        return read_name(cell, "name")
    except InputError:
        return None


def _loosely(name: str) -> tuple[str, ...]:
    """Without case, punctuation and the leading zeros that a spreadsheet drops."""
    return tuple(word.lstrip("0") for word in words_of(name))


def _twin(column: Column, others: Sequence[Column]) -> Column | None:
    """The column of the lines that means the same as this one of the master."""
    for other in others:
        if other.header.stem and other.header.stem == column.header.stem:
            return other
    for other in others:
        if (side := side_of(column.header)) and side == side_of(other.header):
            return other
        for meaning in _SHARED_MEANINGS if other.has_numbers == column.has_numbers else ():
            if None not in (column.header.rank("items", meaning), other.header.rank("items", meaning)):
                return other
    return None


def _overridden(cells: Sequence[object], column: Column, twin: Column, lines: Naming) -> list[object]:
    unit = twin.header.unit
    if unit is None and column.header.unit is not None and twin.sample:
        text = (
            f"{twin.label} has no unit, so it is taken to be in {column.header.unit.text}, as in the products"
        )
        note(lines.table.header_place, text)
    return [
        cell if is_blank([own]) else WithUnit(own, unit) if unit and unit != column.header.unit else own
        for cell, own in zip(cells, twin.cells, strict=True)
    ]
