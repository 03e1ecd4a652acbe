"""The states that are known to fail, by 128-bit hashes in two halves.

Once the bins are nested, a state is described by what is left: the unplaced items, and the essence of the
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
    level = search.units[search.order[position]].level
    seed = scramble(np.uint64(4 * search.state[0].salt + 2 * half + int(by_reach)))
    key = scramble(seed + np.uint64(position))
    for other in range(search.levels[level - 1].first, search.levels[level].end):
        unit = search.units[other]
        if unit.parent == NONE and (unit.level < level or unit.n_children > 0):
            if by_reach:
                summary = np.uint64(unit.reach)
            else:
                summary = (
                    unit.shape[half]
                    if len(search.rules.unplaced)
                    else unit.essence[half] + np.uint64(unit.reach)
                )
            key += scramble(scramble(seed + np.uint64(unit.kind)) + summary)
    return key


@routine
def _enclosed(search: Search, index: int, inside: np.uint64, half: int) -> np.uint64:
    """The essence of a bin, from that of the unfilled bins in it. A plain bin matters only by the classes
    that it may still take, and on level 1 by its capacity. Above that, it may not matter at all."""
    bin_ = search.units[index]
    if bin_.level > 1 and bin_.is_plain and not bin_.is_binding and not bin_.parts_rivals:
        return inside
    tag = scramble(np.uint64(4 * (bin_.class_limit - bin_.n_classes) + 2 * bin_.is_plain + half))
    tag = scramble(tag + np.uint64(bin_.capacity * (bin_.level == 1) if bin_.is_plain else bin_.kind))
    for word in range(search.classes.shape[1]):
        tag = scramble(tag ^ (search.classes[index, word] & search.classes[-1, word]))
    if not search.state[0].forgets_filled_bins:
        tag = scramble(tag + bin_.content[half] + np.uint64(bin_.parts_rivals))
    if len(search.rules.unplaced) and not bin_.is_plain:  # the tares inside it count
        tag = scramble(tag + bin_.shape[half])
    return scramble(scramble(tag + np.uint64(bin_.level == 1)) + inside)


@routine
def describe_essence(search: Search, index: int) -> None:
    """Of a bin with no items yet, whose bins are all in it."""
    bin_ = search.units[index]
    below = search.levels[bin_.level - 1]
    for half in range(2):
        inside = np.uint64(0)
        for child in range(below.first if bin_.level > 1 else below.end, below.end):
            if search.units[child].parent == index:
                inside += search.units[child].essence[half]
        bin_.essence[half] = _enclosed(search, index, inside, half)


@routine
def describe_trees(search: Search) -> None:
    """Fill in the essence of each bin's later siblings."""
    units = search.units
    for level in range(1, len(search.levels)):
        row = search.levels[level]
        for index in range(row.first, row.end):
            unit = units[index]
            unit.later_essence[0] = unit.later_essence[1] = 0
            for other in range(row.first, row.end):
                if units[other].parent == unit.parent and units[other].rank > unit.rank:
                    for half in range(2):
                        unit.later_essence[half] += units[other].essence[half]


@routine
def filling_key(search: Search, index: int, half: int) -> np.uint64:
    """At the start of a level-1 bin."""
    units, state = search.units, search.state[0]
    key = units[index].essence[half] + units[index].later_essence[half]
    while units[index].parent != NONE:
        index = units[index].parent
        key = _enclosed(search, index, key, half) + units[index].later_essence[half]
    key, unplaced = (
        scramble(scramble(key + np.uint64(state.filling_salt)) + np.uint64(state.fees)),
        np.uint64(0),
    )
    for item in range(search.levels[0].end):
        unplaced = unplaced << np.uint64(1) | np.uint64(units[item].parent == NONE)
        if item & 63 == 63 or item == search.levels[0].end - 1:
            key = scramble(key ^ unplaced)
    return key
