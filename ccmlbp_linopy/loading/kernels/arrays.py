"""The arrays that ruin and recreate works on.

A cuboid is six numbers: its lowest corner and its highest. Sets of labels are words of bits: first the
classes, then the groups, and then the vertices of the conflict graph.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.records import record

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Words = NDArray[np.uint64]
Records = NDArray[Any]

CLOSED = -1  # in place of a bin's type
WHOLE_BASE = 1_000_000  # support is counted in millionths

KIND = record(
    "n_turns",
    "zone",
    "must_go",
    floats=(
        "volume",
        "weight",
        "top_load",
        "worth",  # the price of the room that it takes
        "cost_if_left",
        "penalty",  # for being outside; with a goal, it grows while the thing stays there
    ),
)
TYPE = record(
    "length",  # 0 for a bin that is filled by size
    "width",
    "height",
    "support",
    "needs_rest",  # 0 where things may float until the search ends, because they can then be dropped
    "class_limit",
    "stock",  # that is not in use
    floats=(
        "volume",
        "price",
        "fee",
        "appeal",  # how likely a new bin is to be of this type
    ),
)
BIN = record(
    "type",
    "n_things",
    "n_spaces",
    "zone",
    "is_saved",
    floats=("volume", "cost", "fill", "largest_space"),
)
RUN = record(
    "n_outside",
    "n_pending",
    "n_saved",
    "n_class_words",
    "n_group_words",
    "has_top_loads",
    "shortest_side",  # of all things; a thinner space is of no use
    "has_goal",  # whether the bins must cost less than the best plan, at the price of things left outside
    "n_improvements",
    "steps",
    # These four, and the floats from `first_heat` on, are the fields of `Repacking`, which describes them.
    "most_from_outside",
    "most_ruined_bins",
    "most_ruined_things",
    "most_draws",
    floats=(
        "least_volume",
        "cost",
        "best_cost",
        "typical_price",
        "temperature",
        "first_heat",
        "last_heat",
        "fill_bonus",
        "penalty_growth",
        "share_emptied",
        "share_pushed",
        "share_by_penalty",
        "order_noise",
        "noise",
        "gap_offset",
        "by_fill",
    ),
    random=np.uint64,
)


class Kinds(NamedTuple):
    facts: Records  # of KIND
    extents: Ints  # [kind, turn, axis]
    amounts: Ints  # [kind, measure]
    labels: Words
    shunned: Words
    admitted: NDArray[np.bool_]  # [kind, type]


class Types(NamedTuple):
    facts: Records  # of TYPE
    limits: Ints  # [type, measure]


class Bins(NamedTuple):
    facts: Records  # of BIN
    kinds: Ints  # [bin, thing]
    boxes: Ints  # [bin, thing, 6]
    spaces: Ints  # [bin, space, 6]: the maximal empty cuboids
    held: Ints  # [bin, measure]
    labels: Words


class Lists(NamedTuple):
    outside: Ints  # the kind of each thing that is in no bin
    pending: Ints  # those that this step is to put in
    keys: Floats  # by which they are sorted
    saved: Ints  # the bins that this step has changed
    pieces: Ints  # [piece, 6]: the new spaces around a box
    carried: Floats  # the load on each thing of one bin
    by_height: Ints
    spot: Ints  # the best box found for a thing
    trial: Ints  # the box that is being tried
