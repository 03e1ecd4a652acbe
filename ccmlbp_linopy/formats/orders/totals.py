"""Rows of totals and subtotals: those that say so and add up, and sums that cannot be chance."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import words_of
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.orders.remarks import note_left_out
from ccmlbp_linopy.formats.orders.vocabulary import GLUE, concepts_of, total_words
from ccmlbp_linopy.formats.tables.table import is_blank
from ccmlbp_linopy.problem.errors import InputError

_EXACT = 1e-11  # floats are enough to find a sum; no packing is computed from them
_ROUNDED = 5e-3  # a report may add up more decimals than it shows
_MOST_SECTIONS = 50  # that a subtotal may add up, unless it adds up all above or below it
_MAX_LABEL_LENGTH = 200
_LABEL_CONCEPTS = {GLUE, "item", "order", "quantity", "pieces", "volume", "weight", "size", "amount", "total"}

# A row with no label is a total only if the odds against its sums being chance are at least these.
_CERTAIN_ODDS = 20_000
_ODDS_OF_A_MISSING_CELL = 30
_ODDS_OF_A_WORD_FOR_TOTAL = 1000


class _Match(NamedTuple):
    """How the figures of a row compare with the sums of a span of rows."""

    span: range
    n_rows: int
    agreeing: list[str]
    differing: list[str]
    per_line: list[str]  # the amounts that agree only if they are not multiplied by the quantities


class _Sums:
    """The table's figures, and their running sums without the rows that are labelled as totals."""

    def __init__(self, table: OrderTable, labelled: Collection[int]) -> None:
        is_items = table.layout.name == "items"
        self.count = "quantity" if is_items else "available"
        names = ("size", "weight", self.count) if is_items else ("capacity", self.count)
        self.figures = {name: _figures(table, name) for name in names if name in table.columns}
        self.is_counted = [index not in labelled for index in range(len(table))]
        counts = self.figures.get(self.count, [None] * len(table))
        pieces = [float(is_items) if count is None else count for count in counts]
        self.n_rows = self._running([1] * len(table))
        self.plain = {name: self._running(values) for name, values in self.figures.items()}
        self.plain[self.count] = self._running(pieces)
        self.times_pieces = {
            name: self._running(
                [value and value * count for value, count in zip(values, pieces, strict=True)]
            )
            for name, values in self.figures.items()
            if name != self.count
        }

    def _running(self, values: Collection[float | None]) -> list[float]:
        terms = (
            value if value and counts else 0.0 for value, counts in zip(values, self.is_counted, strict=True)
        )
        return list(accumulate(terms, initial=0.0))

    def may_add_up(self, index: int, span: range) -> bool:
        """A quick test that nearly all rows fail."""
        for name, values in self.figures.items():
            running = self.plain[name]
            if 2 * (values[index] or 0) > running[span.stop] - running[span.start]:
                return True
        return False

    def compare(self, index: int, span: range, tolerance: float) -> _Match:
        match = _Match(span, int(self.n_rows[span.stop] - self.n_rows[span.start]), [], [], [])

        def equals(value: float, running: list[float]) -> bool:
            total = running[span.stop] - running[span.start]
            are_whole = value.is_integer() and total.is_integer()
            return math.isclose(value, total, rel_tol=_EXACT if are_whole else tolerance)

        for name, values in self.figures.items():
            if not (value := values[index]):
                continue
            if equals(value, self.times_pieces.get(name) or self.plain[name]):
                match.agreeing.append(name)
            elif equals(value, self.plain[name]):
                match.agreeing.append(name)
                match.per_line.append(name)
            else:
                match.differing.append(name)
        return match


def without_totals(table: OrderTable, limited: Collection[str]) -> OrderTable:
    """`limited` has the measures on which a packing depends."""
    names = ["" if cell is None else str(cell).strip() for cell in table.columns["name"]]
    labels, hints = _find_labels(table, names)
    if not labels and table.layout.name == "bins":
        return table  # bins come in series, such as 10, 20 and 30, so their sums say nothing
    sums = _Sums(table, labels)
    unlabelled = dict(_unlabelled_totals(table, sums, labels, hints)) if table.layout.name == "items" else {}
    if hinted := hints & unlabelled.keys():
        sums = _Sums(table, labels | hinted)
    totals, faults = _labelled_totals(table, sums, labels, names)
    for index, match in unlabelled.items():
        if index in hinted:
            totals[index] = match
        elif not any(map(str.isdigit, names[index])):
            first, last = table.row_numbers[match.span[0]], table.row_numbers[match.span[-1]]
            faults[index] = (
                f"{quoted(names[index])} looks like a totals row, as it is the sum of rows {first} to "
                f"{last}; delete it or call it Total, or if it is no total, add a number to its name"
            )
    _check_amounts_are_per_piece(table, totals, ("size", *limited))
    note_left_out(table, {index: names[index] for index in totals}, "totals of other rows")
    return table.with_faults(faults).without(totals)


