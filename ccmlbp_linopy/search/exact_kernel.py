"""A compiled, resumable depth-first search for a packing into exactly the given bins.

Bins are completed one at a time. First the bins of each level go into those of the next, which fixes the
shape of the trees and so how many classes each bin can reach. Then the items go in, tree by tree.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.bits import count_bits, scramble
from ccmlbp_linopy.search.jit import kernel, routine

NONE = -1
OPEN, PACKED, IMPOSSIBLE = range(3)
NOT_STARTED = -2  # a depth
_CLOSED = -2  # a frame's last choice: to take nothing more into its bin


def _record(*names: str, **others: Any) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names] + list(others.items()))


# `reach` is the most classes that a bin can hold, given the bins in it. `shape` is equal for equal subtrees.
# Siblings are filled by rising `rank`. The `later` fields add up what comes after the bin in that order.
UNIT = _record(
    *("level", "kind", "size", "capacity", "class_limit", "item_class", "parent", "load", "n_children"),
    *("reach", "n_classes", "later_reach", "later_sibling_reach", "later_capacity", "capacity_below"),
    *("later_largest", "position", "rank"),
    shape=(np.uint64, 2),
)
LEVEL = _record("first", "end", "slack", "n_unplaced", "unplaced_size")
FRAME = _record(
    "position", "cursor", "choice", "ahead", "n_tried", "n_marked", "shapes_before", key=(np.uint64, 2)
)
STATE = _record("depth", "n_shapes", "n_classes", "salt")


class Search(NamedTuple):
    units: NDArray[Any]  # items, then the bins of each level; each level by falling size
    levels: NDArray[Any]
    order: NDArray[np.int64]  # the bins as they are filled: levels 2 and up, then level 1
    by_capacity: NDArray[np.int64]  # the units, with each level's bins by falling capacity
    frames: NDArray[Any]
    classes: NDArray[np.uint64]  # [unit, word]; the last row has the classes of the unplaced items
    class_left: NDArray[np.int64]  # [class, count or size] of unplaced items; the last row is for no class
    state: NDArray[Any]
    failures: NDArray[np.uint64]  # [slot, 2]: 128-bit keys of states that are known to fail


@routine
def _mark_class(search: Search, item: int, index: int, n_bins: int) -> None:
    """Flip an item's class in so many bins, from this one up."""
    item_class = search.units[item].item_class
    word, bit = item_class >> 6, np.uint64(1) << np.uint64(item_class & 63)
    for _ in range(n_bins):
        search.classes[index, word] ^= bit
        search.units[index].n_classes += 1 if search.classes[index, word] & bit else -1
        index = search.units[index].parent


@routine
def _bins_gaining_class(search: Search, item: int, index: int) -> int:
    """How many bins from this one up would gain the item's class; NONE if one of them has no room."""
    item_class, count = search.units[item].item_class, 0
    if item_class == NONE:
        return 0
    word, bit = item_class >> 6, np.uint64(1) << np.uint64(item_class & 63)
    while index != NONE and not search.classes[index, word] & bit:
        if search.units[index].n_classes >= search.units[index].reach:
            return NONE
        count, index = count + 1, search.units[index].parent
    return count


@routine
def _move(search: Search, frame: Any, index: int, sign: int) -> None:
    """Put the frame's choice into a bin (sign 1), or take it out again (sign -1)."""
    child, bin_ = search.units[frame.choice], search.units[index]
    child.parent = index if sign > 0 else NONE
    bin_.load += sign * child.size
    bin_.n_children += sign
    search.levels[child.level].n_unplaced -= sign
    search.levels[child.level].unplaced_size -= sign * child.size
    if child.level == 0:
        search.class_left[child.item_class, 0] -= sign
        search.class_left[child.item_class, 1] -= sign * child.size
        if child.item_class != NONE:
            _mark_class(search, frame.choice, index, frame.n_marked)
            if search.class_left[child.item_class, 0] == int(sign < 0):
                search.classes[-1, child.item_class >> 6] ^= np.uint64(1) << np.uint64(child.item_class & 63)


@routine
def _next_child(search: Search, frame: Any, index: int) -> int:
    bin_ = search.units[index]
    below, least_load = search.levels[bin_.level - 1], bin_.capacity - search.levels[bin_.level].slack
    # Among equal bins of a single level, the first one may as well take the largest item.
    last = search.units[search.order[-1]]
    is_forced = len(search.levels) == 2 and bin_.n_children == 0 and bin_.kind == last.kind
    while frame.cursor < below.end and bin_.load + frame.ahead >= least_load:
        found, child = frame.cursor, search.units[frame.cursor]
        frame.cursor += 1
        if child.parent != NONE:
            continue
        if is_forced and frame.n_tried > 0:
            break
        frame.ahead -= child.size
        frame.n_tried += 1
        if bin_.load + child.size > bin_.capacity:
            continue
        twin = search.units[found - 1]
        is_equal = twin.shape[0] == child.shape[0] and twin.shape[1] == child.shape[1]
        if found > below.first and twin.parent == NONE and is_equal:
            continue
        frame.n_marked = _bins_gaining_class(search, found, index)
        if frame.n_marked != NONE:
            return found
    return NONE


