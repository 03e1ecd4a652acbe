"""Finding an order's packing among those that an experiment has stored."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.packing_list import packing_list_from
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Packing, Positions

_KEYS = ["instance", "solve_id"]
_HASH_ENDING = re.compile(r"-[0-9a-f]{32}$")  # of a stored instance's file name
_DAMAGE = (pa.ArrowException, OSError, ValueError, OverflowError, KeyError)


class StoredPacking(NamedTuple):
    packing: Packing
    positions: Positions | None
    solve_id: str
    n_candidates: int  # of which it is the last


class _Row(NamedTuple):
    path: Path
    index_in_file: int
    instance: str
    solve_id: str


def is_stored(path: Path) -> bool:
    """Whether this is a folder, or a Parquet file with a whole packing in each row."""
    try:
        return path.is_dir() or {*_KEYS, "packing"} <= set(pq.read_schema(path).names)
    except _DAMAGE:
        return False  # the reader of packing lists says what is wrong


def read_stored_packing(path: Path, instance: Instance, solve_id: str | None = None) -> StoredPacking:
    """The solve of that id, or else the only packing there, or else the last one under the order's name."""
    files = sorted(path.rglob("*.parquet")) if path.is_dir() else [path]
    rows = [row for file in files if is_stored(file) for row in _rows(file)]
    if solve_id is not None:
        found = [row for row in rows if row.solve_id == solve_id]
        missing = f"with the solve_id {quoted(solve_id)}"
    else:
        names = (instance.name, _HASH_ENDING.sub("", instance.name))
        found = rows if len(rows) == 1 else [row for row in rows if row.instance in names]
        missing = f"of {quoted(names[1])}" + ("; choose one with --solve-id" if rows else "")
    if not found:
        raise InputError(f"{path}: it has no stored packing {missing}")
    row = found[-1]
    records = _cell(row, "packing")
    source = f"{row.path}, solve {quoted(row.solve_id)}"
    if not isinstance(records, list) or not all(isinstance(record, dict) for record in records):
        raise InputError(f"{source}: its `packing` is no list of placements")
    if positions := _cell(row, "positions") if "positions" in pq.read_schema(row.path).names else None:
        is_a_list = isinstance(positions, list) and all(isinstance(one or {}, dict) for one in positions)
        if not is_a_list or len(positions) != len(records):
            raise InputError(f"{source}: its `positions` is no list with an entry for each placement")
        records = [record | (position or {}) for record, position in zip(records, positions, strict=True)]
    listed = packing_list_from(source, records, instance)
    return StoredPacking(listed.packing, listed.positions, row.solve_id, len(found))


def _cell(row: _Row, column: str) -> Any:
    return _read(row.path, [column])[column][row.index_in_file].as_py()


def _rows(path: Path) -> list[_Row]:
    keys = zip(*_read(path, _KEYS).to_pydict().values(), strict=True)
    return [_Row(path, index, *key) for index, key in enumerate(keys)]


def _read(path: Path, columns: list[str]) -> pa.Table:
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            table = file.read(columns, use_threads=False).select(columns)
        table.validate(full=True)
    except _DAMAGE as error:
        raise InputError(f"{path}: this Parquet file is damaged or cut short") from error
    return table
