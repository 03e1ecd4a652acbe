"""The sheets of an `.xls` workbook, through calamine.

calamine gives an error value and an uncalculated formula as empty cells, which would take their defaults in
silence, and does not tell number formats or hidden rows. So those few records are looked up here.
"""

import pickle
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from ccmlbp_linopy.formats.tables.cells import BadCell
from ccmlbp_linopy.formats.workbooks.compound_file import read_stream
from ccmlbp_linopy.formats.workbooks.number_formats import GENERAL, NumberFormat, parse_format
from ccmlbp_linopy.formats.workbooks.sheets import MAX_SHEET_COLUMNS, UNCALCULATED, Grid, Sheet, as_shown

_TIME_LIMIT_SECONDS = 60

# Record types and values, by their names in Microsoft's specification [MS-XLS].
_FORMULA, _EOF, _BOUND_SHEET, _MUL_RK, _XF = 0x0006, 0x000A, 0x0085, 0x00BD, 0x00E0
_NUMBER, _BOOL_ERR, _ROW, _RK, _FORMAT, _BOF = 0x0203, 0x0205, 0x0208, 0x027E, 0x041E, 0x0809
_NOT_A_NUMBER, _ERROR_RESULT, _BLANK_RESULT, _HIDDEN_ROW = 0xFFFF, 2, 3, 0x20
_ERROR = BadCell("is a spreadsheet error, such as #N/A")


def xls_sheets(data: bytes) -> list[Sheet]:
    stream = read_stream(data, ("Workbook", "Book"))
    command = [sys.executable, "-P", str(Path(__file__).with_name("xls_child.py"))]
    child = subprocess.run(command, input=data, capture_output=True, timeout=_TIME_LIMIT_SECONDS, check=True)
    starts, formats = _read_globals(stream)
    grids = []
    blank_formulas: list[tuple[Grid, int, int]] = []
    has_results = False
    for (title, is_hidden, cells, merged), start in zip(pickle.loads(child.stdout), starts, strict=True):
        grid = Grid(cells)
        for row in grid.cells.values():
            row.update({column: as_shown(cell) for column, cell in row.items() if isinstance(cell, float)})
        for kind, body in _records(stream, start):
            if kind == _FORMULA and (result := _formula_result(body)) == _BLANK_RESULT:
                blank_formulas.append((grid, *_position(body)))
            elif (kind == _FORMULA and result == _ERROR_RESULT) or (kind == _BOOL_ERR and body[7]):
                _put(grid, *_position(body), _ERROR)
            elif kind == _ROW and body[12] & _HIDDEN_ROW:
                grid.hidden_rows.append(_position(body)[0])
            elif formats and kind in (_NUMBER, _RK, _MUL_RK, _FORMULA):
                _apply_formats(grid, kind, body, formats)
            if kind == _FORMULA:
                grid.formulas.append(_position(body))
            has_results = has_results or (kind == _FORMULA and result != _BLANK_RESULT)
        for (first_row, column), (last_row, _) in merged:
            grid.merge_down(first_row + 1, last_row + 1, column + 1)
        grids.append((title, is_hidden, grid))
    # A program that writes formulas stores an empty result for every one.
    for grid, number, column in () if has_results else blank_formulas:
        _put(grid, number, column, BadCell(UNCALCULATED))
    for *_, grid in grids:
        grid.cells = dict(sorted(grid.cells.items()))
    return [Sheet.of(*parts) for parts in grids]


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """Those of the part that starts here, without the charts inside it."""
    depth = 0
    while True:
        kind, length = struct.unpack_from("<HH", stream, position)
        depth += (kind == _BOF) - (kind == _EOF)
        if depth <= 0:
            return
        position += 4 + length
        if depth == 1:
            yield kind, stream[position - length : position]


def _read_globals(stream: bytes) -> tuple[list[int], dict[int, NumberFormat]]:
    """Where each sheet starts, and the number formats by style."""
    starts, formats, styles = [], {}, []
    for kind, body in _records(stream, 0):
        if kind == _BOUND_SHEET:
            starts.append(int.from_bytes(body[:4], "little"))
        elif kind == _XF:
            styles.append(int.from_bytes(body[2:4], "little"))
        elif kind == _FORMAT and len(body) > 5:
            code = body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")
            formats[int.from_bytes(body[:2], "little")] = parse_format(code)
    if len(set(starts)) < len(starts):
        raise ValueError("two sheets share their records")
    return starts, {
        style: formats[number]
        for style, number in enumerate(styles)
        if formats.get(number, GENERAL) is not GENERAL
    }


def _position(body: bytes) -> tuple[int, int]:
    row, column = struct.unpack_from("<HH", body)
    return row + 1, column + 1


def _formula_result(body: bytes) -> int | None:
    kind, mark = struct.unpack_from("<B5xH", body, 6)
    return kind if mark == _NOT_A_NUMBER else None


def _put(grid: Grid, number: int, column: int, cell: object) -> None:
    if column <= MAX_SHEET_COLUMNS:
        grid.cells.setdefault(number, {})[column] = cell


def _apply_formats(grid: Grid, kind: int, body: bytes, formats: dict[int, NumberFormat]) -> None:
    number, first = _position(body)
    row = grid.cells.get(number, {})
    for column, offset in enumerate(range(4, len(body) - 2, 6) if kind == _MUL_RK else [4], start=first):
        shown, value = formats.get(int.from_bytes(body[offset : offset + 2], "little")), row.get(column)
        if shown is not None and isinstance(value, int | float) and not isinstance(value, bool):
            row[column] = shown.apply(value)
