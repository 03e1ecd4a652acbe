"""A folder of Parquet files that gains one row at a time and can be queried at any moment.

Merging small files takes a write and several deletes, between which a glob sees rows twice or not at all.
So no file is ever deleted: a row is added by renaming a longer copy over the last file, until that is full.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.formats.stored.parquet import FORMAT_VERSION
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.earlier_formats import in_current_format
from ccmlbp_linopy.storage.locks import locked

ROWS_PER_GROUP = 64
ROWS_PER_FILE = 8 * ROWS_PER_GROUP
BYTES_PER_FILE = 2 * 2**20

_PART = re.compile(r"part-(\d{6})\.parquet")


class GrowingTable:
    def __init__(self, folder: Path, schema: pa.Schema, lock: Path) -> None:
        self.folder, self.schema, self._lock = folder, schema, lock
        self._last_written: tuple[bytes, pa.Table] | None = None  # saves decoding it again

    def read(self) -> pa.Table:
        """Every row, oldest first."""
        return pa.concat_tables([self.schema.empty_table(), *self.read_by_file()])

    def read_by_file(self) -> Iterator[pa.Table]:
        return map(self._read_part, self._parts())

    def values(self, column: str) -> set[object]:
        """Those of one column, without the cost of decoding the others."""
        tables = (_decode(path, _content(path), [column]) for path in self._parts())
        return {value for table in tables for row in table.to_pylist() for value in row.values()}

    def append(self, *rows: Mapping[str, object]) -> None:
        """Add the rows in one atomic step. With none, make sure that there is a file to query."""
        table = pa.Table.from_pylist([{**row, "format_version": FORMAT_VERSION} for row in rows], self.schema)
        with locked(self._lock):
            for leftover in self.folder.glob(".*.tmp"):  # of a writer that was killed
                leftover.unlink(missing_ok=True)
            parts = self._parts()
            if parts and not rows:
                return
            number = _number(parts[-1]) if parts else 0
            if parts and parts[-1].stat().st_size < BYTES_PER_FILE:
                last = self._read_part(parts[-1])
                if last.num_rows < ROWS_PER_FILE:
                    try:
                        self._write_part(pa.concat_tables([last, table]).combine_chunks(), number)
                        return
                    except InputError as error:
                        # Windows cannot replace a file that a reader has open.
                        if not isinstance(error.__cause__, PermissionError):
                            raise
            self._write_part(table, number + 1)

    def update(self, column: str, values: Mapping[str, object], by: str) -> None:
        """Set a column in the rows whose column `by` is a key of `values`. Each file changes in one step."""
        with locked(self._lock):
            for path in self._parts():
                cells = _decode(path, _content(path), [by, column]).to_pydict()
                if len(cells) < 2:  # it is of another format
                    cells = self._read_part(path).select([by, column]).to_pydict()
                new = [values.get(key, old) for key, old in zip(cells[by], cells[column], strict=True)]
                if new != cells[column]:
                    field, place = self.schema.field(column), self.schema.get_field_index(column)
                    table = self._read_part(path).set_column(place, field, pa.array(new, field.type))
                    self._write_part(table, _number(path))

    def _parts(self) -> list[Path]:
        return sorted(path for path in self.folder.glob("*.parquet") if _PART.fullmatch(path.name))

    def _read_part(self, path: Path) -> pa.Table:
        content = _content(path)
        if self._last_written is not None and self._last_written[0] == content:
            return self._last_written[1]
        return in_current_format(_decode(path, content), self.schema, path)

    def _write_part(self, table: pa.Table, number: int) -> None:
        content = encode_part(table)
        with atomic_write(self.folder / f"part-{number:06}.parquet") as scratch:
            scratch.write_bytes(content)
        self._last_written = content, table


def encode_part(table: pa.Table) -> bytes:
    # Some readers take the footer, then open the file again. Until a group is full each of its rows is
    # a group of its own, so that the longer file has the old rows at the very same offsets.
    grouped = table.num_rows - table.num_rows % ROWS_PER_GROUP
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink, table.schema, compression="zstd", write_statistics=False, write_page_checksum=True
    ) as writer:
        for start in range(0, grouped, ROWS_PER_GROUP):
            writer.write_table(table.slice(start, ROWS_PER_GROUP))
        if grouped < table.num_rows:
            writer.write_table(table.slice(grouped), row_group_size=1)
    return sink.getvalue().to_pybytes()


def _number(part: Path) -> int:
    return int(part.stem.removeprefix("part-"))


def _content(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error


def _decode(path: Path, content: bytes, columns: list[str] | None = None) -> pa.Table:
    try:
        with pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True) as file:
            return file.read(columns, use_threads=False).combine_chunks()
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(
            f"{path}: cannot be read ({error}); if it is damaged, delete it and its rows are made again"
        ) from error
