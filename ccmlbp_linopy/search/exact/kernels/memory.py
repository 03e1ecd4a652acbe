"""The states that are known to fail, by 128-bit hashes in two halves.

Once the bins are nested, a state is described by what is left: the unplaced items, and the room in the
bins still to be filled. That description does not depend on the order of the search or on the selection, so
one search learns from the failures of all the others.
"""

from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.bits import as_int, scramble
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search

_COSTLY_STEPS = 1000  # a failure that took more is kept apart, where cheap ones cannot overwrite it


@routine
def _slot(search: Search, frame: Any) -> int:
    return as_int(frame.key[0] & np.uint64(search.failures.shape[1] - 1))


@routine
def is_known_failure(search: Search, frame: Any) -> bool:
    for tier in range(2):
        known = search.failures[tier, _slot(search, frame)]
        if known[0] == frame.key[0] and known[1] == frame.key[1]:
            return True
    return False


@routine
def remember_failure(search: Search, frame: Any) -> None:
    is_costly = search.state[0].n_steps - frame.steps_before > _COSTLY_STEPS
    known = search.failures[int(is_costly), _slot(search, frame)]
    known[0], known[1] = frame.key[0], frame.key[1]


@routine
def nesting_key(search: Search, position: int, half: int, by_reach: bool) -> np.uint64:
    """At the start of a bin above level 1. `by_reach` leaves out what only the items depend on."""
    level = search.nodes[search.order[position]].level
    seed = scramble(np.uint64(4 * search.state[0].salt + 2 * half + int(by_reach)))
    key = scramble(seed + np.uint64(position))
    for other in range(search.levels[level - 1].first, search.levels[level].end):
        node = search.nodes[other]
        if node.parent == NONE and (node.level < level or node.n_children > 0):
            if by_reach:
                summary = np.uint64(node.reach)
            elif len(search.rules.unplaced):  # with measures, the tares inside it count
                summary = node.subtree_hash[half]
            else:
                summary = node.room_hash[half] + np.uint64(node.reach)
            key += scramble(scramble(seed + np.uint64(node.kind)) + summary)
    return key


@routine
def _enclosed(search: Search, index: int, inside: np.uint64, half: int) -> np.uint64:
    """The hash of a bin's room, from that of the unfilled bins in it. An interchangeable bin matters only by
    the classes that it may still take, and on level 1 by its capacity. Above that, it may not matter."""
    bin_ = search.nodes[index]
    if (
        bin_.level > 1
        and bin_.is_interchangeable
        and not bin_.class_limit_binds
        and not bin_.separates_rivals
    ):
        return inside
    tag = scramble(np.uint64(4 * (bin_.class_limit - bin_.n_classes) + 2 * bin_.is_interchangeable + half))
    tag = scramble(
        tag + np.uint64(bin_.capacity * (bin_.level == 1) if bin_.is_interchangeable else bin_.kind)
    )
    for word in range(search.classes.shape[1]):
        tag = scramble(tag ^ (search.classes[index, word] & search.classes[-1, word]))
    if not search.state[0].forgets_filled_bins:
        tag = scramble(tag + bin_.content_hash[half] + np.uint64(bin_.separates_rivals))
    if len(search.rules.unplaced) and not bin_.is_interchangeable:  # the tares inside it count
        tag = scramble(tag + bin_.subtree_hash[half])
    return scramble(scramble(tag + np.uint64(bin_.level == 1)) + inside)


@routine
def hash_room(search: Search, index: int) -> None:
    """Of a bin with no items yet, whose bins are all in it."""
    bin_ = search.nodes[index]
    below = search.levels[bin_.level - 1]
    for half in range(2):
        inside = np.uint64(0)
        for child in range(below.first if bin_.level > 1 else below.end, below.end):
            if search.nodes[child].parent == index:
                inside += search.nodes[child].room_hash[half]
        bin_.room_hash[half] = _enclosed(search, index, inside, half)


@routine
def hash_later_room(search: Search) -> None:
    """For each bin, add up the hashes of its later siblings' room."""
    nodes = search.nodes
    for level in range(1, len(search.levels)):
        row = search.levels[level]
        for index in range(row.first, row.end):
            node = nodes[index]
            node.later_room_hash[0] = node.later_room_hash[1] = 0
            for other in range(row.first, row.end):
                if nodes[other].parent == node.parent and nodes[other].rank > node.rank:
                    for half in range(2):
                        node.later_room_hash[half] += nodes[other].room_hash[half]


@routine
def filling_key(search: Search, index: int, half: int) -> np.uint64:
    """At the start of a level-1 bin."""
    nodes, state = search.nodes, search.state[0]
    key = nodes[index].room_hash[half] + nodes[index].later_room_hash[half]
    while nodes[index].parent != NONE:
        index = nodes[index].parent
        key = _enclosed(search, index, key, half) + nodes[index].later_room_hash[half]
    key = scramble(scramble(key + np.uint64(state.filling_salt)) + np.uint64(state.fees))
    unplaced = np.uint64(0)
    for item in range(search.levels[0].end):
        unplaced = unplaced << np.uint64(1) | np.uint64(nodes[item].parent == NONE)
        if item & 63 == 63 or item == search.levels[0].end - 1:
            key = scramble(key ^ unplaced)
    return key
