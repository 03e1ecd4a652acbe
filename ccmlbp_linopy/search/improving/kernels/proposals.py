"""Random choices of the local search: which bins, which children, which kinds."""

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, Tree

Random = NDArray[np.uint64]
_KINDS_SCANNED = 48


@routine
def random_below(random: Random, limit: int) -> int:
    """A random whole number from 0 to limit - 1, from the high bits of a linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return as_int(((random[0] >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@routine
def any_bin(tree: Tree, random: Random, level: int) -> int:
    row = tree.levels[level]
    return as_int(tree.roster[row.first_node + random_below(random, row.n_used)])


@routine
def any_child(tree: Tree, random: Random, index: int) -> int:
    """Turn a bin's ring on by a step or two, and return the child that is now first."""
    node = tree.nodes[index]
    once = tree.nodes[node.first].next
    node.first = once if random_below(random, 2) else tree.nodes[once].next
    return as_int(node.first)


@routine
def _holder(tree: Tree, item: int, level: int, turns_ring: bool) -> int:
    """The bin of this level that holds an item, or NONE for a loose item of a higher level."""
    child, index = item, as_int(tree.nodes[item].parent)
    while tree.nodes[index].level < level:
        child, index = index, as_int(tree.nodes[index].parent)
    if turns_ring:
        tree.nodes[index].first = child
    return index if tree.nodes[index].level == level else as_int(NONE)


@routine
def bin_of_suspect(tree: Tree, random: Random, level: int) -> int:
    """A bin that holds a suspect item, with the child that holds it first; or NONE."""
    return _holder(tree, as_int(tree.suspects[random_below(random, tree.totals[0].n_suspects)]), level, True)


@routine
def nearby_bin(tree: Tree, random: Random, index: int) -> int:
    """A bin of the same level under a common ancestor, or NONE. Trading with it disturbs few bins above."""
    level = tree.nodes[index].level
    if level == len(tree.levels) - 1:
        return as_int(NONE)
    for _ in range(1 + random_below(random, len(tree.levels) - 1 - level)):
        index = as_int(tree.nodes[index].parent)
    while tree.nodes[index].level > level:
        index = any_child(tree, random, index)
    return index if tree.nodes[index].level == level else as_int(NONE)


@routine
def bin_of_mate(tree: Tree, random: Random, index: int) -> int:
    """A bin of the same level that shares a class, a group or a product with this one's first child."""
    item = as_int(tree.nodes[index].first)
    while tree.nodes[item].level > 0:
        item = as_int(tree.nodes[item].first)
    label = random_below(random, len(tree.mates)) if len(tree.mates) > 1 else as_int(0)
    start, end = as_int(tree.mates[label, item, 1]), as_int(tree.mates[label, item, 2])
    mate = as_int(tree.mates[label, start + random_below(random, end - start), 0])
    return _holder(tree, mate, as_int(tree.nodes[index].level), False)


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
    skip = random_below(random, 1 + random_below(random, 8))
    if random_below(random, 16) == 0:
        kind = row.first_kind + random_below(random, row.n_kinds)
        end, skip = min(row.first_kind + row.n_kinds, kind + _KINDS_SCANNED), 0
    found = UNUSED
    while kind < end and skip >= 0:
        if tree.kinds[kind].stock > int(kind == taken):
            found, skip = kind, skip - 1
        kind += 1
    return found
