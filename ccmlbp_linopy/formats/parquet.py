"""Parquet files: reading any of them safely, and the stored form of an instance."""

from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ccmlbp_linopy.formats.atomic import atomic_write
from ccmlbp_linopy.formats.text import read_bytes
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.limits import MAX_DECIMAL_PLACES, MAX_FILE_BYTES, MAX_ITEMS

FORMAT_VERSION = 1
_MAX_CELLS = 20 * MAX_ITEMS

_AMOUNT = pa.decimal128(38, MAX_DECIMAL_PLACES)

# A row for each order line (level 0) and each bin type. A column that does not apply is null.
INSTANCE_SCHEMA = pa.schema(
    [
        ("format_version", pa.int32()),
        ("instance", pa.string()),
        ("level", pa.int32()),
        ("name", pa.string()),
        ("size", _AMOUNT),
        ("class", pa.string()),
        ("quantity", pa.int64()),
        ("capacity", _AMOUNT),
        ("cost", _AMOUNT),
        ("available", pa.int64()),
        ("max_classes", pa.int64()),
    ]
)


def write_instance(instance: Instance, path: Path) -> None:
    common = {"format_version": FORMAT_VERSION, "instance": instance.name}
    rows: list[dict[str, object]] = [
        common
        | {"level": 0, "name": item.name, "size": item.size}
        | {"class": item.item_class, "quantity": item.quantity}
        for item in instance.items
    ]
    keys = ("level", "name", "size", "capacity", "cost", "available", "max_classes")
    rows += [common | {key: getattr(bin_, key) for key in keys} for bin_ in instance.bins]
    write_table(pa.Table.from_pylist(rows, INSTANCE_SCHEMA), path)


def write_table(table: pa.Table, path: Path) -> None:
    with atomic_write(path) as scratch, scratch.open("wb") as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def read_stored_instance(path: Path) -> Instance:
    columns = dict(read_columns(path))
    if "format_version" not in columns:
        raise InputError(f"{path}: this is no stored instance; if it lists items, give the bins too (--bins)")
    if any(version != FORMAT_VERSION for version in columns["format_version"]):
        raise InputError(f"{path}: its format version is not {FORMAT_VERSION}; upgrade ccmlbp-linopy")
    if missing := [name for name in INSTANCE_SCHEMA.names if name not in columns]:
        raise InputError(f"{path}: this is no stored instance: it has no column {missing[0]!r}")
    if len(set(map(str, columns["instance"]))) > 1:
        raise InputError(f"{path}: it holds several instances; keep each in a file of its own")
    items, bins = [], []
    rows = zip(*(columns[name] for name in INSTANCE_SCHEMA.names[2:]), strict=True)
    place = str(path)
    try:
        for number, (level, name, size, item_class, quantity, capacity, *rest) in enumerate(rows, start=1):
            place = f"{path}, row {number}"
            if level == 0:
                items.append(Item(name, size, item_class, quantity))
            else:
                bins.append(Bin(level, name, capacity, size, *rest))
        place = str(path)
        return Instance(tuple(items), tuple(bins), path.stem)
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


def read_columns(path: Path) -> list[tuple[str, list[Any]]]:
    """Each column's name and values. A nested one is not read, and gives an empty list for each row."""
    data = pa.py_buffer(read_bytes(path))
    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        schema = metadata.schema.to_arrow_schema()
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        if max(metadata.num_rows, sum(group.num_rows for group in groups)) * max(5, len(schema)) > _MAX_CELLS:
            raise InputError(f"{path}: it is over the limit of {_MAX_CELLS:,} cells; split the order")
        if sum(group.total_byte_size for group in groups) > 4 * MAX_FILE_BYTES:
            raise InputError(
                f"{path}: unpacked, it is over {4 * MAX_FILE_BYTES // 2**20} MB; split the order"
            )
        names = [field.name for field in schema if not pa.types.is_nested(field.type)]
        # As dictionaries, so that a long text on many rows is held once.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=names, page_checksum_verification=True)
        table = file.read(names, use_threads=False)
        table.validate(full=True)
        values = dict(zip(table.column_names, map(python_values, table.columns), strict=True))
        return [(name, values.get(name) or [[]] * table.num_rows) for name in schema.names]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{path}: this is not a Parquet file, or it is damaged or cut short") from error


def python_values(column: pa.ChunkedArray) -> list[Any]:
    values: list[Any] = []
    for chunk in column.chunks:
        if pa.types.is_dictionary(chunk.type):
            words = chunk.dictionary.to_pylist()
            values += [None if index is None else words[index] for index in chunk.indices.to_pylist()]
        elif pa.types.is_float32(chunk.type):
            # Through text, or 0.1 would widen to 0.10000000149.
            values += chunk.cast(pa.string()).cast(pa.float64()).to_pylist()
        else:
            values += chunk.to_pylist()
    return values
