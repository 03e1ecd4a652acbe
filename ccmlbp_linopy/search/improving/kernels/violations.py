"""Between sweeps of annealing: make lasting violations dearer, and point the next moves at them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import ANY, NONE, Draft
from ccmlbp_linopy.search.improving.kernels.marks import count_clashes
from ccmlbp_linopy.search.improving.kernels.proposals import Random, any_child, random_below

HEAVIEST = 1e30
_SUSPECTS_OF_AN_OVERLOAD = 3


@routine
def _next_item(draft: Draft, root: int, item: int) -> int:
    """Walks the items in a bin, from `root` itself to NONE."""
    if item != root:
        while item != root and draft.nodes[item].next == draft.nodes[draft.nodes[item].parent].first:
            item = as_int(draft.nodes[item].parent)
        if item == root:
            return NONE
        item = as_int(draft.nodes[item].next)
    while draft.nodes[item].level > 0:
        item = as_int(draft.nodes[item].first)
    return item


@routine
def _choose_leaver(
    draft: Draft, random: Random, index: int, tally: NDArray[np.int64], n_suspects: int
) -> int:
    """Mark a class with few items in the bin as the one to leave, and add its items to the suspects.

    A class limit is met only when a class's last item has gone, so on its own it rewards no step before.
    """
    node, fewest, leaver = draft.nodes[index], np.inf, NONE
    item = _next_item(draft, index, index)
    while item != NONE:
        tally[draft.nodes[item].item_class] += 1
        item = _next_item(draft, index, item)
    item = _next_item(draft, index, index)
    while item != NONE:
        item_class = draft.nodes[item].item_class
        if tally[item_class] > 0 and item_class != NONE:
            weight = (
                tally[item_class] * (100 + random_below(random, 150)) * (1 + (item_class != node.item_class))
            )
            if weight < fewest:
                fewest, leaver = weight, item_class
        tally[item_class] = 0
        item = _next_item(draft, index, item)
    node.item_class = leaver
    item = _next_item(draft, index, index)
    while item != NONE and n_suspects < len(draft.suspects):
        if draft.nodes[item].item_class == leaver:
            draft.suspects[n_suspects], n_suspects = item, n_suspects + 1
        item = _next_item(draft, index, item)
    return n_suspects


@routine
def _suspect_some(draft: Draft, random: Random, index: int, n_suspects: int) -> int:
    for _ in range(min(_SUSPECTS_OF_AN_OVERLOAD, len(draft.suspects) - n_suspects)):
        item = index
        while draft.nodes[item].level > 0:
            item = any_child(draft, random, item)
        draft.suspects[n_suspects], n_suspects = item, n_suspects + 1
    return n_suspects


@routine
def _suspect_clashing(draft: Draft, index: int, n_suspects: int) -> int:
    sets, item = draft.marks.sets, _next_item(draft, index, index)
    while item != NONE and n_suspects < len(draft.suspects):
        if count_clashes(draft, sets[item, ANY], sets[index, ANY], as_int(draft.nodes[index].kind)):
            draft.suspects[n_suspects], n_suspects = item, n_suspects + 1
        item = _next_item(draft, index, item)
    return n_suspects


@routine
def _adapted(weight: float, is_violated: bool, usual: float, settings: Any) -> float:
    """The weight of a limit that is kept sinks back to the usual one."""
    return (
        min(weight * settings.growth, HEAVIEST) if is_violated else weight + (usual - weight) * settings.decay
    )


@routine
def review(draft: Draft, random: Random, settings: Any, tally: NDArray[np.int64]) -> None:
    n_suspects = as_int(0)
    for level in range(1, len(draft.levels)):
        row = draft.levels[level]
        for place in range(row.first_node, row.first_node + row.n_used):
            index = as_int(draft.roster[place])
            node = draft.nodes[index]
            is_overloaded = node.load > draft.kinds[node.kind].capacity
            has_too_many_classes = node.n_classes > draft.kinds[node.kind].class_limit
            node.load_weight = _adapted(node.load_weight, is_overloaded, row.load_weight, settings)
            node.class_weight = _adapted(node.class_weight, has_too_many_classes, row.class_weight, settings)
            if len(draft.standings):
                standing = draft.standings[index]
                has_excess, has_clash = standing.excess > 0, standing.n_clashes > 0
                standing.measure_weight = _adapted(standing.measure_weight, has_excess, 1.0, settings)
                standing.clash_weight = _adapted(standing.clash_weight, has_clash, row.class_weight, settings)
                is_overloaded |= has_excess
                if has_clash:
                    n_suspects = _suspect_clashing(draft, index, n_suspects)
            if is_overloaded:
                n_suspects = _suspect_some(draft, random, index, n_suspects)
            if has_too_many_classes:
                n_suspects = _choose_leaver(draft, random, index, tally, n_suspects)
            else:
                node.item_class = NONE
    draft.totals[0].n_suspects = n_suspects
