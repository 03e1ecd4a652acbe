"""Random choices of annealing: which bins, which children, which kinds."""

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, YARD, Draft

Random = NDArray[np.uint64]
_KINDS_SCANNED = 48


@routine
def random_below(random: Random, limit: int) -> int:
    """A random whole number from 0 to limit - 1, from the high bits of a linear congruential generator."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return as_int(((random[0] >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32))


@routine
def any_bin(draft: Draft, random: Random, level: int) -> int:
    row = draft.levels[level]
    return as_int(draft.roster[row.first_node + random_below(random, row.n_used)])


@routine
def any_child(draft: Draft, random: Random, index: int) -> int:
    """Turn a bin's ring on by a step or two, and return the child that is now first."""
    node = draft.nodes[index]
    once = draft.nodes[node.first].next
    node.first = once if random_below(random, 2) else draft.nodes[once].next
    return as_int(node.first)


@routine
def _holder(draft: Draft, item: int, level: int, turns_ring: bool) -> int:
    """The bin of this level that holds an item, or NONE if that is left, or loose on a higher level."""
    child, index = item, as_int(draft.nodes[item].parent)
    if draft.nodes[index].kind == YARD:
        return as_int(NONE)
    while draft.nodes[index].level < level:
        child, index = index, as_int(draft.nodes[index].parent)
    if turns_ring:
        draft.nodes[index].first = child
    return index if draft.nodes[index].level == level else as_int(NONE)


@routine
def bin_of_suspect(draft: Draft, random: Random, level: int) -> int:
    """A bin that holds a suspect item, with the child that holds it first; or NONE."""
    return _holder(
        draft, as_int(draft.suspects[random_below(random, draft.totals[0].n_suspects)]), level, True
    )


@routine
def nearby_bin(draft: Draft, random: Random, index: int) -> int:
    """A bin of the same level under a common ancestor, or NONE. Trading with it disturbs few bins above."""
    level = draft.nodes[index].level
    if level == len(draft.levels) - 1:
        return as_int(NONE)
    for _ in range(1 + random_below(random, len(draft.levels) - 1 - level)):
        index = as_int(draft.nodes[index].parent)
    while draft.nodes[index].level > level:
        index = any_child(draft, random, index)
    return index if draft.nodes[index].level == level else as_int(NONE)


@routine
def bin_of_mate(draft: Draft, random: Random, index: int) -> int:
    """A bin of the same level that shares a class, a group or a product with this one's first child."""
    item = as_int(draft.nodes[index].first)
    while draft.nodes[item].level > 0:
        item = as_int(draft.nodes[item].first)
    label = random_below(random, len(draft.mates)) if len(draft.mates) > 1 else as_int(0)
    start, end = as_int(draft.mates[label, item, 1]), as_int(draft.mates[label, item, 2])
    mate = as_int(draft.mates[label, start + random_below(random, end - start), 0])
    return _holder(draft, mate, as_int(draft.nodes[index].level), False)


@routine
def spare_kind(draft: Draft, random: Random, level: int, load: int, taken: int) -> int:
    """A kind in stock, besides one of `taken`, that about fits the load; UNUSED if none is found."""
    row = draft.levels[level]
    kind, span = row.first_kind, row.n_kinds
    while span > 1:
        half = span >> 1
        kind += half if draft.kinds[kind + half].capacity < load else 0
        span -= half
    end = min(row.first_kind + row.n_kinds, kind + _KINDS_SCANNED)
    skip = random_below(random, 1 + random_below(random, 8))
    if random_below(random, 16) == 0:
        kind = row.first_kind + random_below(random, row.n_kinds)
        end, skip = min(row.first_kind + row.n_kinds, kind + _KINDS_SCANNED), 0
    found = UNUSED
    while kind < end and skip >= 0:
        if draft.kinds[kind].stock > int(kind == taken):
            found, skip = kind, skip - 1
        kind += 1
    return found