@routine
def _may_close(search: Search, index: int) -> bool:
    bin_ = search.units[index]
    if bin_.capacity - bin_.load > search.levels[bin_.level].slack:
        return False
    if bin_.level > 1:
        return bin_.n_children > 0
    # An item that still fits, and brings no new class, is at least as well off here as in a later bin.
    for item in range(search.levels[0].end - 1, -1, -1):
        if search.units[item].size > bin_.capacity - bin_.load:
            break
        if search.units[item].parent == NONE and _bins_gaining_class(search, item, index) == 0:
            return False
    return True


@routine
def _describe_shape(search: Search, position: int) -> bool:
    """Fill in the reach and shape of the bin just closed. Returns whether its level can still succeed."""
    index = search.order[position]
    bin_ = search.units[index]
    below, level = search.levels[bin_.level - 1], search.levels[bin_.level]
    reach = unplaced_reach = 0
    first = second = np.uint64(bin_.kind)
    for child in range(below.first, below.end):
        unit = search.units[child]
        if unit.parent == index:
            reach += unit.reach
            first, second = first + unit.shape[0], second + unit.shape[1]
        elif unit.parent == NONE:
            unplaced_reach += unit.reach
    bin_.reach, bin_.shape[0], bin_.shape[1] = min(reach, bin_.class_limit), scramble(first), scramble(second)

    closed_reach = later_limits = n_later = 0
    for place in range(level.first - search.levels[1].end, level.end - search.levels[1].end):
        unit = search.units[search.order[place]]
        if place <= position:
            closed_reach += unit.reach
        else:
            later_limits, n_later = later_limits + unit.class_limit, n_later + 1
    if below.n_unplaced < n_later or (n_later == 0 and below.n_unplaced > 0):
        return False
    return closed_reach + min(later_limits, unplaced_reach) >= search.state[0].n_classes


@routine
def _arrange_trees(search: Search) -> None:
    """Order the level-1 bins tree by tree, and add up what follows each bin."""
    units, top = search.units, len(search.levels) - 1
    for index in range(search.levels[1].first, len(units)):
        unit = units[index]
        unit.capacity_below = unit.capacity if unit.level == 1 else 0
        unit.later_reach = unit.later_sibling_reach = unit.later_largest = 0
    for index in range(search.levels[1].first, search.levels[top].first):
        units[units[index].parent].capacity_below += units[index].capacity_below
    for level in range(top, 0, -1):
        row = search.levels[level]
        for index in range(row.first, row.end):
            unit = units[index]
            unit.later_capacity = 0 if level == top else units[unit.parent].later_capacity
            for other in range(row.first, row.end):
                if units[other].parent == unit.parent and units[other].rank > unit.rank:
                    unit.later_capacity += units[other].capacity_below
                    unit.later_sibling_reach += units[other].reach
        for index in range(row.first, row.end):
            n_later = 0
            for other in range(row.first, row.end):
                ours, theirs = index, other
                while units[ours].parent != units[theirs].parent:
                    ours, theirs = units[ours].parent, units[theirs].parent
                if units[theirs].rank > units[ours].rank:
                    units[index].later_reach += units[other].reach
                    units[index].later_largest = max(units[index].later_largest, units[other].capacity_below)
                    n_later += 1
            if level == 1:
                units[index].position = len(search.order) - 1 - n_later
                search.order[units[index].position] = index


@routine
def _classes_have_room(search: Search, index: int) -> bool:
    """On the way up from a level-1 bin about to be filled: can each level take the unplaced classes?"""
    unit = search.units[index]
    capacity_from_here, can_gain = unit.capacity + unit.later_capacity, unit.reach
    while index != NONE:
        unit = search.units[index]
        can_gain = min(can_gain, unit.reach - unit.n_classes)
        room = capacity_from_here - unit.later_capacity
        n_missing = n_split = size_held = 0
        for word in range(search.classes.shape[1]):
            unplaced = search.classes[-1, word]
            while unplaced:
                bit = unplaced & ~(unplaced - np.uint64(1))
                unplaced ^= bit
                size = search.class_left[64 * word + count_bits(bit - np.uint64(1)), 1]
                if search.classes[index, word] & bit:
                    size_held += size
                else:
                    n_missing += 1
                    n_split += size > max(room, unit.later_largest)
        if max(0, n_missing + n_split - can_gain) + int(size_held > room) > unit.later_reach:
            return False
        if can_gain == 0 and size_held + search.class_left[NONE, 1] < room - search.levels[1].slack:
            return False
        can_gain += unit.later_sibling_reach
        index = unit.parent
    return True


