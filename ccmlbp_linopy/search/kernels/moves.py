"""The one move of the local search: two bins of a level trade children, and may change their kinds.

Moving, swapping, merging, splitting, resizing and exchanging contents are all cases of it. A move is
priced without being made, the cheap terms first, because nearly all moves are turned down.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.kernels.bits import count_bits, wide
from ccmlbp_linopy.search.kernels.jit import routine
from ccmlbp_linopy.search.kernels.tree import (
    ANY,
    NONE,
    SEVERAL,
    UNUSED,
    Tree,
    attach,
    detach,
    set_kind,
    settle,
)

_IN_A, _IN_B, _FROM_A, _FROM_B = range(4)


class Side(NamedTuple):
    """One bin's part in a move. It gives away the first `n_given` children of its ring."""

    bin: int
    parent: int  # for a bin that the move opens, where it will go
    n_given: int
    load: int  # afterwards
    kind: int  # afterwards; UNUSED if it ends up empty


@routine
def size_of_first(tree: Tree, index: int, count: int) -> int:
    node = tree.nodes[index]
    if count == node.n_children:
        return node.load
    total, child = 0, node.first
    tree.totals[0].work += count
    for _ in range(count):
        total += tree.nodes[child].size
        child = tree.nodes[child].next
    return total


@routine
def _energy(tree: Tree, index: int, kind: int, load: int, settings: Any) -> float:
    """A bin's cost and its penalty for overload. A rebate that grows with the square of its free room
    gathers that room in a few bins, which can then be emptied step by step."""
    shell = tree.kinds[kind]
    if load >= shell.capacity:
        return settings.cost_weight * shell.cost + tree.nodes[index].load_weight * (load - shell.capacity)
    free = (shell.capacity - load) * shell.per_capacity
    return shell.cost * (settings.cost_weight - settings.rebate * free * free)


@routine
def _energy_change(tree: Tree, index: int, kind: int, load: int, settings: Any) -> float:
    node = tree.nodes[index]
    return _energy(tree, index, kind, load, settings) - _energy(tree, index, node.kind, node.load, settings)


@routine
def load_change(tree: Tree, a: Side, b: Side, settings: Any) -> float:
    """The change in cost and in the penalty for overload. Only `a` may be emptied."""
    change = _energy_change(tree, a.bin, a.kind, a.load, settings)
    change += _energy_change(tree, b.bin, b.kind, b.load, settings)
    if a.parent == NONE:
        return change
    growth_a = tree.kinds[a.kind].size - tree.nodes[a.bin].size
    growth_b = tree.kinds[b.kind].size - tree.nodes[b.bin].size
    above, closing = a.parent, a.kind == UNUSED and a.parent != b.parent
    if a.parent == b.parent:
        growth_a += growth_b
    elif growth_b != 0:
        node = tree.nodes[b.parent]
        change += _energy_change(tree, b.parent, node.kind, node.load + growth_b, settings)
    while above != NONE and (growth_a != 0 or closing):
        node = tree.nodes[above]
        closing = closing and node.n_children == 1
        change += _energy_change(
            tree, above, UNUSED if closing else node.kind, node.load + growth_a, settings
        )
        above, growth_a = node.parent, -node.size if closing else 0
    return change


@routine
def class_penalty_above(tree: Tree, index: int) -> float:
    """The most that a move can save on class penalties from this bin upwards."""
    total = 0.0
    while index != NONE:
        node = tree.nodes[index]
        if node.n_classes > tree.kinds[node.kind].class_limit:
            total += node.class_weight
        index = node.parent
    return total


@routine
def _split_classes(tree: Tree, side: Side, word: int) -> tuple[np.uint64, np.uint64]:
    """The classes of the children that a bin gives, and of those that it keeps."""
    node, none = tree.nodes[side.bin], np.uint64(0)
    held = tree.classes[side.bin, ANY, word]
    if side.n_given == 0:
        return none, held
    if side.n_given == node.n_children:
        return held, none
    given = tree.classes[node.first, ANY, word]
    if side.n_given == 1:
        return given, (held & ~given) | tree.classes[side.bin, SEVERAL, word]
    kept, child = none, node.first
    tree.totals[0].work += node.n_children
    for position in range(1, node.n_children):
        child = tree.nodes[child].next
        if position < side.n_given:
            given |= tree.classes[child, ANY, word]
        else:
            kept |= tree.classes[child, ANY, word]
    return given, kept


