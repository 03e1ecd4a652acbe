"""The time that a solve keeps back, because naming and verifying its packing count against the limit.

`python -m ccmlbp_linopy.speed.day limits` shows how well these rates hold.
"""

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import ALLOWED_BINS, APART_FROM, GROUPS, SHAPES
from ccmlbp_linopy.problem.scaled import Scaled

_MICROSECONDS_FOR_A_LINE = 2.5
_MICROSECONDS_FOR_AN_ITEM = 1.3
_MICROSECONDS_FOR_A_BIN = 8.0
_MICROSECONDS_FOR_A_RULE = 0.35  # for each item on each level, as is a measure
_MICROSECONDS_FOR_A_POSITION = 20.0
_MICROSECONDS_TO_RENUMBER_A_THING = 6.0


def seconds_to_conclude(scaled: Scaled, best: Forest | None, renumbers: bool) -> float:
    """The bins, and the items that are left, are known only once there is a packing."""
    n_items = scaled.n_items if best is None else len(best.kind[0])
    n_bins = 0 if best is None else sum(map(len, best.kind[1:]))
    n_rules = scaled.n_measures + sum(rule in scaled.rules for rule in (ALLOWED_BINS, APART_FROM, GROUPS))
    total = len(scaled.items) * _MICROSECONDS_FOR_A_LINE + n_bins * _MICROSECONDS_FOR_A_BIN
    total += n_items * (_MICROSECONDS_FOR_AN_ITEM + n_rules * len(scaled.levels) * _MICROSECONDS_FOR_A_RULE)
    if SHAPES in scaled.rules:
        total += (n_items + n_bins) * _MICROSECONDS_FOR_A_POSITION
    if renumbers:
        total += (n_items + n_bins) * _MICROSECONDS_TO_RENUMBER_A_THING
    return total / 1e6
