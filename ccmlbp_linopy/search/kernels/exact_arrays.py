"""The arrays that the exact search works on."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NONE = -1
NOT_STARTED = -2  # a depth


def _record(*names: str, **others: Any) -> np.dtype[Any]:
    return np.dtype([(name, np.int64) for name in names] + list(others.items()))


# `reach` is the most classes that a bin can hold, given the bins in it. `shape` is equal for equal subtrees.
# Siblings are filled by rising `rank`. The `later` fields add up what comes after the bin in that order.
UNIT = _record(
    *("level", "kind", "size", "capacity", "class_limit", "item_class", "parent", "load", "n_children"),
    *("reach", "n_classes", "later_reach", "later_sibling_reach", "later_capacity", "capacity_below"),
    *("later_largest", "position", "rank"),
    shape=(np.uint64, 2),
)
LEVEL = _record("first", "end", "slack", "n_unplaced", "unplaced_size")
FRAME = _record(
    "position", "cursor", "choice", "ahead", "n_tried", "n_marked", "shapes_before", key=(np.uint64, 2)
)
STATE = _record("depth", "n_shapes", "n_classes", "salt")


class Search(NamedTuple):
    units: NDArray[Any]  # items, then the bins of each level; each level by falling size
    levels: NDArray[Any]
    order: NDArray[np.int64]  # the bins as they are filled: levels 2 and up, then level 1
    by_capacity: NDArray[np.int64]  # the units, with each level's bins by falling capacity
    frames: NDArray[Any]
    classes: NDArray[np.uint64]  # [unit, word]; the last row has the classes of the unplaced items
    class_left: NDArray[np.int64]  # [class, count or size] of unplaced items; the last row is for no class
    state: NDArray[Any]
    failures: NDArray[np.uint64]  # [slot, 2]: 128-bit keys of states that are known to fail