def _figures(table: OrderTable, name: str) -> list[float | None]:
    style, header_unit = table.styles[name], table.unit(name)

    def parse(cell: object, column: str) -> float | None:
        with suppress(InputError):
            if name in ("quantity", "available"):
                count = style.count(cell, column)
                return None if count is None else float(count)
            if (measured := style.measured(cell, column)) is not None:
                unit = measured[1] or header_unit
                return float(measured[0]) * (float(unit.factor) if unit else 1.0)
        return None

    return table.read(name, parse)


def _sections(table: OrderTable) -> list[list[str]]:
    """The columns by which subtotals may have been taken."""
    names = [name for name in ("class", "group", "level", ORDER) if name in table.columns]
    return [["" if cell is None else str(cell) for cell in table.columns[name]] for name in names]


def _find_labels(table: OrderTable, names: list[str]) -> tuple[set[int], set[int]]:
    """The rows that say only that they are totals, and those that hint at it: `Total Care`, or no name."""
    any_word, sure_words, qualifiers = total_words()
    labels, hints = set(), set()
    sections = None
    for index, name in enumerate(names):
        cells = () if name else (cells[index] for cells in (*table.columns.values(), *table.others.values()))
        text = name or " ".join(cell for cell in cells if isinstance(cell, str))
        words = words_of(text[:_MAX_LABEL_LENGTH])
        if words[:2] == ["i", "alt"]:  # Danish
            words[:2] = ["ialt"]
        if any_word.isdisjoint(words):
            if not name:
                hints.add(index)
            continue
        if sections is None:
            sections = {tuple(words_of(key)) for column in _sections(table) for key in set(column)}
        rest = [word for word in words if word not in any_word]
        letters = [word for word in rest if not word.isdigit()]
        is_bare = all(word in qualifiers or set(concepts_of(word)) <= _LABEL_CONCEPTS for word in letters)
        is_bare = is_bare and (bool(letters) or not rest or "(" in name)  # `Total 5` may be a product
        if is_bare or not name or tuple(rest) in sections or not sure_words.isdisjoint(words):
            labels.add(index)
        else:
            hints.add(index)
    return labels, hints


def _labelled_totals(
    table: OrderTable, sums: _Sums, labels: Collection[int], names: list[str]
) -> tuple[dict[int, _Match | None], dict[int, str]]:
    """The totals, and the faults of the rows that add up only in part."""
    totals: dict[int, _Match | None] = {}
    faults, end = {}, len(table)
    changes = (
        i for keys in (_sections(table) if labels else ()) for i in range(1, end) if keys[i] != keys[i - 1]
    )
    cuts = sorted({*labels, *changes})
    needed = [table.columns[name] for name in ("size", "capacity", "length") if name in table.columns]
    for index in sorted(labels):
        above, below = bisect_left(cuts, index), bisect_right(cuts, index)
        spans = [
            range(end),
            *(range(start, index) for start in (0, *cuts[max(above - _MOST_SECTIONS, 0) : above])),
            *(range(index, stop) for stop in (end, *cuts[below : below + _MOST_SECTIONS])),
        ]
        matches = [match for span in spans if (match := sums.compare(index, span, _ROUNDED)).agreeing]
        # A product may be called just `Total`, and one figure that equals one other row's proves little.
        matches = [m for m in matches if m.n_rows > 1 or not m.differing]
        if len(labels) == 1 and end > 2:
            matches = [m for m in matches if m.n_rows > 1 or len(m.agreeing) > 1]
        best = min(matches, key=lambda m: (len(m.differing), -len(m.agreeing), len(m.per_line)), default=None)
        if best and set(best.differing) <= {"weight"}:
            totals[index] = best
        elif is_blank(cells[index] for cells in needed):
            totals[index] = None  # it can be no item, whatever it adds up
        elif best and not _has_bad_cells(table, sums):
            faults[index] = (
                f"{quoted(names[index])} looks like a totals row, but its {best.differing[0]} "
                "does not add up; delete it, or rename it if it is not one"
            )
        elif names[index]:
            text = "is not the total of the other rows, so it is read like them; delete it if it is a total"
            note(table.place(index), f"{quoted(names[index])} {text}")
    return totals, faults


