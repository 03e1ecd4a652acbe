"""What the exact search works out between two bins, to see early that it cannot succeed."""

import numpy as np

from ccmlbp_linopy.compiled.bits import count_bits, scramble
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search


@routine
def describe_shape(search: Search, position: int) -> bool:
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
    bin_.is_binding = reach > bin_.class_limit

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
def arrange_trees(search: Search) -> None:
    """Order the level-1 bins tree by tree, and add up what follows each bin."""
    units, top = search.units, len(search.levels) - 1
    for index in range(search.levels[1].first, len(units)):
        unit = units[index]
        unit.capacity_below = unit.capacity if unit.level == 1 else 0
        unit.later_reach = unit.later_sibling_reach = unit.later_largest = unit.last_position = 0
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
    for index in range(search.levels[1].first, len(units)):
        unit = units[index]
        unit.last_position = unit.position if unit.level == 1 else unit.last_position
        if unit.parent != NONE:
            units[unit.parent].last_position = max(units[unit.parent].last_position, unit.last_position)


@routine
def classes_have_room(search: Search, index: int) -> bool:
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
def sizes_have_room(search: Search, position: int) -> bool:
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
