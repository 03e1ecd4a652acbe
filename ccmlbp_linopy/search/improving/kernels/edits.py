"""The compiled edits that keep a tree consistent."""

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, Side, Tree
from ccmlbp_linopy.search.improving.kernels.classes import gather_classes
from ccmlbp_linopy.search.improving.kernels.marks import gather_marks
from ccmlbp_linopy.search.improving.kernels.measures import gather_measures


@routine
def add_load(tree: Tree, index: int, load: int) -> None:
    node = tree.nodes[index]
    capacity = tree.kinds[node.kind].capacity
    tree.totals[0].overloaded += int(node.load + load > capacity) - int(node.load > capacity)
    node.load += load


@routine
def attach(tree: Tree, child: int, parent: int) -> None:
    """Put a node last in a ring. The caller brings the summaries up to date."""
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
    totals.over_class_limit += int(node.n_classes > new.class_limit) - int(node.n_classes > old.class_limit)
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
def gather_rules(tree: Tree, index: int) -> None:
    """Work out a bin's measures and marks from its children."""
    standing, totals = tree.standings[index], tree.totals[0]
    totals.broken_rules -= standing.excess > 0 or standing.n_clashes > 0
    gather_measures(tree, index)
    gather_marks(tree, index)
    totals.broken_rules += standing.excess > 0 or standing.n_clashes > 0
    totals.work += 8 + tree.nodes[index].n_children * (
        tree.measures.gross.shape[1] + tree.marks.sets.shape[2]
    )


@routine
def _update_upwards(tree: Tree, index: int) -> None:
    """After a bin changed: update the summaries from it upwards, and close what is now empty."""
    while index != NONE:
        node = tree.nodes[index]
        parent = node.parent
        changed = gather_classes(tree, index)
        if node.n_children == 0:
            if parent != NONE:
                detach(tree, index)
            set_kind(tree, index, UNUSED)
            changed = True
        if len(tree.standings):
            gather_rules(tree, index)
        elif not changed:
            return
        index = parent


@routine
def apply_move(tree: Tree, a: Side, b: Side) -> None:
    if tree.nodes[b.bin].kind == UNUSED and b.kind != UNUSED and b.parent != NONE:
        attach(tree, b.bin, b.parent)
    for giver, taker in ((a, b), (b, a)):
        if giver.kind != UNUSED:
            set_kind(tree, giver.bin, giver.kind)
        tree.totals[0].work += 8 * giver.n_given
        for _ in range(giver.n_given):
            child = as_int(tree.nodes[giver.bin].first)
            detach(tree, child)
            attach(tree, child, taker.bin)
    if a.n_given + b.n_given > 0 or len(tree.standings):
        for index in (b.bin, a.bin):
            if tree.nodes[index].kind != UNUSED:
                _update_upwards(tree, index)


@routine
def keep_if_best(tree: Tree, counts_disorder: bool) -> None:
    totals = tree.totals[0]
    is_tidier = counts_disorder and totals.cost == totals.best_cost and totals.disorder < totals.best_disorder
    is_better = totals.cost < totals.best_cost or is_tidier
    if is_better and totals.overloaded + totals.over_class_limit + totals.broken_rules == 0:
        totals.best_cost, totals.best_disorder = totals.cost, totals.disorder
        totals.work += len(tree.nodes)
        for index in range(len(tree.nodes)):
            tree.best[0, index], tree.best[1, index] = tree.nodes[index].kind, tree.nodes[index].parent
