"""The compiled constructive heuristic: fill one top-level bin at a time, depth first.

Going top-down means that every class limit above an item is known when the item is placed. It works on
kinds with counts, and each choice looks at a bounded number of them, so its time is linear in the items.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.kernels.jit import kernel, routine

NONE = -1
_CANDIDATES = 8
_LOOKAHEAD = 4
_CLASSES_SCANNED = 24
_KINDS_SCANNED = 32

# `lower` leads, by a compressed path, to the nearest kind at or below this one that is still in stock.
KIND = np.dtype(
    [(name, np.int64) for name in ("size", "capacity", "class_limit", "cost", "left", "n_used", "lower")]
)
SHELF = np.dtype([(name, np.int64) for name in ("first", "end", "tier")])
OPEN_BIN = np.dtype(
    [(name, np.int64) for name in ("kind", "number", "room", "n_classes", "is_used", "failed_capacity")]
)


class Workshop(NamedTuple):
    kinds: NDArray[Any]  # shelf by shelf, each by rising size; the first is a sentinel
    shelves: NDArray[Any]  # one for each level's bins, one for the classless items, then one for each class
    tiers: NDArray[np.int64]  # [tier, kind]: the bins on offer, from those wished for up to the whole stock
    open_bins: NDArray[Any]  # by level; level 0 only counts the items
    held: NDArray[np.int64]  # [level, i]: the shelves of the classes in the open bin
    holder: NDArray[np.int64]  # [level, shelf]: the number of the last bin to hold the class
    waiting: NDArray[np.int64]  # the class shelves, in the order in which to start them
    placed: NDArray[np.int64]  # the output: a row (level, kind, number of the parent) for each object


@routine
def _in_stock(kinds: Any, kind: int) -> int:
    while kinds[kind].lower != kind:
        kinds[kind].lower = kinds[kinds[kind].lower].lower
        kind = kinds[kind].lower
    return kind


@routine
def _largest(shop: Workshop, shelf: int, room: int) -> int:
    low, high = shop.shelves[shelf].first, shop.shelves[shelf].end
    while low < high:
        middle = (low + high) >> 1
        if shop.kinds[middle].size <= room:
            low = middle + 1
        else:
            high = middle
    kind = _in_stock(shop.kinds, low - 1)
    return kind if kind >= shop.shelves[shelf].first else NONE


@routine
def _best_fit(shop: Workshop, shelf: int, room: int) -> int:
    """Of the few largest kinds that fit, the one after which the same shelf fills the room best."""
    best, least_waste, kind = NONE, room + 1, _largest(shop, shelf, room)
    for _ in range(_CANDIDATES):
        if kind < shop.shelves[shelf].first or least_waste == 0:
            break
        waste, filler, taken = room, kind, 0
        for _ in range(_LOOKAHEAD):
            size = shop.kinds[filler].size
            waste -= size * min(shop.kinds[filler].left, waste // max(size, 1))
            taken, filler = filler, _largest(shop, shelf, waste)
            if filler >= taken:
                filler = _in_stock(shop.kinds, taken - 1)
            if filler < shop.shelves[shelf].first:
                break
        if waste < least_waste:
            best, least_waste = kind, waste
        kind = _in_stock(shop.kinds, kind - 1)
    return best


@routine
def _admits(shop: Workshop, shelf: int) -> bool:
    for level in range(1, len(shop.open_bins)):
        bin_ = shop.open_bins[level]
        is_new = shop.holder[level, shelf] != bin_.number
        if is_new and bin_.n_classes >= shop.kinds[bin_.kind].class_limit:
            return False
    return True


@routine
def _has_stock(shop: Workshop, shelf: int) -> bool:
    return _in_stock(shop.kinds, shop.shelves[shelf].end - 1) >= shop.shelves[shelf].first


@routine
def _next_shelf(shop: Workshop, first_waiting: int, eagerness: int) -> int:
    """The class to take an item from: one that the nearest open bin already holds, else a new one.

    While a bin of level `eagerness` or above has a class with items left, no class is started just to
    fill a gap: that would use up its class limit.
    """
    carton, n_levels = shop.open_bins[1], len(shop.open_bins) - 1
    room = carton.room
    classless = _largest(shop, n_levels, room)
    for level in range(1, n_levels + 2):
        best, best_size, unfinished = NONE, -1, False
        count = shop.open_bins[level].n_classes if level <= n_levels else len(shop.waiting) - first_waiting
        for step in range(min(count, _CLASSES_SCANNED)):
            is_new = level > n_levels
            shelf = shop.waiting[first_waiting + step] if is_new else shop.held[level, count - 1 - step]
            unfinished |= _has_stock(shop, shelf)
            kind = _largest(shop, shelf, room)
            if kind != NONE and shop.kinds[kind].size > best_size and _admits(shop, shelf):
                best, best_size = shelf, shop.kinds[kind].size
                if is_new:
                    break
        if best != NONE:
            return n_levels if classless != NONE and shop.kinds[classless].size > best_size else best
        if unfinished and level >= eagerness and carton.is_used:
            break
    return NONE if classless == NONE else n_levels


@routine
def _next_bin(shop: Workshop, level: int, room: int, failed_capacity: int) -> int:
    """After a bin for which nothing was left, only one with more capacity is worth a try."""
    if failed_capacity == NONE:
        return _best_fit(shop, level - 1, room)
    best, kind = NONE, _largest(shop, level - 1, room)
    for _ in range(256):
        if kind < shop.shelves[level - 1].first:
            break
        if shop.kinds[kind].capacity > failed_capacity:
            best, failed_capacity = kind, shop.kinds[kind].capacity
        kind = _in_stock(shop.kinds, kind - 1)
    return best


@routine
def _restock(shop: Workshop, level: int) -> bool:
    shelf = shop.shelves[level - 1]
    if shelf.tier + 1 == len(shop.tiers):
        return False
    shelf.tier += 1
    for kind in range(shelf.first, shelf.end):
        shop.kinds[kind].left = max(0, shop.tiers[shelf.tier, kind] - shop.kinds[kind].n_used)
        shop.kinds[kind].lower = kind - int(shop.kinds[kind].left == 0)
    return True


@routine
def _cheapest_shell(shop: Workshop, level: int) -> int:
    """A kind in stock, no larger than the open bin, that takes what is in it."""
    bin_ = shop.open_bins[level]
    best, load = bin_.kind, shop.kinds[bin_.kind].capacity - bin_.room
    for kind in range(max(shop.shelves[level - 1].first, bin_.kind - _KINDS_SCANNED), bin_.kind):
        other = shop.kinds[kind]
        fits = other.capacity >= load and other.class_limit >= bin_.n_classes
        if fits and other.cost < shop.kinds[best].cost and other.n_used < shop.tiers[-1, kind]:
            best = kind
    return best


@routine
def _place(shop: Workshop, level: int, kind: int, row: int) -> None:
    stock = shop.kinds[kind]
    stock.n_used += 1
    if stock.left == 1:
        stock.lower = kind - 1
    stock.left = max(0, stock.left - 1)
    shop.open_bins[level].number += 1
    shop.placed[row, 0], shop.placed[row, 1] = level, kind
    if level + 1 < len(shop.open_bins):
        parent = shop.open_bins[level + 1]
        parent.room -= stock.size
        parent.is_used, parent.failed_capacity = 1, NONE
        shop.placed[row, 2] = parent.number


@routine
def _hold_class(shop: Workshop, shelf: int) -> None:
    for level in range(1, len(shop.open_bins)):
        bin_ = shop.open_bins[level]
        if shop.holder[level, shelf] != bin_.number:
            shop.holder[level, shelf], shop.held[level, bin_.n_classes] = bin_.number, shelf
            bin_.n_classes += 1


@kernel
def build_greedily(shop: Workshop, n_items: int, eagerness: int) -> int:
    """Returns the number of rows of `placed`. Items that found no room are left in `kinds`."""
    n_levels = len(shop.open_bins) - 1
    level, n_rows, first_waiting = n_levels + 1, 0, 0
    top = shop.shelves[n_levels - 1]
    top_kind, failures_left = top.end - 1, 1000 + 8 * n_items * n_levels
    while True:
        kind = NONE
        goes_on = shop.open_bins[0].number < n_items and failures_left > 0
        if goes_on and level > 1:
            while not _has_stock(shop, level - 2) and _restock(shop, level - 1):
                top_kind = top.end - 1
        if level > n_levels:
            kind = top_kind = _in_stock(shop.kinds, top_kind)
            if not goes_on:
                return n_rows
            if kind < top.first:
                n_restocked = 0
                for below in range(1, level):
                    n_restocked += _restock(shop, below)
                if n_restocked == 0:
                    return n_rows
                top_kind = top.end - 1
                continue
        elif goes_on and level > 1:
            bin_ = shop.open_bins[level]
            kind = _next_bin(shop, level - 1, bin_.room, bin_.failed_capacity)
        elif goes_on:
            while first_waiting < len(shop.waiting) and not _has_stock(shop, shop.waiting[first_waiting]):
                first_waiting += 1
            bin_ = shop.open_bins[1]
            shelf = _next_shelf(shop, first_waiting, eagerness)
            if shelf != NONE:
                _place(shop, 0, _best_fit(shop, shelf, bin_.room), n_rows)
                n_rows += 1
                if shelf > n_levels:
                    _hold_class(shop, shelf)
                continue

        if kind != NONE:
            level -= 1
            bin_ = shop.open_bins[level]
            bin_.kind, bin_.room, bin_.failed_capacity = kind, shop.kinds[kind].capacity, NONE
            bin_.n_classes = bin_.is_used = 0
            continue
        bin_ = shop.open_bins[level]
        if bin_.is_used:
            _place(shop, level, _cheapest_shell(shop, level), n_rows)
            n_rows += 1
        else:
            failures_left -= 1
            if level == n_levels:
                top_kind -= 1
            else:
                shop.open_bins[level + 1].failed_capacity = shop.kinds[bin_.kind].capacity
        level += 1
