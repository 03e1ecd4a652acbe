"""Parquet files: reading any of them safely, and writing tables and instances."""

from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.formats.stored import instance_rows
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES, MAX_ITEMS

FORMAT_VERSION = 3
READABLE_VERSIONS = range(1, FORMAT_VERSION + 1)

_MAX_ROWS = 4 * MAX_ITEMS
_MAX_CELLS = 20 * MAX_ITEMS
_MAX_STORED_CELLS = 3 * _MAX_CELLS  # most of a stored instance's many columns are null
_MAX_LIST_MEMBERS = 10 * MAX_ITEMS
_MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES


def write_instance(instance: Instance, path: Path) -> None:
    write_table(instance_rows.to_table(instance, FORMAT_VERSION), path)


def write_table(table: pa.Table, path: Path) -> None:
    with atomic_write(path) as scratch, scratch.open("wb") as file:
        pq.write_table(table, file, compression="zstd", write_page_checksum=True)


def read_stored_instance(path: Path) -> Instance:
    columns = dict(_read_columns(path, _MAX_STORED_CELLS, is_read=lambda _: True))
    if "format_version" not in columns:
        raise InputError(f"{path}: this is no stored instance; if it lists items, give the bins too (--bins)")
    if any(version not in READABLE_VERSIONS for version in columns["format_version"]):
        raise InputError(f"{path}: its format version is not 1 to {FORMAT_VERSION}; upgrade ccmlbp-linopy")
    needed = instance_rows.COLUMNS_OF_VERSION[max(columns["format_version"], default=1)]
    if missing := [name for name in needed if name not in columns]:
        raise InputError(f"{path}: this is no stored instance: it has no column {missing[0]!r}")
    if any(len(set(map(str, columns.get(name, ())))) > 1 for name in ("instance", "instance_hash")):
        raise InputError(f"{path}: it holds several instances; keep each in a file of its own")
    return instance_rows.from_columns(columns, path.stem, str(path))


def read_columns(path: Path) -> list[tuple[str, list[Any]]]:
    """Each column's name and values. A map, a struct or a list of lists gives an empty list for each row."""
    return _read_columns(path, _MAX_CELLS, is_read=_is_flat_or_a_list)


def _read_columns(
    path: Path, max_cells: int, is_read: Callable[[pa.DataType], bool]
) -> list[tuple[str, list[Any]]]:
    data = pa.py_buffer(read_bytes(path))
    try:
        metadata = pq.read_metadata(pa.BufferReader(data))
        schema = metadata.schema.to_arrow_schema()
        groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
        n_rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
        if n_rows > _MAX_ROWS or n_rows * metadata.num_columns > max_cells:
            raise InputError(f"{path}: it is over the limit of {max_cells:,} cells; split the order")
        if sum(group.total_byte_size for group in groups) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacked, it is over {_MAX_UNPACKED_BYTES // 2**20} MB; split the order"
            )
        names = [field.name for field in schema if is_read(field.type)]
        leaves = range(metadata.num_columns)
        # As dictionaries, so that a long text on many rows is held once.
        file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=leaves, page_checksum_verification=True)
        if any(pa.types.is_nested(field.type) and is_read(field.type) for field in schema):
            # A scan holds little in memory, and raises on the damage at which `column` would end the process.
            file.scan_contents()
            n_values = sum(group.column(leaf).num_values for group in groups for leaf in leaves)
            if n_values - n_rows * len(leaves) > _MAX_LIST_MEMBERS:
                raise InputError(f"{path}: its lists are over the limit of {_MAX_LIST_MEMBERS:,} entries")
        table = file.read(names, use_threads=False)
        table.validate(full=True)
        values = dict(zip(table.column_names, map(python_values, table.columns), strict=True))
        return [(name, values.get(name) or [[]] * table.num_rows) for name in schema.names]
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{path}: this is not a Parquet file, or it is damaged or cut short") from error


def _is_list(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_list(kind)


def _is_flat_or_a_list(kind: pa.DataType) -> bool:
    return not pa.types.is_nested(kind.value_type if _is_list(kind) else kind)


def python_values(column: pa.ChunkedArray) -> list[Any]:
    """A struct gives a tuple, and a map a list of them."""
    return [value for chunk in column.chunks for value in _chunk_values(chunk)]


def _chunk_values(chunk: pa.Array) -> list[Any]:
    kind = chunk.type
    if chunk.null_count == len(chunk):
        return [None] * len(chunk)
    if pa.types.is_dictionary(kind):
        words = chunk.dictionary.to_pylist()
        return [None if index is None else words[index] for index in chunk.indices.to_pylist()]
    if pa.types.is_float32(kind):
        # Through text, or 0.1 would widen to 0.10000000149.
        return chunk.cast(pa.string()).cast(pa.float64()).to_pylist()
    if pa.types.is_struct(kind):
        values: list[Any] = list(zip(*map(_chunk_values, chunk.flatten()), strict=True))
    elif pa.types.is_map(kind) or _is_list(kind):
        members = _chunk_values(chunk.values)
        values = [members[start:end] for start, end in pairwise(chunk.offsets.to_pylist())]
    else:
        return chunk.to_pylist()
    return [
        value if valid else None for value, valid in zip(values, chunk.is_valid().to_pylist(), strict=False)
    ]
