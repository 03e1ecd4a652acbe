"""The draft: annealing's working copy of a packing.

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
YARD = 1  # the kind of a node that holds the items that are left: no cost and no limits
ANY, SEVERAL = 0, 1  # the two bit sets of a node: in any child, and in more than one

# An item or a bin, in one cache line.
NODE = np.dtype(
    [
        ("parent", np.int32),
        ("first", np.int32),  # of its children
        ("next", np.int32),  # in its parent's ring
        ("previous", np.int32),
        ("n_children", np.int32),
        ("kind", np.int32),
        ("level", np.int32),
        ("place", np.int32),  # in the roster
        ("n_classes", np.int32),  # nested in it
        ("item_class", np.int32),  # for a bin with too many classes, the one that should leave it
        ("size", np.int64),
        ("load", np.int64),  # the sizes of its children
        ("load_weight", np.float32),  # the penalty for each unit of overload
        ("class_weight", np.float32),  # the penalty for each class too many
    ]
)
# How a bin stands with the rules other than capacity and classes.
STANDING = record(
    "n_clashes",  # items that are not allowed in it, or have a rival in it
    "fees",  # paid for its groups
    "disorder",  # what tidying lowers
    floats=(
        "excess",  # over its limits on measures, in units of cost
        "measure_weight",  # the factor on that excess
        "clash_weight",  # the penalty for each clash
    ),
)
KIND = record("capacity", "size", "cost", "class_limit", "group_cost", "stock", floats=("per_capacity",))
# Its weights are the usual ones, to which those of its bins sink back.
LEVEL = record(
    "first_node", "n_nodes", "n_used", "first_kind", "n_kinds", "yard", floats=("load_weight", "class_weight")
)
TOTALS = record(
    "cost",
    "disorder",
    "best_cost",  # of the best valid packing seen
    "best_disorder",
    "overloaded",  # the number of bins that are
    "over_class_limit",  # likewise
    "broken_rules",  # the number of bins with an excess or a clash
    "n_suspects",
    "work",  # about the number of nodes and words visited; it stands in for time
    "until_review",  # steps before the weights are next adapted
    floats=("worth_of_room",),  # to the items that are left, of all the room that is in use
)
# A `Schedule` in the units of the packing at hand.
SETTINGS = record(
    "focus",
    "nearby",
    "mates",
    "sweep",
    "goal",  # the run ends at a packing that costs no more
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


class Leaving(NamedTuple):
    """Where items may be left, each level has a yard for its own. A yard's parent is the next level's yard,
    so a trade with one is priced like any other move. A yard is not in use, and has no summary."""

    cost: NDArray[np.int64]  # [item], or MUST_GO; empty if there are no yards
    group: NDArray[np.int64]  # [item], or NONE; empty unless each group that is short counts as disorder
    n_left: NDArray[np.int64]  # [group]


class Draft(NamedTuple):
    nodes: NDArray[Any]
    kinds: NDArray[Any]  # UNUSED, YARD, then the bin kinds of each level by rising capacity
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
    leaving: Leaving


class Side(NamedTuple):
    """One bin's part in a move. It gives away the first `n_given` children of its ring."""

    bin: int
    parent: int  # for a bin that the move opens, where it will go
    n_given: int
    load: int  # afterwards
    kind: int  # afterwards; UNUSED if it ends up empty
