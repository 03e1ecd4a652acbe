"""Numbers that may not be what they seem: marks for decimals or thousands, and uncalculated formulas."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.formats.orders.headers import SHAPE_CONCEPTS, parse_header
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.tables.cells import FormulaZero, NumberStyle, StaleZero, marks_shown
from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.errors import InputError

COUNTS = ("quantity", "into_level", "level", "available", "max_classes", "max_items")
_TEXTS = ("name", "class", "group", "allowed_bins", "apart_from", ORDER)
_AMOUNT_CONCEPTS = {"cost", "amount", "total", "weight", "volume", "quantity", *SHAPE_CONCEPTS}


def with_styles(table: OrderTable, companion: OrderTable) -> OrderTable:
    """The basic columns speak first, then the others that are read, then those that are not."""
    numeric = [name for name in table.columns if name not in _TEXTS]
    style = NumberStyle.of(table)
    if not style.shown:
        style = style.seeing(table, numeric)
    further = replace(table, columns=table.others)
    data_styles = {key: style.seeing(further, [key]) for key in table.others}
    if not style.shown:
        amounts = [key for key in table.others if parse_header(key).concepts & _AMOUNT_CONCEPTS]
        likely = marks_shown(further, amounts)
        if not likely and companion.separator == table.separator != ",":
            likely = marks_shown(companion, companion.layout.numeric)
            data_styles = {key: replace(own, likely=likely) for key, own in data_styles.items()}
        style = replace(style, likely=likely)
        # A column of unknown meaning may hold codes such as 1.2. It settles nothing, but it forbids a guess.
        against = {mark for own in data_styles.values() for mark in own.shown}
        if against and style.usual not in against:
            style = replace(style, usual=None)
    styles = {
        name: style if name in table.layout.numeric else style.seeing(table, [name]) for name in numeric
    }
    return replace(table, styles=styles, data_styles=data_styles)


def note_guesses(table: OrderTable, columns: Sequence[str]) -> None:
    """Tell how the first number of each column was read that could be a thousand times more or less."""
    for name in columns:
        style = table.styles[name]
        if style.shown and not table.product_places:
            continue
        for index, cell in enumerate(table.columns[name]):
            if style.is_guess(cell):
                with suppress(InputError):  # it is refused when its order is read
                    _note_guess(table, name, index)
                break


def _note_guess(table: OrderTable, name: str, index: int) -> None:
    cell, style = table.columns[name][index], table.styles[name]
    value = style.count(cell, name) if name in COUNTS else (style.measured(cell, name) or [0])[0]
    assert isinstance(value, int | Decimal)
    other = "a decimal mark" if value >= 1000 else "a mark for thousands"
    note(
        table.place(index),
        f"{name} {quoted(str(cell).strip())} is read as {format_amount(value)}; "
        f"if it has {other}, write such numbers so that they can be read only one way",
    )


def check_zeros_of_formulas(table: OrderTable, name: str) -> None:
    cells = [getattr(cell, "value", cell) for cell in table.columns[name]]
    zeros = [index for index, cell in enumerate(cells) if isinstance(cell, FormulaZero)]
    is_required = name in table.layout.required
    if not zeros or not (
        isinstance(cells[zeros[0]], StaleZero) or (is_required and len(zeros) == len(cells))
    ):
        return
    cause = (
        f"{name} is a formula whose stored result is 0, and may never have been calculated; "
        "recalculate the workbook (Ctrl+Shift+F9) and save it, or type 0 if that is meant"
    )
    if is_required or len(zeros) > 1:
        raise table.error(zeros[0], cause)
    note(table.place(zeros[0]), cause)
