"""The arrays that the greedy heuristic works on.

A lot is the items that have the same labels and go into the same level. The kinds of a lot, and the bin
types of a level, each form a stack: a run of `kinds` by rising size.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.labels import Rivals
from ccmlbp_linopy.compiled.records import record

NONE = -1
Ints = NDArray[np.int64]


# `lower` leads, by a compressed path, to the nearest kind at or below this one that is still on offer.
# Bin types with the same `profile` differ in no rule but their capacity and class limit.
KIND = record("size", "capacity", "class_limit", "cost", "group_cost", "profile", "left", "n_used", "lower")
STACK = record("first", "end", "tier", "level", labels=(np.int64, 4))
# `first_waiting` is the place in `waiting` before which no lot of this level or a lower one has items left.
OPEN_BIN = record("kind", "number", "room", "n_classes", "n_lots", "is_used", "has_failed", "first_waiting")


class Builder(NamedTuple):
    kinds: NDArray[Any]  # stack by stack; the first is a sentinel
    stacks: NDArray[Any]  # one for each level's bins, the lot with no labels on level 1, then the other lots
    tiers: Ints  # [tier, kind]: the bins on offer, from the preferred ones up to the whole stock
    open_bins: NDArray[Any]  # by level; level 0 only counts the items
    held: Ints  # [level, i]: the lots in the open bin
    lot_holder: Ints  # [level, stack]: the number of the last bin to hold the lot
    class_holder: Ints  # [level, class], likewise
    barred_from: Ints  # [vertex]: the number of the last top-level bin to hold one of its rivals
    failed_capacity: Ints  # [level, profile]: of the largest bin in the open one for which nothing was left
    measures: Ints  # [kind, measure]
    limits: Ints  # [kind, measure]
    spare: Ints  # [level, measure]: what the open bin may still take
    admits: NDArray[np.bool_]  # [kind, access]
    rivals: Rivals
    waiting: Ints  # the lots, in the order in which to start them
    placed: Ints  # the output: a row (level, kind, number of the parent) for each object
