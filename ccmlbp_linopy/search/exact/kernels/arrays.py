"""The arrays that the exact search works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.labels import Rivals
from ccmlbp_linopy.compiled.records import record

NONE = -1
NOT_STARTED = -2  # a depth


# `reach` is the most classes that a bin can hold, given the bins in it. `shape` is equal for equal subtrees.
# Siblings are filled by rising `rank`. The `later` fields add up what comes after the bin in that order.
# `last_position` is that of the last level-1 bin inside it, and `content` a hash of the items inside it.
# A bin `is_plain` if it has no fee, no limit on a measure and no item that it refuses; it `is_binding` if its
# class limit can bind. Top-level bins part rivals, where there are conflicts.
# A bin that `is_fixed` takes just the bins whose `fixed_parent` it is. `last_parent` is from the last time
# that a bin's level was all nested.
UNIT = record(
    *("level", "kind", "size", "capacity", "class_limit", "item_class", "parent", "load", "n_children"),
    *("reach", "n_classes", "later_reach", "later_sibling_reach", "later_capacity", "capacity_below"),
    *("later_largest", "position", "rank", "last_position", "group", "vertex", "access", "group_cost"),
    *("is_binding", "is_plain", "parts_rivals", "is_fixed", "fixed_parent", "last_parent"),
    shape=(np.uint64, 2),
    essence=(np.uint64, 2),
    later_essence=(np.uint64, 2),
    content=(np.uint64, 2),
)
LEVEL = record("first", "end", "slack", "n_unplaced", "unplaced_size", "least_fee")
FRAME = record(
    "position",
    "cursor",
    "choice",
    "ahead",
    "n_tried",
    "n_marked",
    "shapes_before",
    "steps_before",
    key=(np.uint64, 2),
)
# `budget` is the most that may be paid in fees for groups. The last three say which reductions are allowed.
STATE = record(
    *("depth", "n_shapes", "n_classes", "n_steps", "salt", "filling_salt", "fees", "budget", "has_rules"),
    *("fills_maximally", "fills_finished_trees", "forgets_filled_bins"),
)


class Rules(NamedTuple):
    """Rows for bins count from the first bin, and rows for top-level bins from the first of those."""

    amounts: NDArray[np.int64]  # [unit, measure]: what the unit itself has
    limits: NDArray[np.int64]  # [unit, measure]
    spare: NDArray[np.int64]  # [unit, measure]: what a bin may still take
    unplaced: NDArray[np.int64]  # [measure], of the items
    admits: NDArray[np.bool_]  # [kind, access]
    rivals: Rivals
    barred: NDArray[np.int32]  # [top-level bin, vertex]: the number of its rivals there
    visitors: NDArray[np.int32]  # [bin, group]: the number of its items there
    group_left: NDArray[np.int64]  # [group, count or size] of unplaced items


class Search(NamedTuple):
    units: NDArray[Any]  # items, then the bins of each level; each level by falling size
    levels: NDArray[Any]
    order: NDArray[np.int64]  # the bins as they are filled: levels 2 and up, then level 1
    by_capacity: NDArray[np.int64]  # the units, with each level's bins by falling capacity
    frames: NDArray[Any]
    classes: NDArray[np.uint64]  # [unit, word]; the last row has the classes of the unplaced items
    class_left: NDArray[np.int64]  # [class, count or size] of unplaced items; the last row is for no class
    state: NDArray[Any]
    failures: NDArray[np.uint64]  # [tier, slot, half]: see `memory`
    rules: Rules
