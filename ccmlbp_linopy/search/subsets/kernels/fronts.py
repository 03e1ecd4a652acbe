"""For each content, the ways to pack it into one bin of a level, and into several, that no other way beats.

A content's number has a digit for each kind of item, so the numbers of two parts add up to that of the whole.
A way has an amount of each resource: its cost, its size, and then any tares and stock that are tracked.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record

Ints = NDArray[np.int64]

NONE = -1
ONE, SEVERAL = range(2)
COST, SIZE = range(2)
# A bin of a type has a content, and the way INNER in it. With no type, INNER and REST stand side by side.
TYPE, CONTENT, INNER, REST, FIRST_AMOUNT = range(5)
STATE = record("content", "n_ways", "n_new", "work", "has_overflowed")


class Level(NamedTuple):
    radix: Ints  # [kind]: its count, plus 1
    stride: Ints  # [kind]: what one more of it adds to a content's number
    price: Ints  # [content, type]: with fees; NONE where the items alone break a rule
    load: Ints  # [content, resource]: what its items take of the limits of a bin of this level
    limits: Ints  # [type, resource]
    own: Ints  # [type, resource]: what the bin itself adds to a way
    is_passed_up: NDArray[np.bool_]  # [resource]: whether the amount inside a bin counts outside it too
    lower_part: Ints  # [content]: its items that go into lower levels
    most: Ints  # [content, resource]: no way with more can be used; a negative cost for no way at all
    is_split: NDArray[np.bool_]  # [content]: whether its ways into several bins are needed
    below: Ints  # [content, start or end]: the fronts of several bins on the level below
    fronts: Ints  # the output, [ONE or SEVERAL, content, start or end] in `ways`
    least: Ints  # [ONE or SEVERAL, content, resource]: over that front
    ways: Ints  # [way, TYPE and so on]; way 0 is for the empty content
    most_new: int  # ways in one front
    trial: Ints  # scratch, like a way
    digits: Ints  # scratch, [whole or part, kind]
    state: NDArray[Any]


@routine
def _is_no_worse(one: Ints, other: Ints) -> bool:
    is_no_worse = True
    for column in range(FIRST_AMOUNT, len(one)):
        is_no_worse &= one[column] <= other[column]
    return is_no_worse


@routine
def _is_useful(level: Level, content: int) -> bool:
    """Whether the trial could be used, and no way of the front that is being made beats it."""
    state, trial = level.state[0], level.trial
    state.work += 2
    for resource in range(level.most.shape[1]):
        if trial[FIRST_AMOUNT + resource] > level.most[content, resource]:
            return False
    for way in range(state.n_ways, state.n_ways + state.n_new):
        state.work += 1
        if _is_no_worse(level.ways[way], trial):
            return False
    return True


@routine
def _copy(source: Ints, target: Ints) -> None:
    for column in range(len(source)):
        target[column] = source[column]


@routine
def _offer(level: Level, content: int, type_: int, inner: int, rest: int) -> None:
    """Add the trial to the front that is being made, in place of the ways that it beats."""
    if not _is_useful(level, content):
        return
    state, trial = level.state[0], level.trial
    trial[TYPE], trial[CONTENT], trial[INNER], trial[REST] = type_, content, inner, rest
    state.work += 2 * state.n_new
    for way in range(state.n_ways + state.n_new - 1, state.n_ways - 1, -1):
        if _is_no_worse(trial, level.ways[way]):
            state.n_new -= 1
            _copy(level.ways[state.n_ways + state.n_new], level.ways[way])
    if state.n_new == level.most_new:
        state.has_overflowed = 1
    else:
        _copy(trial, level.ways[state.n_ways + state.n_new])
        state.n_new += 1


@routine
def _close_front(level: Level, sort: int, content: int) -> None:
    state = level.state[0]
    start, end = state.n_ways, state.n_ways + state.n_new
    level.fronts[sort, content, 0], level.fronts[sort, content, 1] = start, end
    state.n_ways, state.n_new = end, 0
    for resource in range(level.most.shape[1]):
        least = level.most[content, resource]
        for way in range(start, end):
            least = min(least, level.ways[way, FIRST_AMOUNT + resource])
        level.least[sort, content, resource] = least


@routine
def _into_one_bin(level: Level, content: int) -> None:
    start, end = level.below[level.lower_part[content]]
    for type_ in range(len(level.limits)):
        if level.price[content, type_] == NONE:
            continue
        for inner in range(start, end):
            fits = True
            for resource in range(level.most.shape[1]):
                inside = level.ways[inner, FIRST_AMOUNT + resource]
                fits &= inside + level.load[content, resource] <= level.limits[type_, resource]
                outside = inside if level.is_passed_up[resource] else 0
                level.trial[FIRST_AMOUNT + resource] = outside + level.own[type_, resource]
            level.trial[FIRST_AMOUNT + COST] += level.price[content, type_]
            level.state[0].work += 2
            if fits:
                _offer(level, content, type_, inner, as_int(NONE))


@routine
def _side_by_side(level: Level, content: int, part: int) -> None:
    """One bin for the part, and several for the rest."""
    rest, trial, n_resources = content - part, level.trial, level.most.shape[1]
    start, end = level.fronts[SEVERAL, rest]
    if start == end:
        return
    for resource in range(n_resources):
        trial[FIRST_AMOUNT + resource] = (
            level.least[ONE, part, resource] + level.least[SEVERAL, rest, resource]
        )
    if not _is_useful(level, content):
        return
    for one in range(level.fronts[ONE, part, 0], level.fronts[ONE, part, 1]):
        for other in range(start, end):
            for column in range(FIRST_AMOUNT, len(trial)):
                trial[column] = level.ways[one, column] + level.ways[other, column]
            _offer(level, content, as_int(NONE), one, other)


@routine
def _into_several_bins(level: Level, content: int) -> None:
    """Count through the parts with the first item. Where one fits no bin, no larger one does."""
    free, taken, first = level.digits[0], level.digits[1], as_int(NONE)
    n_kinds = len(level.radix)
    for kind in range(n_kinds - 1, -1, -1):
        free[kind], taken[kind] = content // level.stride[kind] % level.radix[kind], 0
        if free[kind]:
            first = kind
    free[first] -= 1
    part, kind = level.stride[first], n_kinds
    while True:
        level.state[0].work += 1
        if level.fronts[ONE, part, 0] < level.fronts[ONE, part, 1]:
            _side_by_side(level, content, part)
            kind = first
        elif kind < n_kinds:
            part, taken[kind] = part - taken[kind] * level.stride[kind], 0
            kind += 1
        while kind < n_kinds and taken[kind] == free[kind]:
            part, taken[kind] = part - taken[kind] * level.stride[kind], 0
            kind += 1
        if kind == n_kinds:
            return
        part, taken[kind] = part + level.stride[kind], taken[kind] + 1


@kernel
def make_fronts(level: Level, until_work: int) -> None:
    """Go on from `state.content`, until so much work is done in all, or `ways` may be too short."""
    state = level.state[0]
    while state.content < len(level.price) and state.work < until_work:
        if state.n_ways + 2 * level.most_new > len(level.ways):
            return
        content = state.content
        if level.most[content, COST] >= 0:
            state.work += 20
            _into_one_bin(level, content)
            _close_front(level, as_int(ONE), content)
            if level.is_split[content]:
                _into_several_bins(level, content)
                _close_front(level, as_int(SEVERAL), content)
        state.content += 1
