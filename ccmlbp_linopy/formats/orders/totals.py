"""Rows of totals and subtotals, found by their arithmetic and then judged by what else speaks for it.

A real item may equal the sum of others by chance. So a row is left out only if its label agrees with its
arithmetic; it is refused if much else does; and otherwise it is kept, with a note.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from enum import Enum, auto
from itertools import islice

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import words_of
from ccmlbp_linopy.formats.orders.order_table import OrderTable
from ccmlbp_linopy.formats.orders.sum_rows import Block, Line, blocks_that_add_up
from ccmlbp_linopy.formats.orders.vocabulary import GLUE, concepts_of, total_words
from ccmlbp_linopy.formats.tables.cells import NumberStyle
from ccmlbp_linopy.formats.tables.table import is_blank
from ccmlbp_linopy.problem.errors import InputError

_SIGNS_TO_REFUSE = 3
_MANY_ROWS = 3
_MOST_NOTED = 5
_SAMPLED_ROWS = 20
_MAX_LABEL_LENGTH = 200
_LABEL_CONCEPTS = {GLUE, "item", "order", "quantity", "pieces", "volume", "weight", "size", "amount", "total"}
_SUMMED = {"items": ("size", "quantity"), "bins": ("capacity", "available")}
_KEY_COLUMNS = ("class", "group", "level")


class _Label(Enum):
    NONE = auto()
    DOUBTFUL = auto()  # `Total Care`
    SURE = auto()  # `Total`, `Home Total` where Home is a class, or no name at all


@dataclass(frozen=True)
class _Rows:
    table: OrderTable
    names: list[str]
    lines: list[Line]
    labels: list[_Label]


def without_totals(table: OrderTable, style: NumberStyle) -> OrderTable:
    rows = _describe(table, style)
    try:
        totals = _labelled_totals(rows)
        totals |= _judge_the_rest(rows, totals)
    except InputError:
        # A bad cell keeps a true total from adding up, and is the cause to name.
        others = table.without({i for i, label in enumerate(rows.labels) if label is not _Label.NONE})
        amount, count = _SUMMED[table.layout.name]
        others.read(count, style.limit)
        if any(label is _Label.SURE for label in rows.labels):
            others.require(amount, style.measured)
        raise
    if totals:
        shown = [f"{table.row_numbers[i]} ({_shown(rows, i)})" for i in sorted(totals)[:_MOST_NOTED]]
        more = f" and {len(totals) - len(shown):,} more" if len(totals) > len(shown) else ""
        note(table.source, f"left out as totals of other rows: row {', row '.join(shown)}{more}")
    return table.without(totals)


def _describe(table: OrderTable, style: NumberStyle) -> _Rows:
    amount, count = _SUMMED[table.layout.name]
    unit = table.units.get(amount)

    def magnitude(cell: object, column: str) -> float | None:
        with suppress(InputError):
            if (measured := style.measured(cell, column)) is not None:
                own = measured[1] or unit
                return float(measured[0]) * (float(own.factor) if own else 1.0)
        return None

    def number(cell: object, column: str) -> int | None:
        with suppress(InputError):
            return style.count(cell, column)
        return None

    names = ["" if cell is None else str(cell).strip() for cell in table.columns["name"]]
    keys = next((table.columns[name] for name in _KEY_COLUMNS if name in table.columns), [None] * len(names))
    texts = {str(key) for key in keys if key is not None}
    key_words = {text: frozenset(words_of(text)) for text in texts if text.strip()}
    known_keys = set(key_words.values())
    counts = table.read(count, number)
    if count == "available" and None in counts[:-1]:  # an unlimited stock has no sum
        counts = [None] * len(counts)
    lines = list(map(Line, table.read(amount, magnitude), counts, map(key_words.get, map(str, keys))))
    labels = [_Label.NONE] * len(names)
    any_word, sure_words, _ = total_words()
    for index, name in enumerate(names):
        words = words_of((name or _other_text(table, index))[:_MAX_LABEL_LENGTH])
        words[:2] = ["ialt"] if words[:2] == ["i", "alt"] else words[:2]  # Danish
        if not any_word.isdisjoint(words):
            rest = frozenset(word for word in words if word not in any_word)
            is_sure = (
                not name or rest in known_keys or not sure_words.isdisjoint(words) or _is_bare(rest, name)
            )
            labels[index] = _Label.SURE if is_sure else _Label.DOUBTFUL
            if rest in known_keys:
                lines[index] = lines[index]._replace(key=rest)
        elif not name:
            labels[index] = _Label.DOUBTFUL
    return _Rows(table, names, lines, labels)


def _other_text(table: OrderTable, index: int) -> str:
    cells = (cells[index] for cells in (*table.columns.values(), *table.others.values()))
    return " ".join(cell for cell in cells if isinstance(cell, str))


def _is_bare(rest: frozenset[str], name: str) -> bool:
    """`Grand total` and `Total (3 items)` say only that they are totals. `Total 5` may be a product."""
    words = [word for word in rest if not word.isdigit()]
    is_plain = all(word in total_words()[2] or set(concepts_of(word)) <= _LABEL_CONCEPTS for word in words)
    return is_plain and (bool(words) or not rest or "(" in name)


def _labelled_totals(rows: _Rows) -> set[int]:
    sure = {index for index, label in enumerate(rows.labels) if label is _Label.SURE}
    # With no size and no count a row can be no item, whatever it adds up.
    totals = {index for index in sure if rows.lines[index][:2] == (None, None)}
    doubts: dict[int, Block] = {}
    # The second round counts as items the rows that the first could not confirm.
    for left_out in (sure, totals) if sure else ():
        for block in list(blocks_that_add_up(rows.lines, sure - totals, set(left_out), rounded=True)):
            if len(sure) == 1 and _may_be_chance(rows, block):
                continue
            if not block.contradicts:
                totals.add(block.index)
            elif block.n_rows > 1:
                doubts[block.index] = block
    for index in sorted(sure - totals):
        if index in doubts and rows.names[index]:
            raise rows.table.error(
                index,
                f"{_shown(rows, index)} looks like a totals row; delete it, or rename it if it is not one",
            )
    for index in sorted(index for index in sure - totals if rows.names[index])[:_MOST_NOTED]:
        note(
            rows.table.place(index),
            f"{_shown(rows, index)} is not the total of the other rows, so it is read like them; "
            "delete it if it is a total",
        )
    return totals


def _may_be_chance(rows: _Rows, block: Block) -> bool:
    """A product may be called just `Total`. One figure that equals that of some other rows proves little."""
    is_one_word = len(words := words_of(rows.names[block.index])) == 1 and words[0] not in total_words()[1]
    is_partial = block.n_rows < len(rows.lines) - 1
    return is_one_word and is_partial and block.n_columns == 1 and bool(rows.lines[block.index].size)


def _judge_the_rest(rows: _Rows, totals: set[int]) -> set[int]:
    """Rows whose labels prove nothing: they are in an unknown language, or empty, or may be products."""
    blocks: dict[int, Block] = {}
    for block in blocks_that_add_up(rows.lines, None, totals, rounded=False):
        blocks[block.index] = max(blocks.get(block.index, block), block, key=_strength)
    found, noted = set(), 0
    # Bins come in series, such as 10, 20 and 30, so their sums say less.
    are_items = rows.table.layout.name == "items"
    fewest_rows = 2 if are_items else _MANY_ROWS
    chained = [index for index, block in blocks.items() if block.is_in_chain]
    is_labelled_chain = len(chained) > 1 and all(rows.labels[index] is _Label.DOUBTFUL for index in chained)
    for index, block in sorted(blocks.items()):
        name, label = rows.names[index], rows.labels[index]
        if label is _Label.SURE or (label is _Label.NONE and _is_named_like_the_others(rows, block)):
            continue
        stands_out, fills_table = _stands_out(rows, block), block.is_whole or block.is_in_chain
        is_striking = are_items and (block.n_columns > 1 or block.n_rows >= _MANY_ROWS)
        if not (fills_table or stands_out or is_striking or label is _Label.DOUBTFUL):
            continue
        signs = _count_signs(block) + stands_out + (label is _Label.DOUBTFUL and not name)
        if fills_table:
            is_likely = block.n_columns > 1 or (
                stands_out and (block.is_weighted or block.n_rows >= _MANY_ROWS)
            )
        else:
            is_likely = block.n_columns > 1 and stands_out and not block.is_arbitrary
        if (not name and signs > 1) or (
            is_labelled_chain and block.is_in_chain and signs >= _SIGNS_TO_REFUSE
        ):
            found.add(index)
        elif name and are_items and is_likely and signs >= _SIGNS_TO_REFUSE and not re.search(r"\d", name):
            raise rows.table.error(
                index,
                f"{quoted(name)} looks like a totals row, as it is the sum of {_extent(rows, block)}; "
                "delete it or call it Total, or if it is no total, add a number to its name",
            )
        elif (
            name
            and (block.n_rows >= fewest_rows or block.is_weighted or min(block.n_columns, block.n_rows) > 1)
            and noted < _MOST_NOTED
        ):
            noted += 1
            note(
                rows.table.place(index),
                f"{quoted(name)} is the sum of {_extent(rows, block)}, but is read like them; "
                "delete it if it is their total",
            )
    return found


def _strength(block: Block) -> tuple[int, ...]:
    return block.is_whole, block.is_in_chain, not block.is_arbitrary, block.n_rows


def _count_signs(block: Block) -> int:
    size = -1 if block.n_rows == 1 else int(block.n_rows >= _MANY_ROWS)
    return block.n_columns + block.is_weighted + block.is_in_chain + size


def _members(rows: _Rows, block: Block) -> Iterator[int]:
    return islice(
        (i for i in block.span if i != block.index and rows.labels[i] is _Label.NONE), _SAMPLED_ROWS
    )


def _is_named_like_the_others(rows: _Rows, block: Block) -> bool:
    """`A-3` after `A-1` and `A-2`, and `c` after `a` and `b`, are no labels of totals."""
    name = rows.names[block.index]
    if len(name) == 1 and name.isascii() and name.isalnum():
        return True
    pattern = re.sub(r"\d+", "0", name)
    return any(re.sub(r"\d+", "0", rows.names[index]) == pattern for index in _members(rows, block))


def _stands_out(rows: _Rows, block: Block) -> bool:
    """Whether it lacks a cell that the rows it sums have, or is named after their class."""
    members, table = list(_members(rows, block)), rows.table
    keys = {rows.lines[index].key for index in members}
    if len(members) > 1 and keys == {frozenset(words_of(rows.names[block.index]))}:
        return True
    columns = [table.columns[name] for name in (*_KEY_COLUMNS, "quantity") if name in table.columns]
    return bool(members) and any(
        is_blank([cells[block.index]]) and not any(is_blank([cells[index]]) for index in members)
        for cells in (*columns, *table.others.values())
    )


def _extent(rows: _Rows, block: Block) -> str:
    if block.is_whole:
        return "the other rows"
    first, last = (rows.table.row_numbers[index] for index in (min(block.span), max(block.span)))
    return f"row {first}" if first == last else f"rows {first} to {last}"


def _shown(rows: _Rows, index: int) -> str:
    return quoted(rows.names[index]) if rows.names[index] else "no name"
