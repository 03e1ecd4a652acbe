"""The arrays that the exact search works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.labels import Rivals
from ccmlbp_linopy.compiled.records import record

NONE = -1
NOT_STARTED = -2  # a depth


_HASH = (np.uint64, 2)

# An item or a bin. "Later" means later in the order in which the bins are filled.
NODE = record(
    "level",
    "kind",  # counted through the items and all levels
    "size",
    "parent",
    # For an item:
    "item_class",
    "group",
    "vertex",
    "access",
    # For a bin, from its type:
    "capacity",
    "class_limit",
    "group_cost",
    "is_interchangeable",  # only its capacity and its class limit tell it from a bin of another type
    "separates_rivals",  # it is a top-level bin in an order with conflicts
    # For a bin, as it is filled:
    "load",
    "n_children",
    "n_classes",
    # For a bin, once the bins are nested:
    "reach",  # the most classes that it can hold, given the bins in it
    "class_limit_binds",  # the bins in it could hold more classes than it may
    "capacity_below",  # of the level-1 bins in it
    "rank",  # siblings are filled by rising rank
    "position",  # its place in `order`
    "last_position",  # that of the last level-1 bin in it
    "later_reach",  # of the later bins of its level
    "later_sibling_reach",  # of those that have the same parent
    "later_capacity",  # of the level-1 bins after all of its own
    "later_largest",  # the largest `capacity_below` among the later bins of its level
    # For a restart that keeps most of a nesting:
    "is_fixed",  # the bin takes just those whose `fixed_parent` it is
    "fixed_parent",
    "last_parent",  # from the last time that its level was all nested
    subtree_hash=_HASH,  # equal for equal items, and for equal bins with equal bins in them
    room_hash=_HASH,  # equal for unfilled bins that can take the same items
    later_room_hash=_HASH,  # the sum of that of its later siblings
    content_hash=_HASH,  # of the items in it
)
# A level's nodes run from `first` to `end`. Its slack is the room that it may still waste.
LEVEL = record("first", "end", "slack", "n_unplaced", "unplaced_size", "least_fee")
# One choice on the path of the search: which object goes into a bin next.
FRAME = record(
    "position",  # of the bin
    "cursor",  # the next object to try
    "choice",  # the object that is being tried
    "ahead",  # the size of the unplaced objects from the cursor on
    "n_tried",
    "n_marked",  # bins that gained the class of the choice
    "nestings_before",  # `n_nestings` when the frame was made
    "steps_before",
    key=_HASH,  # of the state at the start of the bin
)
STATE = record(
    "depth",
    "n_nestings",  # complete ones so far
    "n_classes",
    "n_steps",
    "salt",  # keeps this search's failures in nesting apart from those of others
    "filling_salt",  # the same for failures in placing the items
    "fees",  # paid for groups so far
    "budget",  # the most that may be paid for groups
    "has_rules",  # other than class limits
    "fills_maximally",  # this and the next two say which `Reduction` is allowed
    "fills_finished_trees",
    "forgets_filled_bins",
)


class Rules(NamedTuple):
    """Rows for bins count from the first bin, and rows for top-level bins from the first of those."""

    amounts: NDArray[np.int64]  # [node, measure]: what the node itself has
    limits: NDArray[np.int64]  # [node, measure]
    spare: NDArray[np.int64]  # [node, measure]: what a bin may still take
    unplaced: NDArray[np.int64]  # [measure], of the items
    admits: NDArray[np.bool_]  # [kind, access]
    rivals: Rivals
    barred: NDArray[np.int32]  # [top-level bin, vertex]: the number of its rivals there
    visitors: NDArray[np.int32]  # [bin, group]: the number of its items there
    group_left: NDArray[np.int64]  # [group, count or size] of unplaced items


class Search(NamedTuple):
    nodes: NDArray[Any]  # items, then the bins of each level; each level by falling size
    levels: NDArray[Any]
    order: NDArray[np.int64]  # the bins as they are filled: levels 2 and up, then level 1
    by_capacity: NDArray[np.int64]  # the nodes, with each level's bins by falling capacity
    frames: NDArray[Any]
    classes: NDArray[np.uint64]  # [node, word]; the last row has the classes of the unplaced items
    class_left: NDArray[np.int64]  # [class, count or size] of unplaced items; the last row is for no class
    state: NDArray[Any]
    failures: NDArray[np.uint64]  # [tier, slot, half]: see `memory`
    rules: Rules
