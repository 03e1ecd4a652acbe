"""Between sweeps of the local search: make lasting violations dearer, and point the next moves at them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import ANY, NONE, Tree
from ccmlbp_linopy.search.improving.kernels.marks import count_clashes
from ccmlbp_linopy.search.improving.kernels.proposals import Random, any_child, random_below

HEAVIEST = 1e30
_SUSPECTS_OF_AN_OVERLOAD = 3


@routine
def _next_item(tree: Tree, root: int, item: int) -> int:
    """Walks the items in a bin, from `root` itself to NONE."""
    if item != root:
        while item != root and tree.nodes[item].next == tree.nodes[tree.nodes[item].parent].first:
            item = as_int(tree.nodes[item].parent)
        if item == root:
            return NONE
        item = as_int(tree.nodes[item].next)
    while tree.nodes[item].level > 0:
        item = as_int(tree.nodes[item].first)
    return item


@routine
def _choose_leaver(tree: Tree, random: Random, index: int, tally: NDArray[np.int64], n_suspects: int) -> int:
    """Mark a class with few items in the bin as the one to leave, and add its items to the suspects.

    A class limit is met only when a class's last item has gone, so on its own it rewards no step before.
    """
    node, fewest, leaver = tree.nodes[index], np.inf, NONE
    item = _next_item(tree, index, index)
    while item != NONE:
        tally[tree.nodes[item].item_class] += 1
        item = _next_item(tree, index, item)
    item = _next_item(tree, index, index)
    while item != NONE:
        item_class = tree.nodes[item].item_class
        if tally[item_class] > 0 and item_class != NONE:
            weight = (
                tally[item_class] * (100 + random_below(random, 150)) * (1 + (item_class != node.item_class))
            )
            if weight < fewest:
                fewest, leaver = weight, item_class
        tally[item_class] = 0
        item = _next_item(tree, index, item)
    node.item_class = leaver
    item = _next_item(tree, index, index)
    while item != NONE and n_suspects < len(tree.suspects):
        if tree.nodes[item].item_class == leaver:
            tree.suspects[n_suspects], n_suspects = item, n_suspects + 1
        item = _next_item(tree, index, item)
    return n_suspects


@routine
def _suspect_some(tree: Tree, random: Random, index: int, n_suspects: int) -> int:
    for _ in range(min(_SUSPECTS_OF_AN_OVERLOAD, len(tree.suspects) - n_suspects)):
        item = index
        while tree.nodes[item].level > 0:
            item = any_child(tree, random, item)
        tree.suspects[n_suspects], n_suspects = item, n_suspects + 1
    return n_suspects


@routine
def _suspect_clashing(tree: Tree, index: int, n_suspects: int) -> int:
    sets, item = tree.marks.sets, _next_item(tree, index, index)
    while item != NONE and n_suspects < len(tree.suspects):
        if count_clashes(tree, sets[item, ANY], sets[index, ANY], as_int(tree.nodes[index].kind)):
            tree.suspects[n_suspects], n_suspects = item, n_suspects + 1
        item = _next_item(tree, index, item)
    return n_suspects


@routine
def _adapted(weight: float, is_violated: bool, usual: float, settings: Any) -> float:
    """The weight of a limit that is kept sinks back to the usual one."""
    return (
        min(weight * settings.growth, HEAVIEST) if is_violated else weight + (usual - weight) * settings.decay
    )


@routine
def review(tree: Tree, random: Random, settings: Any, tally: NDArray[np.int64]) -> None:
    n_suspects = as_int(0)
    for level in range(1, len(tree.levels)):
        row = tree.levels[level]
        for place in range(row.first_node, row.first_node + row.n_used):
            index = as_int(tree.roster[place])
            node = tree.nodes[index]
            is_overloaded = node.load > tree.kinds[node.kind].capacity
            has_too_many_classes = node.n_classes > tree.kinds[node.kind].class_limit
            node.load_weight = _adapted(node.load_weight, is_overloaded, row.load_weight, settings)
            node.class_weight = _adapted(node.class_weight, has_too_many_classes, row.class_weight, settings)
            if len(tree.standings):
                standing = tree.standings[index]
                has_excess, has_clash = standing.excess > 0, standing.n_clashes > 0
                standing.measure_weight = _adapted(standing.measure_weight, has_excess, 1.0, settings)
                standing.clash_weight = _adapted(standing.clash_weight, has_clash, row.class_weight, settings)
                is_overloaded |= has_excess
                if has_clash:
                    n_suspects = _suspect_clashing(tree, index, n_suspects)
            if is_overloaded:
                n_suspects = _suspect_some(tree, random, index, n_suspects)
            if has_too_many_classes:
                n_suspects = _choose_leaver(tree, random, index, tally, n_suspects)
            else:
                node.item_class = NONE
    tree.totals[0].n_suspects = n_suspects
