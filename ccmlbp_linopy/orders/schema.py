"""The columns of the tables `orders`, `loads` and `contents`, and what an order's status means."""

from typing import Any

import pyarrow as pa

from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.storage.schema import column

Row = dict[str, Any]

INVALID = "invalid"


def is_packed(order: Row) -> bool:
    return order["status"] in (Status.OPTIMAL, Status.FEASIBLE)


def needs_attention(order: Row) -> bool:
    """Taking a failed order's file away is how one says that it has been dealt with."""
    return not is_packed(order) and not order["archived"]


_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

_ORDER = [
    column("experiment", _TEXT, "The experiment's name."),
    column("order_name", _TEXT, "The stem of the order's file."),
    column("day", pa.date32(), "The date of the file when it was first taken in, in UTC. It never changes."),
]
_BIN = [
    column("level", _WHOLE, "The bin's level."),
    column("bin", _TEXT, "The name of the bin's type."),
    column("number", _WHOLE, "Its number on its level, from 1, as in the drawing and the lists."),
]
_END = [
    column("solve_id", _TEXT, "Joins the tables `results` and `packings`."),
    column("format_version", _WHOLE, "The version of this layout."),
]

ORDERS = pa.schema(
    [
        *_ORDER,
        column("status", _TEXT, "As in `results`, or `invalid` for a file that cannot be read."),
        column("cost", _REAL, "Cost of the verified packing."),
        column("bound", _REAL, "Proven lower bound on the cost."),
        column("gap", _REAL, "(cost - bound) / cost."),
        column("message", _TEXT, "Why there is no packing, or why the search stopped early."),
        column("notes", _TEXT, "What the reader said of the files, a line for each note."),
        column("n_items", _WHOLE, "Items, counting quantities."),
        column("n_bins", _WHOLE, "Used bins, on all levels."),
        column("fill", _REAL, "The mean `fill` of its bins."),
        column("weight", _REAL, "The items and all the used bins together; null if no weights are given."),
        column("weight_unit", _TEXT, "The unit of weights, if the files give one."),
        column("cost_unit", _TEXT, "The currency, if the bins table gives one."),
        column("wall_seconds", _REAL, "Elapsed time of the solve."),
        column("time_limit", _REAL, "The limit on `wall_seconds`."),
        column("packed_at", pa.timestamp("us"), "When it was last packed or tried, in UTC."),
        column("by_hand", pa.bool_(), "Whether that was because its partition was materialised by hand."),
        column("file", _TEXT, "Where its file was last seen, relative to the experiment file."),
        column("archived", pa.bool_(), "Whether the file has left the folder."),
        column("page", _TEXT, "Its drawing, relative to the data folder; the lists are beside it."),
        column("instance_path", _TEXT, "Its items and the bins of that day, relative to the data folder."),
        column("file_stamp", _TEXT, "The file's size and times. While they stay, it is not opened again."),
        column("file_hash", _TEXT, "Hash of the file's bytes."),
        column("order_hash", _TEXT, "Hash of what the file said when it was last readable."),
        column("setup_hash", _TEXT, "Hash of the bins table, settings and release that it was tried with."),
        column("run_id", _TEXT, "The run that packed or tried it."),
        *_END,
    ]
)

LOADS = pa.schema(
    [
        *_ORDER,
        *_BIN,
        column("fill", _REAL, "`load` / `capacity`, from 0 to 1."),
        column("load", _REAL, "The sizes of what is directly in it, summed."),
        column("capacity", _REAL, "What its type holds."),
        column("cost", _REAL, "Its own cost, with that of its groups. An order's sum to its `cost`."),
        column("n_items", _WHOLE, "The items nested in it."),
        column("weight", _REAL, "Of all that is nested in it, bins included, but not of itself."),
        column("max_weight", _REAL, "The limit on `weight`."),
        column("tightest_limit", _TEXT, "The limit that it is nearest to: `size`, `items` or a measure."),
        column("tightest_fill", _REAL, "How much of that limit is used, from 0 to 1."),
        column("parent_bin", _TEXT, "The type of the bin that it is in; null on the top level."),
        column("parent_number", _WHOLE, "That bin's number."),
        *_END,
    ]
)

CONTENTS = pa.schema(
    [
        *_ORDER,
        column("item", _TEXT, "The item's name."),
        column("item_class", _TEXT, "Its class."),
        column("item_group", _TEXT, "Its group."),
        column("quantity", _WHOLE, "How many of it are directly in this bin."),
        column("size", _REAL, "The size of one."),
        column("weight", _REAL, "The weight of one."),
        *_BIN,
        column("top_bin", _TEXT, "The type of the top-level bin that it travels in."),
        column("top_number", _WHOLE, "That bin's number."),
        column("location", _TEXT, "Every bin around it, from the top level down."),
        *_END,
    ]
)

TABLES = {"orders": ORDERS, "loads": LOADS, "contents": CONTENTS}
