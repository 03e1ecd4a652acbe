"""The sets of items, with no two rivals among them, whose profit is furthest above the price of their volume.

The search is a Russian doll search (Östergård's, for cliques): it takes the sets whose first item is the last
one, then the last but one, and so on, and each of these results bounds the later searches.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record

# A weight is a profit, less the volume at a fixed rate. `most_weight` is that of any set from this item on.
ITEM = record("volume", floats=["weight", "most_weight", "gain"])
# One depth of the search: the set so far, and the places in `open_items` of those that it may still take.
STEP = record("item", "volume", "next", "end", floats=["weight", "open_weight"])
STATE = record("work", floats=["most_weight", "gain"])

_WORK_PER_SET = 10


class Sets(NamedTuple):
    items: NDArray[Any]  # the output `gain` is the highest found for a set with that item
    may_share: NDArray[np.int8]  # [item, item]
    price: NDArray[np.float64]  # [volume], less the volume at that same rate; a larger one fits nowhere
    least_price: NDArray[np.float64]  # [volume]: of this volume or any larger
    steps: NDArray[Any]
    open_items: NDArray[np.int64]  # [depth, place]
    state: NDArray[Any]
    best: NDArray[np.int8]  # the output, [item, item]: the set that has the item's gain


@routine
def _note(sets: Sets, depth: int) -> None:
    state, step = sets.state[0], sets.steps[depth]
    gain = step.weight - sets.price[step.volume]
    state.most_weight, state.gain = max(state.most_weight, step.weight), max(state.gain, gain)
    if gain <= 0:
        return
    for one in range(1, depth + 1):
        item = sets.steps[one].item
        if gain > sets.items[item].gain:
            sets.items[item].gain = gain
            for other in range(len(sets.items)):
                sets.best[item, other] = 0
            for other in range(1, depth + 1):
                sets.best[item, sets.steps[other].item] = 1
            state.work += len(sets.items) // 8


@routine
def _take(sets: Sets, depth: int, item: int) -> None:
    """Make the step after `depth`, whose open items are the later ones that may share with this item."""
    before, step = sets.steps[depth], sets.steps[depth + 1]
    step.item, step.volume = item, before.volume + sets.items[item].volume
    step.weight = before.weight + sets.items[item].weight
    n_open, open_weight = 0, 0.0
    for place in range(before.next, before.end):
        other = sets.open_items[depth, place]
        sets.open_items[depth + 1, n_open] = other
        n_open += sets.may_share[item, other]
        open_weight += sets.may_share[item, other] * max(sets.items[other].weight, 0.0)
    step.next, step.end, step.open_weight = 0, n_open, open_weight
    sets.state[0].work += _WORK_PER_SET + before.end - before.next
    _note(sets, depth + 1)


@kernel
def find_sets(sets: Sets, most_work: int) -> bool:
    """Returns whether the search came to its end. No set then has more than the state's gain and weight."""
    state, root = sets.state[0], sets.steps[0]
    root.end = len(sets.items)
    for first in range(len(sets.items) - 1, -1, -1):
        sets.open_items[0, first], root.next, depth = first, first + 1, as_int(0)
        if sets.items[first].volume < len(sets.price):
            _take(sets, depth, as_int(first))
            depth += 1
        while depth > 0:
            if state.work > most_work:
                return False
            step = sets.steps[depth]
            if step.next == step.end:
                depth -= 1
                continue
            item = sets.open_items[depth, step.next]
            entry = sets.items[item]
            needed = min(state.most_weight, sets.least_price[step.volume] + state.gain)
            if step.weight + min(entry.most_weight, step.open_weight) <= needed:
                depth -= 1
                continue
            step.next += 1
            step.open_weight -= max(entry.weight, 0.0)
            if step.volume + entry.volume < len(sets.price):
                _take(sets, depth, item)
                depth += 1
        sets.items[first].most_weight = state.most_weight
    return True
