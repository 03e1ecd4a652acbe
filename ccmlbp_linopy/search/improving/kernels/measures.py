"""Limits on measures, such as weight, in annealing."""

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, Draft, Side


@routine
def gather_measures(draft: Draft, index: int) -> None:
    node, measures, excess = draft.nodes[index], draft.measures, 0.0
    for measure in range(measures.gross.shape[1]):
        nested, child = 0, node.first
        for _ in range(node.n_children):
            nested += measures.gross[child, measure]
            child = draft.nodes[child].next
        measures.gross[index, measure] = nested + measures.tare[node.kind, measure]
        excess += (
            max(0, nested - measures.limits[node.kind, measure]) * measures.unit_penalty[node.level, measure]
        )
    draft.standings[index].excess = excess


@routine
def _penalty_change(draft: Draft, index: int, kind: int, side: int) -> float:
    """Also turns `shift[side]` from the change in what is nested in the bin into that of its gross amount."""
    node, measures, excess = draft.nodes[index], draft.measures, 0.0
    for measure in range(measures.gross.shape[1]):
        tare = measures.tare[node.kind, measure]
        nested = measures.gross[index, measure] - tare + measures.shift[side, measure]
        excess += max(0, nested - measures.limits[kind, measure]) * measures.unit_penalty[node.level, measure]
        measures.shift[side, measure] += measures.tare[kind, measure] - tare
    return draft.standings[index].measure_weight * (excess - draft.standings[index].excess)


@routine
def _given(draft: Draft, side: Side, measure: int) -> int:
    total, child = 0, draft.nodes[side.bin].first
    for _ in range(side.n_given):
        total += draft.measures.gross[child, measure]
        child = draft.nodes[child].next
    return total


@routine
def measure_change(draft: Draft, a: Side, b: Side) -> float:
    """The change in penalties, on both ways up to where they meet, and on from there."""
    shift = draft.measures.shift
    for measure in range(shift.shape[1]):
        shift[1, measure] = _given(draft, a, measure) - _given(draft, b, measure)
        shift[0, measure] = -shift[1, measure]
    draft.totals[0].work += shift.shape[1] * (a.n_given + b.n_given + 2 * len(draft.levels))
    change = _penalty_change(draft, a.bin, a.kind, 0) + _penalty_change(draft, b.bin, b.kind, 1)
    above_a, above_b, is_closing = a.parent, b.parent, a.kind == UNUSED
    while above_a != above_b:
        node_a, node_b = draft.nodes[above_a], draft.nodes[above_b]
        is_closing = is_closing and node_a.n_children == 1
        change += _penalty_change(draft, above_a, as_int(UNUSED if is_closing else node_a.kind), 0)
        change += _penalty_change(draft, above_b, as_int(node_b.kind), 1)
        above_a, above_b = as_int(node_a.parent), as_int(node_b.parent)
    is_heavier_or_lighter = False
    for measure in range(shift.shape[1]):
        shift[0, measure] += shift[1, measure]
        is_heavier_or_lighter |= shift[0, measure] != 0
    while above_a != NONE and is_heavier_or_lighter:
        change += _penalty_change(draft, above_a, as_int(draft.nodes[above_a].kind), 0)
        above_a = as_int(draft.nodes[above_a].parent)
    return change