def _has_bad_cells(table: OrderTable, sums: _Sums) -> bool:
    """A bad cell keeps a true total from adding up, and is then the cause to name."""
    return any(
        value is None and (name == "size" or not is_blank([cell]))
        for name in sums.figures.keys() & {"size", "quantity"}
        for value, cell in zip(sums.figures[name], table.columns[name], strict=True)
    )


def _unlabelled_totals(
    table: OrderTable, sums: _Sums, labels: set[int], hints: set[int]
) -> Iterator[tuple[int, _Match]]:
    """Such a total stands first, or below the rows since the last total, or last."""
    end, start = len(table), 0
    found: set[int] = set()
    for index in range(end):
        span = range(start, index) if index else range(1, end)
        if index == end - 1 and start == index and found:
            span, sums = range(index), _Sums(table, labels | found)
        if index not in labels and sums.may_add_up(index, span):
            match = sums.compare(index, span, _ROUNDED if index in hints else _EXACT)
            if (
                match.agreeing
                and not match.differing
                and _odds(table, sums, index, match, hints) >= _CERTAIN_ODDS
            ):
                yield index, match
                found.add(index)
        if index in labels or index in found:
            start = index + 1


def _odds(table: OrderTable, sums: _Sums, index: int, match: _Match, hints: Collection[int]) -> float:
    """Roughly, of how many plain orders one would have these sums by chance."""
    has_two_figures = sums.count in match.agreeing and len(match.agreeing) > 1
    if index in hints and has_two_figures and (match.n_rows > 1 or len(hints) > 1):
        return math.inf
    if is_blank([table.columns["name"][index]]) and (has_two_figures or match.n_rows > 1):
        return math.inf  # it can be no item
    if match.n_rows < 2:
        return 0
    steps = {name: _steps(sums.figures[name], index, match.span) for name in match.agreeing}
    # Weights often go with sizes, so the two count as one.
    pieces, amounts = steps.pop(sums.count, 0), max(steps.values(), default=0)
    odds = _ODDS_OF_A_WORD_FOR_TOTAL if index in hints else 1
    for count in filter(None, (amounts, pieces)):
        odds *= count * math.factorial(min(match.n_rows, 3))  # few rows are as large as several others
    if any(
        is_blank([cells[index]]) and not any(is_blank([cells[row]]) for row in match.span)
        for cells in (*table.columns.values(), *table.others.values())
    ):
        odds *= _ODDS_OF_A_MISSING_CELL
    return odds


def _steps(figures: Sequence[float | None], index: int, span: range) -> int:
    """A figure in the steps of its column: 30 among tens could have been only one of three."""
    whole = [round((figures[row] or 0) * 1e9) for row in (index, *span)]
    return whole[0] // (math.gcd(*whole) or 1)


def _check_amounts_are_per_piece(
    table: OrderTable, totals: dict[int, _Match | None], used: Collection[str]
) -> None:
    """A total that ignores the quantities suggests that each amount is that of a whole line."""
    has_own_names = "name" not in table.labels and "size" not in table.labels
    for index, match in totals.items():
        for name in (name for name in (match.per_line if match else ()) if name in used):
            header = table.headers[name]
            if "each" in header.concepts:
                continue
            cause = (
                f"the total of {quoted(header.text)} is the plain sum of its rows, whatever their quantities"
            )
            # Whoever adds up the lengths too has added up every column, whatever it means.
            adds_up_sides = "length" in table.columns and not is_blank([table.columns["length"][index]])
            if not has_own_names and not adds_up_sides:
                raise table.error(
                    index,
                    f"{cause}, so each seems to be for a whole line; give the {name} of one piece, "
                    "or delete the totals if that is what it is",
                )
            note(table.place(index), f"{cause}; each is still read as the {name} of one piece")
            return
