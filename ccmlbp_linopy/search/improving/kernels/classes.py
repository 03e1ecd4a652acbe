"""Class limits in annealing."""

from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.bits import as_int, count_bits
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import ANY, NONE, YARD, Draft, Side
from ccmlbp_linopy.search.improving.kernels.bit_sets import Words, from_siblings, gather_word, split_word

_IN_A, _IN_B, _FROM_A, _FROM_B = range(4)


@routine
def gather_classes(draft: Draft, index: int) -> bool:
    """Work out a bin's classes from its children. Returns whether its parent is affected."""
    node = draft.nodes[index]
    n_classes, changed = 0, False
    draft.totals[0].work += 8 + node.n_children * draft.classes.shape[2]
    for word in range(draft.classes.shape[2]):
        changed |= gather_word(draft, draft.classes, index, word)
        n_classes += count_bits(draft.classes[index, ANY, word])
    limit = draft.kinds[node.kind].class_limit
    draft.totals[0].over_class_limit += int(n_classes > limit) - int(node.n_classes > limit)
    node.n_classes = n_classes
    return changed


@routine
def class_penalty_above(draft: Draft, index: int) -> float:
    """The most that a move can save on class penalties from this bin upwards."""
    total = 0.0
    while index != NONE:
        node = draft.nodes[index]
        if node.n_classes > draft.kinds[node.kind].class_limit:
            total += node.class_weight
        index = node.parent
    return total


@routine
def _penalty_change(draft: Draft, index: int, kind: int, n_classes: int, mixing: float) -> float:
    if kind == YARD:
        return 0.0
    node = draft.nodes[index]
    before = max(node.n_classes - draft.kinds[node.kind].class_limit, 0)
    after = max(n_classes - draft.kinds[kind].class_limit, 0)
    return node.class_weight * (after - before) + mixing * (n_classes - node.n_classes)


@routine
def _lift(draft: Draft, child: int, parent: int, sets: Words, row: int) -> int:
    """Turn `sets[row]` from a child's new classes into its parent's, and count them."""
    n_classes = 0
    for word in range(draft.classes.shape[2]):
        sets[row, word] |= from_siblings(draft.classes, child, parent, word)
        n_classes += count_bits(sets[row, word])
    return n_classes


@routine
def _leaver_change(draft: Draft, index: int, sets: Words, leaving: int, arriving: int) -> float:
    """A reward if some of the class that should leave the bin does, and a penalty if more of it comes."""
    node = draft.nodes[index]
    if node.item_class == NONE or node.n_classes <= draft.kinds[node.kind].class_limit:
        return 0.0
    word, bit = node.item_class >> 6, np.uint64(1) << np.uint64(node.item_class & 63)
    return node.class_weight * (int(sets[arriving, word] & bit != 0) - int(sets[leaving, word] & bit != 0))


@routine
def class_change(draft: Draft, a: Side, b: Side, sets: Words, settings: Any, hopeless: float) -> float:
    """The change in class penalties, or any value over `hopeless`. `sets` is room for four class sets."""
    n_a = n_b = 0
    for word in range(draft.classes.shape[2]):
        sets[_FROM_A, word], kept_a = split_word(draft, draft.classes, a, word)
        sets[_FROM_B, word], kept_b = split_word(draft, draft.classes, b, word)
        sets[_IN_A, word], sets[_IN_B, word] = kept_a | sets[_FROM_B, word], kept_b | sets[_FROM_A, word]
        n_a += count_bits(sets[_IN_A, word])
        n_b += count_bits(sets[_IN_B, word])
    change, bin_a, bin_b = 0.0, a.bin, b.bin
    kind_a, kind_b, above_a, above_b = a.kind, b.kind, a.parent, b.parent
    while True:
        change += _penalty_change(draft, bin_a, kind_a, n_a, settings.mixing)
        change += _penalty_change(draft, bin_b, kind_b, n_b, settings.mixing)
        if draft.totals[0].over_class_limit > 0:
            change += settings.pull * _leaver_change(draft, bin_a, sets, _FROM_A, _FROM_B)
            change += settings.pull * _leaver_change(draft, bin_b, sets, _FROM_B, _FROM_A)
        if above_a == above_b or change > hopeless or a.n_given + b.n_given == 0:
            return change
        n_a = _lift(draft, bin_a, above_a, sets, _IN_A)
        n_b = _lift(draft, bin_b, above_b, sets, _IN_B)
        bin_a, bin_b = above_a, above_b
        kind_a, kind_b = as_int(draft.nodes[bin_a].kind), as_int(draft.nodes[bin_b].kind)
        above_a, above_b = as_int(draft.nodes[bin_a].parent), as_int(draft.nodes[bin_b].parent)
