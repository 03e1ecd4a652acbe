"""What it costs in annealing to leave items, or to take them from the yard."""

import math
from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, YARD, Draft, Side


@routine
def _shortage(n_left: int) -> float:
    """A group stops being short only with its last item. This concave curve rewards the steps before."""
    return 0.0 if n_left == 0 else 0.5 + 0.5 * math.sqrt(n_left)


@routine
def _count_groups(draft: Draft, side: Side, sign: int) -> float:
    """Count the items that a side gives as left (sign 1) or as packed (-1). Returns the shortage added."""
    leaving, item, change = draft.leaving, as_int(draft.nodes[side.bin].first), 0.0
    for _ in range(side.n_given):
        group = leaving.group[item]
        if group != NONE:
            change += _shortage(leaving.n_left[group] + sign) - _shortage(leaving.n_left[group])
            leaving.n_left[group] += sign
        item = as_int(draft.nodes[item].next)
    return change


@routine
def leaving_change(draft: Draft, a: Side, b: Side, settings: Any) -> float:
    """Of a trade with a yard; infinite if that would leave a bin, or an item that must go."""
    yard, bin_ = (a, b) if a.kind == YARD else (b, a)
    cost = 0
    for side, sign in ((bin_, 1), (yard, -1)):
        item = as_int(draft.nodes[side.bin].first)
        for _ in range(side.n_given):
            if draft.nodes[item].level > 0 or draft.leaving.cost[item] < 0:
                return np.inf
            cost += sign * draft.leaving.cost[item]
            item = as_int(draft.nodes[item].next)
    change = settings.fee_weight * cost
    if len(draft.leaving.group):
        change += settings.disorder_weight * (_count_groups(draft, bin_, 1) + _count_groups(draft, yard, -1))
        _count_groups(draft, yard, 1)
        _count_groups(draft, bin_, -1)
    return change
