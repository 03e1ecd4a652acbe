"""Finding the rows of a table that equal the sum of other rows, in time linear in its length."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

_EXACT = 1e-12  # floats are enough to find a sum; no packing is computed from them
_ROUNDED = 5e-3  # a report may add up more decimals than it shows
_NESTED_TOTALS = 50  # so many earlier subtotals may be added up by a later one
_LONGEST_RUN = 200  # of rows that an unlabelled subtotal is sought for, unless subtotals cut up the table


class Line(NamedTuple):
    size: float | None
    pieces: int | None
    key: Hashable  # its class, by which a subtotal may have been taken


class _Sum(NamedTuple):
    sizes: float = 0.0
    volume: float = 0.0  # of each size times its pieces
    pieces: int = 0
    n_rows: int = 0

    def plus(self, line: Line, sign: int = 1) -> "_Sum":
        size, pieces = sign * (line.size or 0.0), 1 if line.pieces is None else line.pieces
        return _Sum(
            self.sizes + size, self.volume + size * pieces, self.pieces + sign * pieces, self.n_rows + sign
        )

    def since(self, earlier: "_Sum") -> "_Sum":
        return _Sum(self[0] - earlier[0], self[1] - earlier[1], self[2] - earlier[2], self[3] - earlier[3])


@dataclass(frozen=True)
class Block:
    """Rows that the row `index` adds up."""

    index: int
    span: range  # they lie in it
    n_rows: int
    n_columns: int  # of size and pieces, how many agree
    contradicts: bool  # the other one is filled, and does not
    is_weighted: bool  # its size agrees only with the sum of size times pieces
    is_whole: bool = False  # they are all the other rows
    is_in_chain: bool = False  # such rows cut the whole table into several blocks
    is_arbitrary: bool = False  # nothing but the sum says where they begin, so chance explains it more easily


def blocks_that_add_up(
    lines: Sequence[Line], suspects: Collection[int] | None, left_out: Collection[int], rounded: bool
) -> Iterator[Block]:
    """Rows that are `left_out` count in no sum, and end a block. Without `suspects`, any other row is one."""
    whole, by_key = _Sum(), defaultdict[Hashable, _Sum](_Sum)
    for index, line in enumerate(lines):
        if index not in left_out:
            whole = whole.plus(line)
            if suspects and line.key is not None:
                by_key[line.key] = by_key[line.key].plus(line)
    everything = range(len(lines))
    for index in everything if suspects is None else suspects:
        line, is_counted = lines[index], index not in left_out
        if suspects is None and not (is_counted and _may_be_half(line, whole)):
            continue
        for total in (whole, by_key[line.key]) if suspects and line.key in by_key else (whole,):
            others = total.plus(line, -1) if is_counted else total
            block = _compare(index, line, others, everything, rounded)
            if block and (suspects is not None or not block.contradicts):
                yield replace(block, is_whole=total is whole)
    for order in (everything, everything[::-1]):
        if suspects is None:
            yield from _chain(lines, order, left_out)
            yield from _runs(
                lines, [index for index in order if index not in left_out] if left_out else order
            )
        else:
            yield from _before_suspects(lines, order, suspects, left_out)


def _may_be_half(line: Line, whole: _Sum) -> bool:
    """A quick test that nearly all rows fail: a total of all the others is half of all."""
    if line.pieces is not None:
        return 2 * line.pieces == whole.pieces
    return line.size is not None and 2 * line.size >= min(whole.sizes, whole.volume) * (1 - _ROUNDED)


def _before_suspects(
    lines: Sequence[Line], order: range, suspects: Collection[int], left_out: Collection[int]
) -> Iterator[Block]:
    running = with_totals = _Sum()
    starts = [(0, running)]
    key_start, key = starts[0], None
    for position, index in enumerate(order):
        line = lines[index]
        if index in suspects:
            sums = [(0, with_totals), (0, running)]
            sums += [
                (start, running.since(before)) for start, before in (key_start, *starts[-_NESTED_TOTALS:])
            ]
            blocks = (
                _compare(index, line, total, order[start:position], True) for start, total in reversed(sums)
            )
            for block in filter(None, blocks):
                yield block
                if not block.contradicts:
                    break
        with_totals = with_totals.plus(line)
        if index in left_out:
            starts.append((position + 1, running))
        else:
            if line.key != key:
                key_start, key = (position, running), line.key
            running = running.plus(line)


def _chain(lines: Sequence[Line], order: range, left_out: Collection[int]) -> list[Block]:
    """Take each row that sums those since the last such row, or all before it, as a subtotal."""
    blocks: list[Block] = []
    sizes = volume = 0.0
    pieces = n_rows = start = 0
    closed = _Sum()  # the blocks before this one
    for position, index in enumerate(order):
        size, count, _ = line = lines[index]
        if index in left_out:
            continue
        total = _Sum(sizes, volume, pieces, n_rows) if n_rows else closed
        block = None
        if count == total.pieces or (
            count is None and size is not None and size >= total.sizes * (1 - _ROUNDED)
        ):
            block = _compare(index, line, total, order[start if n_rows else 0 : position], False)
        # A row that repeats the one before is no sign of anything.
        if (
            block
            and not block.contradicts
            and (block.n_rows > 1 or block.is_weighted or _lacks_key(lines, block))
        ):
            blocks.append(block)
            closed = _Sum(closed[0] + sizes, closed[1] + volume, closed[2] + pieces, closed[3] + n_rows)
            sizes = volume = 0.0
            pieces, n_rows, start = 0, 0, position + 1
        else:
            count = 1 if count is None else count
            sizes, volume = sizes + (size or 0.0), volume + (size or 0.0) * count
            pieces, n_rows = pieces + count, n_rows + 1
    is_chain = len(blocks) > 1 and n_rows == 0
    return [
        replace(block, is_in_chain=is_chain, is_arbitrary=not is_chain and block is not blocks[0])
        for block in blocks
    ]


def _runs(lines: Sequence[Line], order: Sequence[int]) -> Iterator[Block]:
    """Rows whose size and pieces are both those of several rows just before them, however far back."""
    counts = [1 if (count := lines[index].pieces) is None else count for index in order]
    pieces, rows_by_key = [0, *accumulate(counts)], Counter(lines[index].key for index in order)
    for position, count in enumerate(counts):
        if count < 2 or count <= counts[position - 1]:
            continue
        start = bisect_left(pieces, pieces[position] - count, max(position - _LONGEST_RUN, 0), position)
        if pieces[position] - pieces[start] != count:
            continue
        line, total = lines[order[position]], _Sum()
        for index in order[start:position]:
            total = total.plus(lines[index])
            if total.sizes > (line.size or 0.0) * (1 + _ROUNDED):
                break
        else:
            first, last = sorted((order[start], order[position - 1]))
            block = _compare(order[position], line, total, range(first, last + 1), False)
            if block and block.n_columns == 2:
                keys = {lines[index].key for index in order[start:position]}
                key = keys.pop()
                is_a_class = (
                    not keys and key is not None and rows_by_key[key] == block.n_rows + (line.key == key)
                )
                yield replace(block, is_arbitrary=not is_a_class)


def _lacks_key(lines: Sequence[Line], block: Block) -> bool:
    return lines[block.index].key is None and lines[block.span[0]].key is not None


def _compare(index: int, line: Line, total: _Sum, span: range, rounded: bool) -> Block | None:
    if total.n_rows < 1:
        return None
    plain, weighted = (
        bool(line.size) and abs((line.size or 0.0) - value) <= value * _tolerance(line, value, rounded)
        for value in (total.sizes, total.volume)
    )
    counted = bool(line.pieces) and line.pieces == total.pieces
    if not (plain or weighted or counted):
        return None
    contradicts = (bool(line.size) and not (plain or weighted)) or (line.pieces is not None and not counted)
    return Block(
        index, span, total.n_rows, (plain or weighted) + counted, contradicts, weighted and not plain
    )


def _tolerance(line: Line, value: float, rounded: bool) -> float:
    are_whole = value.is_integer() and (line.size or 0.0).is_integer()
    return _ROUNDED if rounded and not are_whole else _EXACT
