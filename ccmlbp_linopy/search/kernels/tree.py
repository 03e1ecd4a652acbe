"""The local search's working copy of a packing, and the compiled edits that keep it consistent.

Items and bins are nodes of one array. A bin's children form a ring. Loads and class sets are kept up to
date, and may break their limits: the search pays a penalty for that.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.kernels.bits import count_bits, n_words
from ccmlbp_linopy.search.kernels.jit import kernel, routine

NONE = -1
UNUSED = 0  # the kind of a bin node that is not in the packing: no cost, size or capacity
ANY, SEVERAL = 0, 1  # the two class sets of a node: in any child, and in more than one

# A bin's `item_class` is the class that should leave it, if it has too many.
NODE = np.dtype(
    [(name, np.int32) for name in ("parent", "first", "next", "previous", "n_children", "kind", "level")]
    + [("place", np.int32), ("n_classes", np.int32), ("item_class", np.int32)]
    + [("size", np.int64), ("load", np.int64), ("load_weight", np.float32), ("class_weight", np.float32)]
)
KIND = np.dtype(
    [(name, np.int64) for name in ("capacity", "size", "cost", "class_limit", "stock")]
    + [("per_capacity", np.float64)]
)
LEVEL = np.dtype(
    [(name, np.int64) for name in ("first_node", "n_nodes", "n_used", "first_kind", "n_kinds")]
    + [("load_weight", np.float64), ("class_weight", np.float64)]
)
# `work` is about the number of nodes and words visited; it stands in for time.
TOTALS = np.dtype(
    [
        (name, np.int64)
        for name in ("cost", "overloaded", "over_limit", "best_cost", "n_suspects", "work", "until_review")
    ]
)


class Tree(NamedTuple):
    nodes: NDArray[Any]
    kinds: NDArray[Any]  # UNUSED, then the bin kinds of each level by rising capacity
    levels: NDArray[Any]  # level 0 is the items
    roster: NDArray[np.int32]  # each level's nodes, those in use first; `place` is the way back
    classes: NDArray[np.uint64]  # [node, ANY or SEVERAL, word]
    class_start: Ints  # items of class r are the nodes class_start[r] .. class_start[r + 1] - 1
    suspects: NDArray[np.int32]  # items in bins that broke a limit when last reviewed
    totals: NDArray[Any]
    best: NDArray[np.int32]  # [kind or parent, node] of the cheapest valid packing seen


def tree_bytes(scaled: Scaled) -> int:
    return sum(_node_counts(scaled)) * (NODE.itemsize + 16 * n_words(scaled.n_classes))


def plant(scaled: Scaled, forest: Forest) -> Tree:
    """A tree in the state of `forest`, which must keep to the stock and have no empty bin."""
    counts = _node_counts(scaled)
    levels = np.zeros(len(counts), LEVEL)
    levels["n_nodes"], levels["first_node"] = counts, np.cumsum([0, *counts[:-1]])
    levels["n_kinds"][1:] = [len(bins) for bins in scaled.levels]
    levels["first_kind"][1:] = 1 + np.cumsum(levels["n_kinds"][:-1])
    levels["n_used"][0] = counts[0]

    kinds = np.zeros(1 + levels["n_kinds"].sum(), KIND)
    for name in ("capacity", "size", "cost", "class_limit", "stock"):
        kinds[name][1:] = np.concatenate([getattr(b, name.replace("stock", "count")) for b in scaled.levels])
    kinds["per_capacity"] = 1 / np.maximum(kinds["capacity"], 1)

    nodes = np.zeros(sum(counts), NODE)
    nodes["parent"] = nodes["first"] = nodes["item_class"] = NONE
    nodes["level"] = np.repeat(np.arange(len(counts)), counts)
    nodes["place"] = np.arange(len(nodes))
    by_kind = np.argsort(forest.kind[0], kind="stable")  # and so by class
    item_kind = forest.kind[0][by_kind]
    item_class = scaled.items.item_class[item_kind]
    items = nodes[: counts[0]]
    items["kind"], items["size"], items["item_class"] = item_kind, scaled.items.size[item_kind], item_class
    classes = np.zeros((len(nodes), 2, n_words(scaled.n_classes)), np.uint64)
    classed = np.flatnonzero(item_class >= 0)
    classes[classed, ANY, item_class[classed] // 64] = np.uint64(1) << (item_class[classed] % 64).astype("u8")

    wanted = np.zeros((2, len(nodes)), np.int32)
    for level, kind in enumerate(forest.kind):
        span = slice(levels["first_node"][level], levels["first_node"][level] + len(kind))
        wanted[0, span] = kind + levels["first_kind"][level]
        if level < len(forest.parent):
            parent = forest.parent[level][by_kind] if level == 0 else forest.parent[level]
            wanted[1, span] = parent + levels["first_node"][level + 1]
    totals = np.zeros(1, TOTALS)
    totals["best_cost"] = np.iinfo(np.int64).max
    class_start = np.searchsorted(item_class, np.arange(scaled.n_classes + 1))
    roster, suspects = nodes["place"].copy(), np.zeros(len(nodes), np.int32)
    tree = Tree(nodes, kinds, levels, roster, classes, class_start, suspects, totals, wanted)
    grow(tree)
    return tree


def harvest(tree: Tree, best: bool = True) -> Forest:
    """The cheapest valid packing seen, or else the present state."""
    kind, parent = tree.best.astype(np.int64) if best else (tree.nodes["kind"], tree.nodes["parent"])
    used = [
        first + np.flatnonzero((kind[first : first + n] != UNUSED) | (level == 0))
        for level, (first, n) in enumerate(tree.levels[["first_node", "n_nodes"]].tolist())
    ]
    kinds = (kind[nodes] - first for nodes, first in zip(used, tree.levels["first_kind"], strict=True))
    parents = (np.searchsorted(above, parent[nodes]) for nodes, above in pairwise(used))
    return Forest(tuple(kinds), tuple(parents))


def _node_counts(scaled: Scaled) -> list[int]:
    """One more bin node on each level than can be used, so that a move always finds a spare one."""
    return [scaled.n_items, *(min(scaled.n_items, int(bins.count.sum())) + 1 for bins in scaled.levels)]


@kernel
def grow(tree: Tree) -> None:
    """Bring a bare tree into the state that `tree.best` describes."""
    for index in range(len(tree.nodes)):
        level = tree.nodes[index].level
        if level > 0 and tree.best[0, index] != UNUSED:
            set_kind(tree, index, tree.best[0, index])
            gather_classes(tree, index)
        if level < len(tree.levels) - 1 and (level == 0 or tree.best[0, index] != UNUSED):
            attach(tree, index, tree.best[1, index])


@routine
def add_load(tree: Tree, index: int, load: int) -> None:
    node = tree.nodes[index]
    capacity = tree.kinds[node.kind].capacity
    tree.totals[0].overloaded += int(node.load + load > capacity) - int(node.load > capacity)
    node.load += load


@routine
def attach(tree: Tree, child: int, parent: int) -> None:
    """Put a node last in a ring. The caller brings the class sets up to date."""
    node, above = tree.nodes[child], tree.nodes[parent]
    node.parent = parent
    if above.n_children == 0:
        above.first = node.next = node.previous = child
    else:
        node.next, node.previous = above.first, tree.nodes[above.first].previous
        tree.nodes[node.next].previous = tree.nodes[node.previous].next = child
    above.n_children += 1
    add_load(tree, parent, node.size)


@routine
def detach(tree: Tree, child: int) -> None:
    node = tree.nodes[child]
    above = tree.nodes[node.parent]
    tree.nodes[node.next].previous = node.previous
    tree.nodes[node.previous].next = node.next
    if above.first == child:
        above.first = node.next
    above.n_children -= 1
    add_load(tree, node.parent, -node.size)
    node.parent = NONE


@routine
def set_kind(tree: Tree, index: int, kind: int) -> None:
    """Put a bin's contents into another kind of bin; to or from UNUSED, this closes or opens it."""
    node, totals = tree.nodes[index], tree.totals[0]
    old, new = tree.kinds[node.kind], tree.kinds[kind]
    old.stock += 1
    new.stock -= 1
    totals.cost += new.cost - old.cost
    totals.overloaded += int(node.load > new.capacity) - int(node.load > old.capacity)
    totals.over_limit += int(node.n_classes > new.class_limit) - int(node.n_classes > old.class_limit)
    if node.parent != NONE:
        add_load(tree, node.parent, new.size - old.size)
    if (kind == UNUSED) != (node.kind == UNUSED):
        level = tree.levels[node.level]
        edge = level.first_node + level.n_used - int(kind == UNUSED)
        level.n_used += -1 if kind == UNUSED else 1
        other = tree.roster[edge]
        tree.roster[node.place], tree.roster[edge] = other, index
        tree.nodes[other].place, node.place = node.place, edge
    node.kind, node.size = kind, new.size


