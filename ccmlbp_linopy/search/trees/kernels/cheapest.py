"""The cheapest tree for every content, by dynamic programming over the contents and their parts.

A front lists the ways to pack a content into one bin of a level, or into several, by rising size and falling
price. The stock is ignored.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record

NONE = -1
_ONE, _SEVERAL = range(2)

# A bin of a `type` has the way `inner` in it. Without a type, `inner` and `rest` stand side by side.
WAY = record("size", "type", "content", "inner", "rest", floats=["price"])
TYPE = record("size", "capacity", floats=["price"])
STATE = record("n_ways", "work", "least_size", "most_size")


class Table(NamedTuple):
    split_start: NDArray[np.int64]
    splits: NDArray[np.int64]
    fits: NDArray[np.bool_]
    is_wanted: NDArray[np.bool_]  # [content]; so must all its parts be
    types: NDArray[Any]
    level_start: NDArray[np.int64]  # in `types`
    room: NDArray[np.int64]  # [level]: the largest capacity on the level above
    ways: NDArray[Any]
    fronts: NDArray[np.int64]  # [level, content, _ONE or _SEVERAL, start or end] in `ways`
    by_size: NDArray[Any]  # the cheapest way of each size, for the front that is being made
    state: NDArray[Any]
    price: NDArray[np.float64]  # the output, [content, top-level type]; infinite if there is no such tree
    inner: NDArray[np.int64]  # and the way inside it


@routine
def _offer(table: Table, size: int, price: float, type_: int, inner: int, rest: int) -> None:
    way, state = table.by_size[size], table.state[0]
    if price < way.price:
        way.price, way.type, way.inner, way.rest = price, type_, inner, rest
        state.least_size, state.most_size = min(state.least_size, size), max(state.most_size, size)


@routine
def _close_front(table: Table, level: int, content: int, sort: int) -> None:
    """Keep the ways on offer that no smaller one undercuts. Past the end of `ways`, they are only counted."""
    state, front, cheapest = table.state[0], table.fronts[level, content, sort], np.inf
    front[0] = min(state.n_ways, len(table.ways))
    for size in range(state.least_size, state.most_size + 1):
        offered = table.by_size[size]
        if offered.price < cheapest:
            cheapest = offered.price
            if state.n_ways < len(table.ways):
                way = table.ways[state.n_ways]
                way.size, way.price, way.type, way.content = size, cheapest, offered.type, content
                way.inner, way.rest = offered.inner, offered.rest
            state.n_ways += 1
        offered.price = np.inf
    front[1] = min(state.n_ways, len(table.ways))
    state.work += max(0, state.most_size - state.least_size)
    state.least_size, state.most_size = len(table.by_size), 0


@routine
def _into_one_bin(table: Table, level: int, content: int) -> None:
    """The types of a level come by rising capacity."""
    first, is_top = table.level_start[level], level == len(table.fronts)
    start, end = as_int(0), as_int(0)
    if level > 0:
        start, end = table.fronts[level - 1, content, _SEVERAL]
    reached = start
    for type_ in range(first, table.level_start[level + 1]):
        shell = table.types[type_]
        while reached < end and table.ways[reached].size <= shell.capacity:
            reached += 1
        if table.fits[content, type_] and (level == 0 or reached > start):
            inner = reached - 1 if level else as_int(NONE)
            price = shell.price + (table.ways[inner].price if level else 0.0)
            if is_top:
                table.price[content, type_ - first], table.inner[content, type_ - first] = price, inner
            elif shell.size <= table.room[level]:
                _offer(table, shell.size, price, type_, inner, as_int(NONE))
    table.state[0].work += 3 * (table.level_start[level + 1] - first)


@routine
def _into_several_bins(table: Table, level: int, content: int) -> None:
    fronts, ways, room, none = table.fronts[level], table.ways, table.room[level], as_int(NONE)
    for one in range(fronts[content, _ONE, 0], fronts[content, _ONE, 1]):
        _offer(table, ways[one].size, ways[one].price, none, one, none)
    for split in range(table.split_start[content], table.split_start[content + 1]):
        ones, rests = fronts[table.splits[split, 0], _ONE], fronts[table.splits[split, 1], _SEVERAL]
        table.state[0].work += 4 + (ones[1] - ones[0]) * (rests[1] - rests[0])
        for one in range(ones[0], ones[1]):
            for rest in range(rests[0], rests[1]):
                size = ways[one].size + ways[rest].size
                if size > room:
                    break
                _offer(table, size, ways[one].price + ways[rest].price, none, one, rest)


@kernel
def price_trees(table: Table) -> None:
    """The result holds only if `n_ways` does not exceed the room in `ways`."""
    state = table.state[0]
    state.n_ways, state.work, state.least_size, state.most_size = 0, 0, len(table.by_size), 0
    for level in range(len(table.fronts) + 1):
        for content in range(1, len(table.is_wanted)):
            if table.is_wanted[content]:
                _into_one_bin(table, level, content)
                if level < len(table.fronts):
                    _close_front(table, level, content, as_int(_ONE))
                    _into_several_bins(table, level, content)
                    _close_front(table, level, content, as_int(_SEVERAL))