@routine
def _class_penalty_change(tree: Tree, index: int, kind: int, n_classes: int, mixing: float) -> float:
    node = tree.nodes[index]
    before = max(node.n_classes - tree.kinds[node.kind].class_limit, 0)
    after = max(n_classes - tree.kinds[kind].class_limit, 0)
    return node.class_weight * (after - before) + mixing * (n_classes - node.n_classes)


@routine
def _lift_classes(tree: Tree, child: int, parent: int, sets: NDArray[np.uint64], row: int) -> int:
    """Turn `sets[row]` from a child's new classes into its parent's, and count them."""
    n_classes = 0
    for word in range(tree.classes.shape[2]):
        others = tree.classes[parent, ANY, word] & ~tree.classes[child, ANY, word]
        sets[row, word] |= others | tree.classes[parent, SEVERAL, word]
        n_classes += count_bits(sets[row, word])
    return n_classes


@routine
def _outcast_change(tree: Tree, index: int, sets: NDArray[np.uint64], leaving: int, arriving: int) -> float:
    node = tree.nodes[index]
    if node.item_class == NONE or node.n_classes <= tree.kinds[node.kind].class_limit:
        return 0.0
    word, bit = node.item_class >> 6, np.uint64(1) << np.uint64(node.item_class & 63)
    return node.class_weight * (int(sets[arriving, word] & bit != 0) - int(sets[leaving, word] & bit != 0))


@routine
def class_change(
    tree: Tree, a: Side, b: Side, sets: NDArray[np.uint64], settings: Any, hopeless: float
) -> float:
    """The change in class penalties, or any value over `hopeless`. `sets` is room for four class sets."""
    n_a = n_b = 0
    for word in range(tree.classes.shape[2]):
        sets[_FROM_A, word], kept_a = _split_classes(tree, a, word)
        sets[_FROM_B, word], kept_b = _split_classes(tree, b, word)
        sets[_IN_A, word], sets[_IN_B, word] = kept_a | sets[_FROM_B, word], kept_b | sets[_FROM_A, word]
        n_a += count_bits(sets[_IN_A, word])
        n_b += count_bits(sets[_IN_B, word])
    change, bin_a, bin_b, kind_a, kind_b, above_a, above_b = (
        0.0,
        a.bin,
        b.bin,
        a.kind,
        b.kind,
        a.parent,
        b.parent,
    )
    while True:
        change += _class_penalty_change(tree, bin_a, kind_a, n_a, settings.mixing)
        change += _class_penalty_change(tree, bin_b, kind_b, n_b, settings.mixing)
        if tree.totals[0].over_limit > 0:
            change += settings.pull * _outcast_change(tree, bin_a, sets, _FROM_A, _FROM_B)
            change += settings.pull * _outcast_change(tree, bin_b, sets, _FROM_B, _FROM_A)
        if above_a == above_b or change > hopeless or a.n_given + b.n_given == 0:
            return change
        n_a = _lift_classes(tree, bin_a, above_a, sets, _IN_A)
        n_b = _lift_classes(tree, bin_b, above_b, sets, _IN_B)
        bin_a, bin_b = above_a, above_b
        kind_a, kind_b = wide(tree.nodes[bin_a].kind), wide(tree.nodes[bin_b].kind)
        above_a, above_b = wide(tree.nodes[bin_a].parent), wide(tree.nodes[bin_b].parent)


@routine
def make(tree: Tree, a: Side, b: Side) -> None:
    if tree.nodes[b.bin].kind == UNUSED and b.kind != UNUSED and b.parent != NONE:
        attach(tree, b.bin, b.parent)
    for giver, taker in ((a, b), (b, a)):
        if giver.kind != UNUSED:
            set_kind(tree, giver.bin, giver.kind)
        tree.totals[0].work += 8 * giver.n_given
        for _ in range(giver.n_given):
            child = wide(tree.nodes[giver.bin].first)
            detach(tree, child)
            attach(tree, child, taker.bin)
    if a.n_given + b.n_given > 0:
        for index in (b.bin, a.bin):
            settle(tree, index)
