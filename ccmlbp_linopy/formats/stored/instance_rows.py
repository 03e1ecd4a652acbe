"""An instance as one table, with a row for each order line (level 0) and each bin type.

The columns follow from the fields of `Item`, `Bin` and `Instance`. A column that does not apply is null.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from typing import Any, get_type_hints

import pyarrow as pa

from ccmlbp_linopy.files.hashing import instance_hash
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES


def list_of(member: pa.DataType) -> pa.DataType:
    # Parquet's own name for a list's member, so that the type is the same when read back.
    return pa.list_(pa.field("element", member))


_TEXT, AMOUNT_TYPE = pa.string(), pa.decimal128(38, MAX_DECIMAL_PLACES)
_PAIRS = list_of(pa.struct({"first": _TEXT, "second": _TEXT}))

# A field of a type that is not listed here fails on import.
_ARROW_TYPES: dict[object, pa.DataType] = {
    str: _TEXT,
    str | None: _TEXT,
    int: pa.int64(),
    int | None: pa.int64(),
    bool: pa.bool_(),
    bool | None: pa.bool_(),
    Amount: AMOUNT_TYPE,
    Amount | None: AMOUNT_TYPE,
    Sequence[str]: list_of(_TEXT),
    Mapping[str, str]: pa.map_(_TEXT, _TEXT),
    Mapping[str, Amount]: pa.map_(_TEXT, AMOUNT_TYPE),
    Mapping[str, Sequence[tuple[str, str]]]: pa.map_(_TEXT, _PAIRS),
}
_COLUMN_NAMES = {"item_class": "class"}

# Every format version has these, in this order.
FIRST_COLUMNS = (
    *("format_version", "instance", "level", "name", "size", "class"),
    *("quantity", "capacity", "cost", "available", "max_classes"),
)
_SECOND_COLUMNS = (
    *FIRST_COLUMNS,
    *("instance_hash", "measures", "into_level", "allowed_bins", "apart_from", "group", "data"),
    *("max_measures", "max_items", "cost_per_group", "scalars", "pairs", "variant", "notes", "units"),
)


@dataclass(frozen=True)
class _Column:
    field: str
    name: str
    type: pa.DataType


def _columns_of(kind: Any, leave_out: Sequence[str] = ()) -> list[_Column]:
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind) if field.name not in leave_out]
    return [_Column(name, _COLUMN_NAMES.get(name, name), _ARROW_TYPES[hints[name]]) for name in names]


_OF_ITEMS, _OF_BINS = _columns_of(Item), _columns_of(Bin)
_OF_THE_WHOLE = _columns_of(Instance, leave_out=("items", "bins", "name"))

INSTANCE_SCHEMA = pa.schema(
    dict.fromkeys(_SECOND_COLUMNS)
    | {"instance": _TEXT, "instance_hash": _TEXT}
    | {column.name: column.type for column in (*_OF_ITEMS, *_OF_BINS, *_OF_THE_WHOLE)}
    | {"format_version": pa.int32(), "level": pa.int32()}
)
COLUMNS_OF_VERSION = {1: FIRST_COLUMNS, 2: _SECOND_COLUMNS, 3: tuple(INSTANCE_SCHEMA.names)}


def to_table(instance: Instance, format_version: int) -> pa.Table:
    n_rows = len(instance.items) + len(instance.bins)
    cells: dict[str, list[Any]] = {name: [None] * n_rows for name in INSTANCE_SCHEMA.names}
    common = {"format_version": format_version, "instance": instance.name, "level": 0}
    for name, value in (common | {"instance_hash": instance_hash(instance)}).items():
        cells[name] = [value] * n_rows
    for records, columns, start in (
        (instance.items, _OF_ITEMS, 0),
        (instance.bins, _OF_BINS, len(instance.items)),
    ):
        for column in columns:
            values = [getattr(record, column.field) for record in records]
            cells[column.name][start : start + len(values)] = map(_to_cell(column.type), values)
    for column in _OF_THE_WHOLE:
        # A table of pairs can be longer than the instance, so lists and maps stand on the first row only.
        repeats = 1 if pa.types.is_nested(column.type) else n_rows
        cells[column.name][:repeats] = [_to_cell(column.type)(getattr(instance, column.field))] * repeats
    return pa.table(cells, INSTANCE_SCHEMA)


def from_columns(cells: Mapping[str, Sequence[Any]], name: str, source: str) -> Instance:
    """A column that is null, or that an earlier format lacks, leaves a keyword-only field at its default."""
    items, bins = [], []
    item_arguments, bin_arguments = _arguments(_OF_ITEMS, cells), _arguments(_OF_BINS, cells)
    place = source
    try:
        for row, level in enumerate(cells["level"]):
            place = f"{source}, row {row + 1}"
            if level == 0:
                items.append(Item(**item_arguments(row)))
            else:
                bins.append(Bin(**bin_arguments(row)))
        place = source
        whole = {}
        for column in _OF_THE_WHOLE:
            given = (cell for cell in cells.get(column.name, ()) if cell is not None and cell != [])
            if (cell := next(given, None)) is not None:
                whole[column.field] = _from_cell(column, cell)
        return Instance(tuple(items), tuple(bins), name, **whole)
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def _to_cell(kind: pa.DataType) -> Callable[[Any], object]:
    if pa.types.is_map(kind):
        return lambda entries: list(entries.items()) if entries else None
    if pa.types.is_nested(kind):
        return lambda values: values or None
    return lambda value: value


def _arguments(columns: list[_Column], cells: Mapping[str, Sequence[Any]]) -> Callable[[int], dict[str, Any]]:
    always = [(column.field, cells[column.name]) for column in columns if column.name in FIRST_COLUMNS]
    optional = [
        (column, cells[column.name])
        for column in columns
        if column.name not in FIRST_COLUMNS and any(cell is not None for cell in cells.get(column.name, ()))
    ]

    def of_row(row: int) -> dict[str, Any]:
        arguments = {field: values[row] for field, values in always}
        for column, values in optional:
            if values[row] is not None:
                arguments[column.field] = _from_cell(column, values[row])
        return arguments

    return of_row


def _from_cell(column: _Column, cell: Any) -> Any:
    if pa.types.is_map(column.type):
        with suppress(TypeError, ValueError):
            return dict(cell)
        raise InputError(f"{column.name} must be a map by name")
    if pa.types.is_nested(column.type) and not isinstance(cell, list):
        raise InputError(f"{column.name} must be a list")
    return cell
