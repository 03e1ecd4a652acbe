"""A compiled, resumable depth-first search for a packing into exactly the given bins.

Bins are completed one at a time. First the bins of each level go into those of the next, which fixes the
nesting and so how many classes each bin can reach. Then the items go in, tree by tree.
"""

from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, NOT_STARTED, Search
from ccmlbp_linopy.search.exact.kernels.memory import (
    filling_key,
    hash_later_room,
    hash_room,
    is_known_failure,
    nesting_key,
    remember_failure,
)
from ccmlbp_linopy.search.exact.kernels.pruning import (
    arrange_trees,
    classes_have_room,
    describe_subtree,
    sizes_have_room,
)
from ccmlbp_linopy.search.exact.kernels.rules import (
    fees_of,
    may_enter,
    record_move,
    rules_have_room,
    weigh_trees,
)

OPEN, PACKED, IMPOSSIBLE = range(3)
_CLOSED = -2  # a frame's last choice: to take nothing more into its bin


@routine
def _mark_class(search: Search, item: int, index: int, n_bins: int) -> None:
    """Flip an item's class in so many bins, from this one up."""
    item_class = search.nodes[item].item_class
    word, bit = item_class >> 6, np.uint64(1) << np.uint64(item_class & 63)
    for _ in range(n_bins):
        search.classes[index, word] ^= bit
        search.nodes[index].n_classes += 1 if search.classes[index, word] & bit else -1
        index = search.nodes[index].parent


@routine
def _bins_gaining_class(search: Search, item: int, index: int) -> int:
    """How many bins from this one up would gain the item's class; NONE if one of them has no room."""
    item_class, count = search.nodes[item].item_class, 0
    if item_class == NONE:
        return 0
    word, bit = item_class >> 6, np.uint64(1) << np.uint64(item_class & 63)
    while index != NONE and not search.classes[index, word] & bit:
        if search.nodes[index].n_classes >= search.nodes[index].reach:
            return NONE
        count, index = count + 1, search.nodes[index].parent
    return count


@routine
def _move(search: Search, frame: Any, index: int, sign: int) -> None:
    """Put the frame's choice into a bin (sign 1), or take it out again (sign -1)."""
    child, bin_ = search.nodes[frame.choice], search.nodes[index]
    child.parent = index if sign > 0 else NONE
    bin_.load += sign * child.size
    bin_.n_children += sign
    search.levels[child.level].n_unplaced -= sign
    search.levels[child.level].unplaced_size -= sign * child.size
    if child.level == 0:
        search.class_left[child.item_class, 0] -= sign
        search.class_left[child.item_class, 1] -= sign * child.size
        if search.state[0].has_rules:
            record_move(search, frame.choice, index, sign)
        if child.item_class != NONE:
            _mark_class(search, frame.choice, index, frame.n_marked)
            if search.class_left[child.item_class, 0] == int(sign < 0):
                search.classes[-1, child.item_class >> 6] ^= np.uint64(1) << np.uint64(child.item_class & 63)


@routine
def _next_child(search: Search, frame: Any, index: int) -> int:
    bin_ = search.nodes[index]
    below, least_load = search.levels[bin_.level - 1], bin_.capacity - search.levels[bin_.level].slack
    # Among equal bins of a single level, the first one may as well take the largest item.
    last = search.nodes[search.order[-1]]
    is_forced = len(search.levels) == 2 and bin_.n_children == 0 and bin_.kind == last.kind
    while frame.cursor < below.end and bin_.load + frame.ahead >= least_load:
        found, child = frame.cursor, search.nodes[frame.cursor]
        frame.cursor += 1
        if child.parent != NONE:
            continue
        if (is_forced or bin_.is_fixed) and frame.n_tried > 0:
            break
        frame.ahead -= child.size
        if child.fixed_parent != (index if bin_.is_fixed else NONE):
            continue
        frame.n_tried += 1
        if bin_.load + child.size > bin_.capacity:
            continue
        twin = search.nodes[found - 1]
        is_equal = (
            twin.subtree_hash[0] == child.subtree_hash[0] and twin.subtree_hash[1] == child.subtree_hash[1]
        )
        if (
            found > below.first
            and twin.parent == NONE
            and twin.fixed_parent == child.fixed_parent
            and is_equal
        ):
            continue
        frame.n_marked = _bins_gaining_class(search, found, index)
        is_checked = child.level == 0 and search.state[0].has_rules
        if frame.n_marked != NONE and (not is_checked or may_enter(search, found, index)):
            return found
    return NONE


