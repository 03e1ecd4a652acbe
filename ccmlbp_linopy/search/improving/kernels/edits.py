"""The compiled edits that keep a draft consistent."""

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, YARD, Draft, Side
from ccmlbp_linopy.search.improving.kernels.classes import gather_classes
from ccmlbp_linopy.search.improving.kernels.marks import gather_marks
from ccmlbp_linopy.search.improving.kernels.measures import gather_measures


@routine
def add_load(draft: Draft, index: int, load: int) -> None:
    node = draft.nodes[index]
    capacity = draft.kinds[node.kind].capacity
    draft.totals[0].overloaded += int(node.load + load > capacity) - int(node.load > capacity)
    node.load += load


@routine
def _count_as_left(draft: Draft, item: int, sign: int) -> None:
    leaving, totals = draft.leaving, draft.totals[0]
    totals.cost += sign * leaving.cost[item]
    if len(leaving.group) and leaving.group[item] != NONE:
        before = leaving.n_left[leaving.group[item]]
        leaving.n_left[leaving.group[item]] = before + sign
        totals.disorder += int(before + sign > 0) - int(before > 0)


@routine
def attach(draft: Draft, child: int, parent: int) -> None:
    """Put a node last in a ring. The caller brings the summaries up to date."""
    node, above = draft.nodes[child], draft.nodes[parent]
    node.parent = parent
    if above.n_children == 0:
        above.first = node.next = node.previous = child
    else:
        node.next, node.previous = above.first, draft.nodes[above.first].previous
        draft.nodes[node.next].previous = draft.nodes[node.previous].next = child
    above.n_children += 1
    add_load(draft, parent, node.size)
    if above.kind == YARD:
        _count_as_left(draft, child, 1)


@routine
def detach(draft: Draft, child: int) -> None:
    node = draft.nodes[child]
    above = draft.nodes[node.parent]
    draft.nodes[node.next].previous = node.previous
    draft.nodes[node.previous].next = node.next
    if above.first == child:
        above.first = node.next
    above.n_children -= 1
    add_load(draft, node.parent, -node.size)
    node.parent = NONE
    if above.kind == YARD:
        _count_as_left(draft, child, -1)


@routine
def set_kind(draft: Draft, index: int, kind: int) -> None:
    """Put a bin's contents into another kind of bin; to or from UNUSED, this closes or opens it."""
    node, totals = draft.nodes[index], draft.totals[0]
    old, new = draft.kinds[node.kind], draft.kinds[kind]
    old.stock += 1
    new.stock -= 1
    totals.cost += new.cost - old.cost
    totals.overloaded += int(node.load > new.capacity) - int(node.load > old.capacity)
    totals.over_class_limit += int(node.n_classes > new.class_limit) - int(node.n_classes > old.class_limit)
    if node.parent != NONE:
        add_load(draft, node.parent, new.size - old.size)
    if (kind == UNUSED) != (node.kind == UNUSED):
        level = draft.levels[node.level]
        edge = level.first_node + level.n_used - int(kind == UNUSED)
        level.n_used += -1 if kind == UNUSED else 1
        other = draft.roster[edge]
        draft.roster[node.place], draft.roster[edge] = other, index
        draft.nodes[other].place, node.place = node.place, edge
    node.kind, node.size = kind, new.size


@routine
def gather_rules(draft: Draft, index: int) -> None:
    """Work out a bin's measures and marks from its children."""
    standing, totals = draft.standings[index], draft.totals[0]
    totals.broken_rules -= standing.excess > 0 or standing.n_clashes > 0
    gather_measures(draft, index)
    gather_marks(draft, index)
    totals.broken_rules += standing.excess > 0 or standing.n_clashes > 0
    totals.work += 8 + draft.nodes[index].n_children * (
        draft.measures.gross.shape[1] + draft.marks.sets.shape[2]
    )


@routine
def _update_upwards(draft: Draft, index: int) -> None:
    """After a bin changed: update the summaries from it upwards, and close what is now empty."""
    while index != NONE:
        node = draft.nodes[index]
        parent = node.parent
        changed = gather_classes(draft, index)
        if node.n_children == 0:
            if parent != NONE:
                detach(draft, index)
            set_kind(draft, index, UNUSED)
            changed = True
        if len(draft.standings):
            gather_rules(draft, index)
        elif not changed:
            return
        index = parent


@routine
def apply_move(draft: Draft, a: Side, b: Side) -> None:
    if draft.nodes[b.bin].kind == UNUSED and b.kind != UNUSED and b.parent != NONE:
        attach(draft, b.bin, b.parent)
    for giver, taker in ((a, b), (b, a)):
        if giver.kind != UNUSED:
            set_kind(draft, giver.bin, giver.kind)
        draft.totals[0].work += 8 * giver.n_given
        for _ in range(giver.n_given):
            child = as_int(draft.nodes[giver.bin].first)
            detach(draft, child)
            attach(draft, child, taker.bin)
    if a.n_given + b.n_given > 0 or len(draft.standings):
        for index in (b.bin, a.bin):
            if draft.nodes[index].kind > YARD:
                _update_upwards(draft, index)


@routine
def keep_if_best(draft: Draft, counts_disorder: bool) -> None:
    totals = draft.totals[0]
    is_tidier = counts_disorder and totals.cost == totals.best_cost and totals.disorder < totals.best_disorder
    is_better = totals.cost < totals.best_cost or is_tidier
    if is_better and totals.overloaded + totals.over_class_limit + totals.broken_rules == 0:
        totals.best_cost, totals.best_disorder = totals.cost, totals.disorder
        totals.work += len(draft.nodes)
        for index in range(len(draft.nodes)):
            draft.best[0, index], draft.best[1, index] = draft.nodes[index].kind, draft.nodes[index].parent
