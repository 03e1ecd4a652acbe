"""The bit sets of the nodes, be they classes or marks: what a move would make of them."""

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import ANY, SEVERAL, YARD, Draft, Side

Words = NDArray[np.uint64]


@routine
def gather_word(draft: Draft, sets: Words, index: int, word: int) -> bool:
    """Work out one word of a bin's sets from its children. Returns whether its parent is affected."""
    anywhere = several = np.uint64(0)
    child = draft.nodes[index].first
    for _ in range(draft.nodes[index].n_children):
        several |= anywhere & sets[child, ANY, word]
        anywhere |= sets[child, ANY, word]
        child = draft.nodes[child].next
    changed = anywhere != sets[index, ANY, word]
    sets[index, ANY, word], sets[index, SEVERAL, word] = anywhere, several
    return changed


@routine
def split_word(draft: Draft, sets: Words, side: Side, word: int) -> tuple[np.uint64, np.uint64]:
    """The bits of the children that a bin gives, and of those that it keeps."""
    node, none = draft.nodes[side.bin], np.uint64(0)
    held = sets[side.bin, ANY, word]
    if side.n_given == 0:
        return none, held
    if side.n_given == node.n_children and side.kind != YARD:
        return held, none
    given = sets[node.first, ANY, word]
    if side.n_given == 1:
        return given, (held & ~given) | sets[side.bin, SEVERAL, word]
    kept, child = none, node.first
    n_visited = side.n_given if side.kind == YARD else node.n_children
    draft.totals[0].work += n_visited
    for position in range(1, n_visited):
        child = draft.nodes[child].next
        if position < side.n_given:
            given |= sets[child, ANY, word]
        else:
            kept |= sets[child, ANY, word]
    return given, kept


@routine
def from_siblings(sets: Words, child: int, parent: int, word: int) -> np.uint64:
    """The bits that a bin has without one of its children."""
    return (sets[parent, ANY, word] & ~sets[child, ANY, word]) | sets[parent, SEVERAL, word]
