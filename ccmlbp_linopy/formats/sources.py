"""A table from wherever it is: a text file, a workbook, a Parquet file or a data frame."""

import re
import sys
from collections.abc import Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

from ccmlbp_linopy.files.text import BINARY_SIGNATURES, read_bytes
from ccmlbp_linopy.formats.tables.delimited import read_delimited
from ccmlbp_linopy.formats.tables.table import Layout, Table, find_table
from ccmlbp_linopy.problem.errors import InputError

WORKBOOK_ENDINGS = (".xlsx", ".xlsm", ".xls", ".ods")
_SNIFFED_BYTES = 512


class DataFrame(Protocol):
    """A pandas or Polars data frame, or an Arrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Source = str | PathLike[str] | DataFrame


def read_table(source: Source, layout: Layout, encoding: str | None = None) -> Table:
    """The readers of workbooks and Parquet are slow to import, so only those who need them do."""
    if not isinstance(source, str | PathLike):
        return _from_columns(f"the {layout.title} data frame", _frame_columns(source, layout), layout)
    path = Path(source)
    if is_workbook(path):
        from ccmlbp_linopy.formats.workbooks.workbook import read_sheets

        return read_sheets(path, [layout])[0]
    if ending(path) == ".parquet":
        from ccmlbp_linopy.formats.stored.parquet import read_columns

        return _from_columns(str(path), read_columns(path), layout)
    return read_delimited(path, layout, encoding)


def is_workbook(path: Path) -> bool:
    """Many systems export plain text or a web page under the ending `.xls`."""
    if ending(path) != ".xls":
        return ending(path) in WORKBOOK_ENDINGS
    head = read_bytes(path)[:_SNIFFED_BYTES]
    if re.match(rb"(?i)\W*?(<[a-z?!]|mime-version)", head.replace(b"\0", b"")):
        raise InputError(
            f"{path}: this is a web page or XML, not a workbook; open it and save it as .xlsx or CSV"
        )
    return head.startswith(BINARY_SIGNATURES) or not head


def ending(path: Path) -> str:
    """The file's ending in lower case, unless it is that of a spreadsheet which cannot be read."""
    suffix = path.suffix.lower()
    if suffix in (".xlsb", ".numbers"):
        raise InputError(f"{path}: {suffix} files cannot be read; save it as .xlsx or CSV")
    return suffix


def _from_columns(source: str, columns: Sequence[tuple[str, list[Any]]], layout: Layout) -> Table:
    header = [name for name, _ in columns]
    return find_table(
        source, enumerate(chain([header], zip(*(cells for _, cells in columns), strict=True))), layout
    )


def _frame_columns(frame: Any, layout: Layout) -> list[tuple[str, list[Any]]]:
    # Not through Arrow for pandas, whose columns may mix text and numbers.
    if "pandas" in sys.modules and isinstance(frame, sys.modules["pandas"].DataFrame):
        if any(name is not None and name not in frame.columns for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        return [(str(name), _series_values(series)) for name, series in frame.items()]
    if not hasattr(frame, "__arrow_c_stream__") or not hasattr(frame, "columns"):
        raise InputError(f"the {layout.title} must be a path or a data frame, not {type(frame).__name__}")
    import pyarrow as pa

    from ccmlbp_linopy.formats.stored.parquet import python_values

    table = pa.table(frame)
    return list(zip(table.column_names, map(python_values, table.columns), strict=True))


def _series_values(series: Any) -> list[Any]:
    single = str(series.dtype).lower() in ("float32", "float[pyarrow]")
    values = series.to_numpy("float32", na_value=0).astype(str).astype(float) if single else series
    return [None if gone else value for value, gone in zip(values.tolist(), series.isna(), strict=True)]
