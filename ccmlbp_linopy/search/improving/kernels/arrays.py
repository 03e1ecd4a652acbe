"""The local search's working copy of a packing.

Items and bins are nodes of one array, and a bin's children form a ring. Each bin has a summary of all that
is nested in it: its load, its classes, its measures and its marks. These may break their limits, and the
search pays a penalty for that.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.records import record

NONE = -1
UNUSED = 0  # the kind of a bin node that is not in the packing: no cost, size or capacity
ANY, SEVERAL = 0, 1  # the two bit sets of a node: in any child, and in more than one

# One cache line. A bin's `item_class` is the class that should leave it, if it has too many.
NODE = np.dtype(
    [(name, np.int32) for name in ("parent", "first", "next", "previous", "n_children", "kind", "level")]
    + [("place", np.int32), ("n_classes", np.int32), ("item_class", np.int32)]
    + [("size", np.int64), ("load", np.int64), ("load_weight", np.float32), ("class_weight", np.float32)]
)
# `excess` is over the limits on measures. A clash is an item that is not allowed there, or has a rival
# there. `fees` are paid for groups.
STANDING = record("n_clashes", "fees", "disorder", floats=("excess", "measure_weight", "clash_weight"))
KIND = record("capacity", "size", "cost", "class_limit", "group_cost", "stock", floats=("per_capacity",))
LEVEL = record(
    "first_node", "n_nodes", "n_used", "first_kind", "n_kinds", floats=("load_weight", "class_weight")
)
# `work` is about the number of nodes and words visited; it stands in for time.
TOTALS = record(
    *("cost", "disorder", "best_cost", "best_disorder", "overloaded", "over_class_limit", "broken_rules"),
    *("n_suspects", "work", "until_review"),
)
SETTINGS = record(
    *("focus", "nearby", "mates", "sweep", "goal"),
    floats=(
        *("temperature", "cost_weight", "fee_weight", "disorder_weight", "slack_reward"),
        *("mixing", "pull", "growth", "decay"),
    ),
)


class Measures(NamedTuple):
    gross: NDArray[np.int64]  # [node, measure]: the node's own amount, and all that is nested in it
    tare: NDArray[np.int64]  # [kind, measure]
    limits: NDArray[np.int64]  # [kind, measure]
    unit_penalty: NDArray[np.float64]  # [level, measure]
    shift: NDArray[np.int64]  # scratch, [side, measure]


class Marks(NamedTuple):
    """A bit set for each node, in five runs of words: its groups, its products and classes for tidying, its
    lists of allowed bins, the vertices of the conflict graph that it holds, and those that it bars."""

    sets: NDArray[np.uint64]  # [node, ANY or SEVERAL, word]
    ends: NDArray[np.int64]  # of the first four runs
    disorder: NDArray[np.int64]  # [word]: what each of its bits adds
    refused: NDArray[np.uint64]  # [kind, word]: the lists that do not allow it
    scratch: NDArray[np.uint64]  # [side, word]


class Tree(NamedTuple):
    nodes: NDArray[Any]
    kinds: NDArray[Any]  # UNUSED, then the bin kinds of each level by rising capacity
    levels: NDArray[Any]  # level 0 is the items
    roster: NDArray[np.int32]  # each level's nodes, those in use first; `place` is the way back
    classes: NDArray[np.uint64]  # [node, ANY or SEVERAL, word]
    mates: NDArray[np.int32]  # [label, item, 3]: the items by label, and each item's range in that list
    suspects: NDArray[np.int32]  # items in bins that broke a limit when last reviewed
    totals: NDArray[Any]
    best: NDArray[np.int32]  # [kind or parent, node] of the cheapest valid packing seen
    standings: NDArray[Any]  # for each node; empty if there are neither measures nor marks
    measures: Measures
    marks: Marks


class Side(NamedTuple):
    """One bin's part in a move. It gives away the first `n_given` children of its ring."""

    bin: int
    parent: int  # for a bin that the move opens, where it will go
    n_given: int
    load: int  # afterwards
    kind: int  # afterwards; UNUSED if it ends up empty