@routine
def _sizes_have_room(search: Search, position: int) -> bool:
    """For every size: the unplaced objects so large have room in the bins so large that are still to come.
    Also, each of those bins needs an object, or two where no single one fills it well enough."""
    units, level = search.units, search.units[search.order[position]].level
    row, below = search.levels[level], search.levels[level - 1]
    child, room, n_needed = below.first, 0, 0
    for place in range(row.first, row.end):
        bin_ = units[search.by_capacity[place]]
        if bin_.position < position:
            continue
        while child < below.end and (units[child].parent != NONE or units[child].size > bin_.capacity):
            room -= units[child].size if units[child].parent == NONE else 0
            child += 1
        if room < 0:
            return False
        room += bin_.capacity
        if bin_.capacity > row.slack:
            n_needed += 1 + int(child == below.end or units[child].size < bin_.capacity - row.slack)
    return n_needed <= below.n_unplaced


@routine
def _key(search: Search, position: int, half: int, by_reach: bool) -> np.uint64:
    """One half of the hash of all that the rest of the search depends on, at the start of a bin.

    While shapes are chosen, `by_reach` leaves out what only the items depend on.
    """
    index, state = search.order[position], search.state[0]
    level = search.units[index].level
    seed = scramble(np.uint64(4 * state.salt + 2 * half + int(by_reach)))
    key = scramble(seed + np.uint64(position))
    if level > 1:
        for other in range(search.levels[level - 1].first, search.levels[level].end):
            unit = search.units[other]
            if unit.parent == NONE and (unit.level < level or unit.n_children > 0):
                summary = scramble(seed + np.uint64(unit.kind)) + np.uint64(unit.reach)
                key += scramble(summary if by_reach else unit.shape[half])
        return key
    key, unplaced = scramble(key + np.uint64(state.n_shapes)), np.uint64(0)
    for item in range(search.levels[0].end):
        unplaced = unplaced << np.uint64(1) | np.uint64(search.units[item].parent == NONE)
        if item & 63 == 63 or item == search.levels[0].end - 1:
            key = scramble(key ^ unplaced)
    while index != NONE:
        for word in range(search.classes.shape[1]):
            key = scramble(key ^ (search.classes[index, word] & search.classes[-1, word]))
        key, index = scramble(key + np.uint64(search.units[index].n_classes)), search.units[index].parent
    return key


@routine
def _slot(search: Search, half: np.uint64) -> int:
    return np.int64(half & np.uint64(len(search.failures) - 1))


@routine
def _push(search: Search, position: int, cursor: int, ahead: int) -> None:
    state = search.state[0]
    state.depth += 1
    frame = search.frames[state.depth]
    frame.position, frame.cursor, frame.ahead, frame.choice = position, cursor, ahead, NONE
    frame.n_tried, frame.shapes_before = 0, state.n_shapes


@routine
def _begin_bin(search: Search, position: int) -> None:
    """Start on the next bin, unless that is known to fail."""
    if position == len(search.units) - search.levels[1].end:
        _arrange_trees(search)
        search.state[0].n_shapes += 1
    index, frame = search.order[position], search.frames[search.state[0].depth + 1]
    level = search.units[index].level
    if (level == 1 and not _classes_have_room(search, index)) or not _sizes_have_room(search, position):
        return
    for by_reach in range(int(level > 1), -1, -1):
        for half in range(2):
            frame.key[half] = _key(search, position, half, by_reach == 1)
        known = search.failures[_slot(search, frame.key[0])]
        if known[0] == frame.key[0] and known[1] == frame.key[1]:
            # The items had a part in this failure, so it must not be put down to the reach alone.
            search.state[0].n_shapes += int(level > 1 and by_reach == 0)
            return
    _push(search, position, search.levels[level - 1].first, search.levels[level - 1].unplaced_size)


@kernel
def advance(search: Search, n_steps: int) -> int:
    """Search on for so many steps."""
    state = search.state[0]
    for _ in range(n_steps):
        if state.depth == -1:
            return IMPOSSIBLE
        next_position = 0
        if state.depth == NOT_STARTED:
            state.depth = -1
        else:
            frame = search.frames[state.depth]
            index = search.order[frame.position]
            bin_ = search.units[index]
            level = search.levels[bin_.level]
            if frame.choice == _CLOSED:
                level.slack += bin_.capacity - bin_.load
                state.depth -= 1
                if bin_.n_children == 0:
                    if bin_.level > 1 and frame.shapes_before == state.n_shapes:
                        for half in range(2):
                            frame.key[half] = _key(search, frame.position, half, True)
                    known = search.failures[_slot(search, frame.key[0])]
                    known[0], known[1] = frame.key[0], frame.key[1]
                continue
            if frame.choice != NONE:
                _move(search, frame, index, -1)
            frame.choice = _next_child(search, frame, index)
            if frame.choice != NONE:
                _move(search, frame, index, 1)
                if search.levels[0].n_unplaced == 0:
                    return PACKED
                _push(search, frame.position, frame.cursor, frame.ahead)
                continue
            may_close = _may_close(search, index)
            frame.choice, next_position = _CLOSED, frame.position + 1
            level.slack -= bin_.capacity - bin_.load
            if not may_close or next_position == len(search.order):
                continue
            if bin_.level > 1 and not _describe_shape(search, frame.position):
                continue
        _begin_bin(search, next_position)
    return OPEN
