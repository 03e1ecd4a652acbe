"""The one move of annealing: two bins of a level trade children, and may change their kinds.

Moving, swapping, merging, splitting, resizing and exchanging contents are all cases of it. A move is
priced without being made, the cheap terms first, because nearly all moves are turned down.
"""

from typing import Any

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, YARD, Draft, Side
from ccmlbp_linopy.search.improving.kernels.bit_sets import Words
from ccmlbp_linopy.search.improving.kernels.classes import class_change, class_penalty_above
from ccmlbp_linopy.search.improving.kernels.leaving import leaving_change
from ccmlbp_linopy.search.improving.kernels.loads import load_change
from ccmlbp_linopy.search.improving.kernels.marks import mark_change
from ccmlbp_linopy.search.improving.kernels.measures import measure_change


@routine
def _rule_energy_above(draft: Draft, index: int, settings: Any) -> float:
    """The most that a move can save on measures and marks from this bin upwards."""
    total = 0.0
    while index != NONE:
        standing = draft.standings[index]
        total += standing.measure_weight * standing.excess + standing.clash_weight * standing.n_clashes
        total += settings.fee_weight * standing.fees + settings.disorder_weight * standing.disorder
        index = draft.nodes[index].parent
    return total


@routine
def price_move(draft: Draft, a: Side, b: Side, sets: Words, settings: Any, allowed: float) -> float:
    """The change in energy, or any value over `allowed`. `sets` is scratch space for classes."""
    change, class_relief, rule_relief = load_change(draft, a, b, settings), 0.0, 0.0
    if a.kind == YARD or b.kind == YARD:
        change += leaving_change(draft, a, b, settings)
    if draft.totals[0].over_class_limit > 0:
        class_relief = class_penalty_above(draft, a.bin) + class_penalty_above(draft, b.bin)
    if len(draft.standings):
        rule_relief = _rule_energy_above(draft, a.bin, settings) + _rule_energy_above(draft, b.bin, settings)
    hopeless = allowed + class_relief + rule_relief
    if draft.measures.gross.shape[1] and change <= hopeless:
        change += measure_change(draft, a, b)
    if sets.shape[1] and change <= hopeless:
        change += class_change(draft, a, b, sets, settings, hopeless - change)
    if draft.marks.sets.shape[2] and change <= allowed + rule_relief:
        change += mark_change(draft, a, b, settings)
    return change
