"""Between sweeps of the local search: make lasting violations dearer, and point the next moves at them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.kernels.bits import wide
from ccmlbp_linopy.search.kernels.jit import routine
from ccmlbp_linopy.search.kernels.proposals import Random, any_child, below
from ccmlbp_linopy.search.kernels.tree import NONE, Tree

HEAVIEST = 1e30


@routine
def _next_item(tree: Tree, root: int, item: int) -> int:
    """Walks the items in a bin, from `root` itself to NONE."""
    if item != root:
        while item != root and tree.nodes[item].next == tree.nodes[tree.nodes[item].parent].first:
            item = wide(tree.nodes[item].parent)
        if item == root:
            return NONE
        item = wide(tree.nodes[item].next)
    while tree.nodes[item].level > 0:
        item = wide(tree.nodes[item].first)
    return item


@routine
def _mark_outcast(tree: Tree, random: Random, index: int, tally: NDArray[np.int64], n_suspects: int) -> int:
    """Mark a class with few items in the bin as the one to leave, and add its items to the suspects.

    A class limit is met only when a class's last item has gone, so on its own it rewards no step before.
    """
    node, fewest, outcast = tree.nodes[index], np.inf, NONE
    item = _next_item(tree, index, index)
    while item != NONE:
        tally[tree.nodes[item].item_class] += 1
        item = _next_item(tree, index, item)
    item = _next_item(tree, index, index)
    while item != NONE:
        item_class = tree.nodes[item].item_class
        if tally[item_class] > 0 and item_class != NONE:
            weight = tally[item_class] * (100 + below(random, 150)) * (1 + (item_class != node.item_class))
            if weight < fewest:
                fewest, outcast = weight, item_class
        tally[item_class] = 0
        item = _next_item(tree, index, item)
    node.item_class = outcast
    item = _next_item(tree, index, index)
    while item != NONE and n_suspects < len(tree.suspects):
        if tree.nodes[item].item_class == outcast:
            tree.suspects[n_suspects], n_suspects = item, n_suspects + 1
        item = _next_item(tree, index, item)
    return n_suspects


@routine
def review(tree: Tree, random: Random, settings: Any, tally: NDArray[np.int64]) -> None:
    """The weights of bins that keep their limits sink back to their level's."""
    n_suspects = 0
    for level in range(1, len(tree.levels)):
        row = tree.levels[level]
        for place in range(row.first_node, row.first_node + row.n_used):
            index = wide(tree.roster[place])
            node = tree.nodes[index]
            kind = tree.kinds[node.kind]
            if node.load > kind.capacity:
                node.load_weight = min(node.load_weight * settings.growth, HEAVIEST)
                for _ in range(min(3, len(tree.suspects) - n_suspects)):
                    item = index
                    for _ in range(level):
                        item = any_child(tree, random, item)
                    tree.suspects[n_suspects], n_suspects = item, n_suspects + 1
            else:
                node.load_weight += (row.load_weight - node.load_weight) * settings.decay
            if node.n_classes > kind.class_limit:
                node.class_weight = min(node.class_weight * settings.growth, HEAVIEST)
                n_suspects = _mark_outcast(tree, random, index, tally, n_suspects)
            else:
                node.class_weight += (row.class_weight - node.class_weight) * settings.decay
                node.item_class = NONE
    tree.totals[0].n_suspects = n_suspects