@routine
def _may_close(search: Search, index: int) -> bool:
    bin_ = search.nodes[index]
    if bin_.capacity - bin_.load > search.levels[bin_.level].slack:
        return False
    if bin_.level > 1:
        return bin_.n_children > 0
    state, top = search.state[0], index
    while search.nodes[top].parent != NONE:
        top = search.nodes[top].parent
    ends_tree = search.nodes[top].last_position == bin_.position
    if not (state.fills_maximally or (state.fills_finished_trees and ends_tree)):
        return True
    # An item that still fits, and brings no new class or fee, is at least as well off here as in a later bin.
    for item in range(search.levels[0].end - 1, -1, -1):
        if search.nodes[item].size > bin_.capacity - bin_.load:
            break
        is_free = search.nodes[item].parent == NONE and _bins_gaining_class(search, item, index) == 0
        if is_free and (
            not state.has_rules or (may_enter(search, item, index) and not fees_of(search, item, index))
        ):
            return False
    return True


@routine
def _push(search: Search, position: int, cursor: int, ahead: int) -> None:
    state = search.state[0]
    state.depth += 1
    frame = search.frames[state.depth]
    frame.position, frame.cursor, frame.ahead, frame.choice = position, cursor, ahead, NONE
    frame.n_tried, frame.nestings_before, frame.steps_before = 0, state.n_nestings, state.n_steps


@routine
def _begin_bin(search: Search, position: int) -> None:
    """Start on the next bin, unless that is known to fail."""
    if position == len(search.nodes) - search.levels[1].end:
        arrange_trees(search)
        hash_later_room(search)
        search.state[0].n_steps += (len(search.order) * len(search.order)) >> 3
        search.state[0].n_nestings += 1
        if not weigh_trees(search):
            return
    index, frame = search.order[position], search.frames[search.state[0].depth + 1]
    level = search.nodes[index].level
    search.state[0].n_steps += 2 + (len(search.nodes) >> 4)
    if (level == 1 and not classes_have_room(search, index)) or not sizes_have_room(search, position):
        return
    if level == 1 and search.state[0].has_rules and not rules_have_room(search, index):
        return
    for by_reach in range(int(level > 1), -1, -1):
        for half in range(2):
            if level == 1:
                frame.key[half] = filling_key(search, index, half)
            else:
                frame.key[half] = nesting_key(search, position, half, by_reach == 1)
        if is_known_failure(search, frame):
            # The items had a part in this failure, so it must not be put down to the reach alone.
            search.state[0].n_nestings += int(level > 1 and by_reach == 0)
            return
    _push(search, position, search.levels[level - 1].first, search.levels[level - 1].unplaced_size)


@kernel
def advance(search: Search, n_steps: int) -> int:
    """Search on for so many steps. The work between two bins counts as several."""
    state = search.state[0]
    end = state.n_steps + n_steps
    while state.n_steps < end:
        if state.depth == -1:
            return IMPOSSIBLE
        next_position = 0
        state.n_steps += 1
        if state.depth == NOT_STARTED:
            state.depth = -1
            for index in range(search.levels[1].first, search.levels[1].end):
                hash_room(search, index)
        else:
            frame = search.frames[state.depth]
            index = search.order[frame.position]
            bin_ = search.nodes[index]
            level = search.levels[bin_.level]
            if frame.choice == _CLOSED:
                level.slack += bin_.capacity - bin_.load
                state.depth -= 1
                if bin_.n_children == 0:
                    if bin_.level > 1 and frame.nestings_before == state.n_nestings:
                        for half in range(2):
                            frame.key[half] = nesting_key(search, frame.position, half, True)
                    remember_failure(search, frame)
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
            may_close = _may_close(search, index) and not (bin_.is_fixed and frame.n_tried > 0)
            frame.choice, next_position = _CLOSED, frame.position + 1
            level.slack -= bin_.capacity - bin_.load
            if not may_close or next_position == len(search.order):
                continue
            if bin_.level > 1 and not describe_subtree(search, frame.position):
                continue
            if bin_.level > 1:
                hash_room(search, index)
            if bin_.level > 1 and search.levels[bin_.level - 1].n_unplaced == 0:
                for child in range(search.levels[bin_.level - 1].first, level.first):
                    search.nodes[child].last_parent = search.nodes[child].parent
        _begin_bin(search, next_position)
    return OPEN
