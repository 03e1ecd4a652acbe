"""Random choices of the local search: which bins, which children, which kinds."""

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.kernels.bits import wide
from ccmlbp_linopy.search.kernels.jit import routine
from ccmlbp_linopy.search.kernels.tree import NONE, UNUSED, Tree

Random = NDArray[np.uint64]
_KINDS_SCANNED = 48


@routine
def below(random: Random, limit: int) -> int:
    """A random whole number from 0 to limit - 1, from the high bits of a linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return wide(((random[0] >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@routine
def any_bin(tree: Tree, random: Random, level: int) -> int:
    row = tree.levels[level]
    return wide(tree.roster[row.first_node + below(random, row.n_used)])


@routine
def any_child(tree: Tree, random: Random, index: int) -> int:
    """Turn a bin's ring on by a step or two, and return the child that is now first."""
    node = tree.nodes[index]
    once = tree.nodes[node.first].next
    node.first = once if below(random, 2) else tree.nodes[once].next
    return wide(node.first)


@routine
def around_suspect(tree: Tree, random: Random, level: int) -> int:
    """The bin of this level that holds a suspect item, with the child that holds it first."""
    index = wide(tree.suspects[below(random, tree.totals[0].n_suspects)])
    for _ in range(level):
        child, index = index, wide(tree.nodes[index].parent)
    tree.nodes[index].first = child
    return index


@routine
def cousin(tree: Tree, random: Random, index: int) -> int:
    """A bin of the same level under a common ancestor: trading with it disturbs few class sets."""
    level = tree.nodes[index].level
    for _ in range(1 + below(random, len(tree.levels) - 1 - level)):
        index = wide(tree.nodes[index].parent)
    while tree.nodes[index].level > level:
        index = any_child(tree, random, index)
    return index


@routine
def classmate(tree: Tree, random: Random, index: int) -> int:
    """A bin of the same level that shares a class with this one's first child."""
    level, found = tree.nodes[index].level, wide(tree.nodes[index].first)
    while tree.nodes[found].level > 0:
        found = wide(tree.nodes[found].first)
    item_class = tree.nodes[found].item_class
    if item_class == NONE:
        return index
    start = tree.class_start[item_class]
    found = start + below(random, tree.class_start[item_class + 1] - start)
    for _ in range(level):
        found = wide(tree.nodes[found].parent)
    return found


@routine
def spare_kind(tree: Tree, random: Random, level: int, load: int, taken: int) -> int:
    """A kind in stock, besides one of `taken`, that about fits the load; UNUSED if none is found."""
    row = tree.levels[level]
    kind, span = row.first_kind, row.n_kinds
    while span > 1:
        half = span >> 1
        kind += half if tree.kinds[kind + half].capacity < load else 0
        span -= half
    end = min(row.first_kind + row.n_kinds, kind + _KINDS_SCANNED)
    skip = below(random, 1 + below(random, 8))
    if below(random, 16) == 0:
        kind = row.first_kind + below(random, row.n_kinds)
        end, skip = min(row.first_kind + row.n_kinds, kind + _KINDS_SCANNED), 0
    found = UNUSED
    while kind < end and skip >= 0:
        if tree.kinds[kind].stock > int(kind == taken):
            found, skip = kind, skip - 1
        kind += 1
    return found
