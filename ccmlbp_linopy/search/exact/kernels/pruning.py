"""What the exact search works out between two bins, to see early that it cannot succeed."""

import numpy as np

from ccmlbp_linopy.compiled.bits import count_bits, scramble
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search


@routine
def describe_subtree(search: Search, position: int) -> bool:
    """Fill in the reach and the hash of the bin just closed. Returns whether its level can still succeed."""
    index = search.order[position]
    bin_ = search.nodes[index]
    below, level = search.levels[bin_.level - 1], search.levels[bin_.level]
    reach = unplaced_reach = 0
    first = second = np.uint64(bin_.kind)
    for child in range(below.first, below.end):
        node = search.nodes[child]
        if node.parent == index:
            reach += node.reach
            first, second = first + node.subtree_hash[0], second + node.subtree_hash[1]
        elif node.parent == NONE:
            unplaced_reach += node.reach
    bin_.reach = min(reach, bin_.class_limit)
    bin_.subtree_hash[0], bin_.subtree_hash[1] = scramble(first), scramble(second)
    bin_.class_limit_binds = reach > bin_.class_limit

    closed_reach = later_limits = n_later = 0
    for place in range(level.first - search.levels[1].end, level.end - search.levels[1].end):
        node = search.nodes[search.order[place]]
        if place <= position:
            closed_reach += node.reach
        else:
            later_limits, n_later = later_limits + node.class_limit, n_later + 1
    if below.n_unplaced < n_later or (n_later == 0 and below.n_unplaced > 0):
        return False
    return closed_reach + min(later_limits, unplaced_reach) >= search.state[0].n_classes


@routine
def arrange_trees(search: Search) -> None:
    """Order the level-1 bins tree by tree, and add up what follows each bin."""
    nodes, top = search.nodes, len(search.levels) - 1
    for index in range(search.levels[1].first, len(nodes)):
        node = nodes[index]
        node.capacity_below = node.capacity if node.level == 1 else 0
        node.later_reach = node.later_sibling_reach = node.later_largest = node.last_position = 0
    for index in range(search.levels[1].first, search.levels[top].first):
        nodes[nodes[index].parent].capacity_below += nodes[index].capacity_below
    for level in range(top, 0, -1):
        row = search.levels[level]
        for index in range(row.first, row.end):
            node = nodes[index]
            node.later_capacity = 0 if level == top else nodes[node.parent].later_capacity
            for other in range(row.first, row.end):
                if nodes[other].parent == node.parent and nodes[other].rank > node.rank:
                    node.later_capacity += nodes[other].capacity_below
                    node.later_sibling_reach += nodes[other].reach
        for index in range(row.first, row.end):
            n_later = 0
            for other in range(row.first, row.end):
                ours, theirs = index, other
                while nodes[ours].parent != nodes[theirs].parent:
                    ours, theirs = nodes[ours].parent, nodes[theirs].parent
                if nodes[theirs].rank > nodes[ours].rank:
                    nodes[index].later_reach += nodes[other].reach
                    nodes[index].later_largest = max(nodes[index].later_largest, nodes[other].capacity_below)
                    n_later += 1
            if level == 1:
                nodes[index].position = len(search.order) - 1 - n_later
                search.order[nodes[index].position] = index
    for index in range(search.levels[1].first, len(nodes)):
        node = nodes[index]
        node.last_position = node.position if node.level == 1 else node.last_position
        if node.parent != NONE:
            nodes[node.parent].last_position = max(nodes[node.parent].last_position, node.last_position)


@routine
def classes_have_room(search: Search, index: int) -> bool:
    """On the way up from a level-1 bin about to be filled: can each level take the unplaced classes?"""
    node = search.nodes[index]
    capacity_from_here, can_gain = node.capacity + node.later_capacity, node.reach
    while index != NONE:
        node = search.nodes[index]
        can_gain = min(can_gain, node.reach - node.n_classes)
        room = capacity_from_here - node.later_capacity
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
                    n_split += size > max(room, node.later_largest)
        if max(0, n_missing + n_split - can_gain) + int(size_held > room) > node.later_reach:
            return False
        if can_gain == 0 and size_held + search.class_left[NONE, 1] < room - search.levels[1].slack:
            return False
        can_gain += node.later_sibling_reach
        index = node.parent
    return True


@routine
def sizes_have_room(search: Search, position: int) -> bool:
    """For every size: the unplaced objects so large have room in the bins so large that are still to come.
    Also, each of those bins needs an object, or two where no single one fills it well enough."""
    nodes, level = search.nodes, search.nodes[search.order[position]].level
    row, below = search.levels[level], search.levels[level - 1]
    child, room, n_needed = below.first, 0, 0
    for place in range(row.first, row.end):
        bin_ = nodes[search.by_capacity[place]]
        if bin_.position < position:
            continue
        while child < below.end and (nodes[child].parent != NONE or nodes[child].size > bin_.capacity):
            room -= nodes[child].size if nodes[child].parent == NONE else 0
            child += 1
        if room < 0:
            return False
        room += bin_.capacity
        if bin_.capacity > row.slack:
            n_needed += 1 + int(child == below.end or nodes[child].size < bin_.capacity - row.slack)
    return n_needed <= below.n_unplaced
