"""Tables in text files, separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.tables.table import (
    HEADER_SEARCH_ROWS,
    Fit,
    Layout,
    Row,
    Table,
    find_table,
    too_many_rows,
)
from ccmlbp_linopy.problem.errors import InputError

_SEPARATORS = ",;\t|"
_SHEET_ROWS = 2**20  # a spreadsheet may save this many empty ones
_MAX_LINE = 2**20


def read_delimited(path: Path, layout: Layout, encoding: str | None = None) -> Table:
    text = read_text(path, encoding)
    if text.count("\n") > layout.max_rows + _SHEET_ROWS:
        raise too_many_rows(str(path), layout)
    if len(text) > _MAX_LINE and (long := re.search(rf"(?m)^.{{{_MAX_LINE}}}", text)):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(f"{path}, row {line}: it is over {_MAX_LINE:,} characters long; this is no table")
    if text.startswith("```"):  # copied from a chat or a README
        text = text.rstrip().removesuffix("```")
    skipped, separator = _find_header(text, layout)
    text = text.split("\n", skipped)[-1]
    try:
        return find_table(str(path), _rows(path, text, separator, skipped), layout, separator)
    except _QuoteError:
        # Strict parsing notices a quote that never closes, but also objects to a space after one that does.
        text = re.sub(rf'" +(?=[{separator}\n]|\Z)', '"', text)
        return find_table(str(path), _rows(path, text, separator, skipped), layout, separator)


class _QuoteError(InputError):
    pass


def _find_header(text: str, layout: Layout) -> tuple[int, str]:
    """The number of lines above the likeliest header, and the separator that makes it one."""
    lines = [f"{line[:20_000]}\n" for line in text.split("\n", HEADER_SEARCH_ROWS)[:HEADER_SEARCH_ROWS]]
    best: tuple[Fit, int, str] | None = None
    for index in range(len(lines)):
        for separator in _SEPARATORS:
            reader = csv.reader(islice(lines, index, index + 5), delimiter=separator, skipinitialspace=True)
            fit = layout.fit(next(reader))
            if fit.is_certain:
                return index, separator
            if best is None or fit > best[0]:
                best = fit, index, separator
    assert best is not None
    return best[1:]


def _rows(path: Path, text: str, separator: str, skipped: int) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    number = skipped + 1
    try:
        for cells in reader:
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        raise _QuoteError(
            f"{path}, row {number}: a double quote is not closed at the end of its cell, "
            f"or the cell is far too long ({error})"
        ) from error