@routine
def gather_classes(tree: Tree, index: int) -> bool:
    """Work out a bin's class sets from its children. Returns whether its parent is affected."""
    node = tree.nodes[index]
    n_classes, changed = 0, False
    tree.totals[0].work += 8 + node.n_children * tree.classes.shape[2]
    for word in range(tree.classes.shape[2]):
        anywhere = several = np.uint64(0)
        child = node.first
        for _ in range(node.n_children):
            several |= anywhere & tree.classes[child, ANY, word]
            anywhere |= tree.classes[child, ANY, word]
            child = tree.nodes[child].next
        changed |= anywhere != tree.classes[index, ANY, word]
        tree.classes[index, ANY, word], tree.classes[index, SEVERAL, word] = anywhere, several
        n_classes += count_bits(anywhere)
    limit = tree.kinds[node.kind].class_limit
    tree.totals[0].over_limit += int(n_classes > limit) - int(node.n_classes > limit)
    node.n_classes = n_classes
    return changed


@routine
def settle(tree: Tree, index: int) -> None:
    """After a bin's children changed: update the class sets upwards, and close what is now empty."""
    while index != NONE:
        node = tree.nodes[index]
        parent = node.parent
        changed = gather_classes(tree, index)
        if node.n_children == 0:
            if parent != NONE:
                detach(tree, index)
            set_kind(tree, index, UNUSED)
        elif not changed:
            return
        index = parent


@routine
def keep_if_best(tree: Tree) -> None:
    totals = tree.totals[0]
    if totals.cost < totals.best_cost and totals.overloaded == 0 and totals.over_limit == 0:
        totals.best_cost = totals.cost
        totals.work += len(tree.nodes)
        for index in range(len(tree.nodes)):
            tree.best[0, index], tree.best[1, index] = tree.nodes[index].kind, tree.nodes[index].parent
