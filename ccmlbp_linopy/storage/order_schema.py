"""The columns of the tables that a folder of orders keeps."""

import pyarrow as pa

from ccmlbp_linopy.formats.stored.instance_rows import list_of
from ccmlbp_linopy.storage.schema import column

_TEXT, _WHOLE, _REAL = pa.string(), pa.int64(), pa.float64()

_ORDER = [
    column("experiment", _TEXT, "The experiment's name."),
    column("order_name", _TEXT, "The stem of the order's file; with `each`, `STEM/KEY`."),
    column("day", pa.date32(), "The date of the file when it was first taken in, in UTC. It never changes."),
]
_BIN = [
    column("level", _WHOLE, "The bin's level."),
    column("bin", _TEXT, "The name of the bin's type."),
    column("number", _WHOLE, "Its number on its level, from 1, as in the drawing and the lists."),
]
_ITEM = [
    column("item", _TEXT, "The item's name."),
    column("item_class", _TEXT, "Its class."),
    column("item_group", _TEXT, "Its group."),
]
_UNIT = [column("size", _REAL, "The size of one."), column("weight", _REAL, "The weight of one.")]
_POSITION = [
    column("x", _REAL, "Its lowest corner along its parent's length; null if the parent has no sides."),
    column("y", _REAL, "The same along the parent's width."),
    column("z", _REAL, "The same along the parent's height."),
    column("dx", _REAL, "Its extent along its parent's length."),
    column("dy", _REAL, "The same along the parent's width."),
    column("dz", _REAL, "The same along the parent's height."),
    column("step", _WHOLE, "Its place in the order in which its parent is loaded."),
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
        column("order_key", _TEXT, "With `each`, the order's value in that column."),
        column("n_left", _WHOLE, "The items that its packing leaves behind."),
        column("left_cost", _REAL, "The part of `cost` that comes from `cost_if_left`."),
        column("length_unit", _TEXT, "The unit of sides and positions, if the files give one."),
        column("warning", _TEXT, "What needs a look although the order may be packed, a line for each."),
        column("lists", _TEXT, "The files that were written for it, a line for each."),
        column("orders_in_file", _WHOLE, "How many orders its file had when it was last read."),
        column("reading_hash", _TEXT, "Hash of the product master and the `each` that it was read with."),
    ]
)

LOADS = pa.schema(
    [
        *_ORDER,
        *_BIN,
        column("fill", _REAL, "`load` / `capacity`, from 0 to 1."),
        column("load", _REAL, "The sizes of what is directly in it, summed."),
        column("capacity", _REAL, "What its type holds."),
        column("cost", _REAL, "Its own cost, with that of its groups."),
        column("n_items", _WHOLE, "The items nested in it."),
        column("weight", _REAL, "Of all that is nested in it, bins included, but not of itself."),
        column("max_weight", _REAL, "The limit on `weight`."),
        column("tightest_limit", _TEXT, "The limit that it is nearest to: `size`, `items` or a measure."),
        column("tightest_fill", _REAL, "How much of that limit is used, from 0 to 1."),
        column("parent_bin", _TEXT, "The type of the bin that it is in; null on the top level."),
        column("parent_number", _WHOLE, "That bin's number."),
        *_END,
        column("loaded_height", _REAL, "With shapes, how high its contents reach above its floor."),
        column("gross_height", _REAL, "For an open bin, such as a pallet, that height with its deck."),
        *_POSITION,
    ]
)

CONTENTS = pa.schema(
    [
        *_ORDER,
        *_ITEM,
        column("quantity", _WHOLE, "How many of it are directly in this bin."),
        *_UNIT,
        *_BIN,
        column("top_bin", _TEXT, "The type of the top-level bin that it travels in."),
        column("top_number", _WHOLE, "That bin's number."),
        column("location", _TEXT, "Every bin around it, from the top level down."),
        *_END,
        column(
            "positions",
            list_of(pa.struct({field.name: field.type for field in _POSITION})),
            "With shapes, a list of `x`, `y`, `z`, `dx`, `dy`, `dz` and `step`, for each unit.",
        ),
    ]
)

LEFT = pa.schema(
    [
        *_ORDER,
        *_ITEM,
        column("quantity", _WHOLE, "How many of it are left behind."),
        *_UNIT,
        column("cost", _REAL, "`quantity` times its `cost_if_left`; null if it has none."),
        *_END,
    ]
)

TABLES = {"orders": ORDERS, "loads": LOADS, "contents": CONTENTS, "left": LEFT}
