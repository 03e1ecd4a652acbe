"""Which column of an order's two tables is which. Some meanings depend on what the other table has."""

from dataclasses import dataclass

from ccmlbp_linopy.files.spelling import ONE_SLIP
from ccmlbp_linopy.formats.orders.column_notes import note_columns
from ccmlbp_linopy.formats.orders.order_table import Column, Naming, OrderTable
from ccmlbp_linopy.formats.orders.subheader import without_subheader
from ccmlbp_linopy.formats.tables.table import Layout, Table, column_key, find_table, refuse_misspellings
from ccmlbp_linopy.formats.tables.units import LENGTH, MASS, VOLUME
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import SHAPE_WORDS

WEIGHT, MAX_WEIGHT = "weight", "max_weight"


@dataclass(frozen=True)
class OrderTables:
    items: OrderTable
    bins: OrderTable
    measures: tuple[str, ...]  # those with both a limit and amounts; a weight alone is not among them
    packs_by_weight: bool  # the limit on weight stands in for the capacity, on several levels


def name_columns(item_table: Table, bin_table: Table) -> OrderTables:
    items, bins = Naming(without_subheader(item_table)), Naming(without_subheader(bin_table))
    for table in (items, bins):
        table.choose("name", table.candidates("name", numeric=False)[:1])
    _choose_size_and_capacity(items, bins)
    _refuse_missing(items, bins)
    _refuse_clothing_sizes(items)
    measures = _choose_measures_by_name(items, bins)
    _choose_optional(items, bins)
    measures += _choose_weight(items, bins, measures)
    for table in (items, bins):
        absent = [name for name in table.layout.names if name not in table.named]
        # A header of known words, such as `Cost unit`, is no slip of the pen.
        ignored = [column.header.text for column in table.free if column.header.has_unknown_word]
        place, rules = table.table.header_place, table.layout.rules
        refuse_misspellings(place, ignored, [name for name in absent if name not in rules])
        # Headers that mean something else come close to these: `cost_per_drop`, `info_level`, `groups`.
        refuse_misspellings(place, ignored, sorted({*absent} & {*rules} - {"group"}), ONE_SLIP)
        table.attach_units(
            ("size", "capacity", "cost", WEIGHT, *measures, *(f"max_{name}" for name in measures))
        )
    note_columns(items, bins, measures)
    unlimited = () if WEIGHT in measures else (WEIGHT,)
    by_weight = bins.named.get(MAX_WEIGHT) is bins.named["capacity"]
    return OrderTables(items.finish(unlimited), bins.finish(unlimited), tuple(measures), by_weight)


def stand_in_items(bin_table: Table, layout: Layout) -> Table:
    """An empty table of items that suits these bins, so that they can be checked alone."""
    bins = Naming(bin_table)
    header = ["name", WEIGHT] if bins.candidates(MAX_WEIGHT) else ["name"]
    if "capacity" in bins.named or bins.candidates("capacity") or _sole_length(bins) or WEIGHT not in header:
        header.append("size")
    return find_table("the items", [(0, header)], layout)


def _choose_size_and_capacity(items: Naming, bins: Naming) -> None:
    """A weight or a length is the size only where nothing suggests that the capacity is something else."""
    if "capacity" not in bins.named and (size := bins.named.get("size")) and size.is_renamed:
        bins.choose("capacity", bins.candidates("capacity") or [bins.named.pop("size")])
    bins.choose("capacity", bins.candidates("capacity"))
    capacity = bins.named.get("capacity")
    weight_limits = bins.candidates(MAX_WEIGHT)
    weights, lengths = items.candidates(WEIGHT), _sole_length(items)
    dimension = capacity and (
        capacity.dimension or (VOLUME if "volume" in capacity.header.concepts else None)
    )
    if dimension in (MASS, LENGTH):
        items.choose("size", weights if dimension == MASS else lengths)
    items.choose("size", items.candidates("size"))
    has_shapes = any(column.header.is_shape for column in items.free)
    if capacity is None:
        items.choose("size", lengths if _sole_length(bins) else weights if weight_limits else [])
    if dimension is None:
        items.choose("size", lengths if not weights or weight_limits else [])
        items.choose("size", [] if has_shapes or weight_limits else weights)
    if (size := items.named.get("size")) is not None:
        if size in weights or size.dimension == MASS:
            bins.choose("capacity", weight_limits)
        elif "volume" not in size.header.concepts and size.dimension in (None, LENGTH):
            bins.choose("capacity", _sole_length(bins))


def _sole_length(table: Naming) -> list[Column]:
    return (
        [] if any("shape" in column.header.concepts for column in table.free) else table.candidates("length")
    )


def _refuse_missing(items: Naming, bins: Naming) -> None:
    causes = []
    for table in (items, bins):
        if missing := [name for name in table.layout.required if name not in table.named]:
            causes.append(
                table.layout.describe_missing(table.table.header_place, table.table.header[1], missing)
            )
    if causes:
        shapes = "size" not in items.named and any(column.header.is_shape for column in items.all)
        raise InputError(
            ". ".join(causes)
            + (". Shapes are not modelled, so an item needs one number, such as its volume" if shapes else "")
            + ". To read a column under another name, give --column HEADER=NAME "
            "(`columns` in Python and in experiments)"
        )


def _refuse_clothing_sizes(items: Naming) -> None:
    size = items.named["size"]
    if not size.has_numbers and (others := items.candidates("size")):
        raise InputError(
            f"{items.table.header_place}: {size.label} has no numbers; "
            f"if {others[0].label} is the room that an item takes, give --column {others[0].option('size')}"
        )


def _choose_measures_by_name(items: Naming, bins: Naming) -> list[str]:
    """A column `max_NAME` of the bins, and a column `NAME` of either table, make a measure."""
    reserved = {*items.layout.names, *bins.layout.names, *SHAPE_WORDS, "items", "classes", ""}
    keys = dict.fromkeys(column.header.key for column in bins.free if column.header.key.startswith("max_"))
    names = [name for key in keys if (name := key.removeprefix("max_")) not in reserved]
    of_items, of_bins = items.exact(names), bins.exact(names)
    of_bins = {name: column for name, column in of_bins.items() if column is not bins.named["capacity"]}
    measures = [name for name in names if name in of_items or name in of_bins]
    items.named |= of_items
    bins.named |= of_bins | bins.exact(f"max_{name}" for name in measures)
    return measures


def _choose_optional(items: Naming, bins: Naming) -> None:
    for name in (*bins.layout.optional, *bins.layout.rules):
        bins.choose(name, bins.candidates(name))
    quantities = items.candidates("quantity")
    if any("cost" in column.header.concepts for column in items.all):
        quantities = [column for column in quantities if "amount" not in column.header.concepts]
    items.choose("quantity", [column for column in quantities if _may_be_counts(column)])
    items.choose("into_level", items.candidates("into_level"))
    for name in ("allowed_bins", "apart_from"):
        items.choose(name, items.candidates(name, numeric=False))
    # Beside our own names, a category or a customer is a mere label unless a rule asks for one.
    has_own_names = all(column_key(items.named[name].written) == name for name in items.layout.required)
    if "max_classes" in bins.named or "apart_from" in items.named or not has_own_names:
        items.choose("class", items.candidates("class", numeric=False)[:1])
    if "cost_per_group" in bins.named:
        items.choose("group", items.candidates("group", numeric=False))


def _may_be_counts(column: Column) -> bool:
    """An `Amount` with cents or a currency is money."""
    return column.header.concepts != {"amount"} or (
        column.dimension is None
        and all(str(cell).strip().removesuffix(".0").isdigit() for cell in column.sample)
    )


def _choose_weight(items: Naming, bins: Naming, measures: list[str]) -> list[str]:
    """Weight has synonyms, and is read even with no limit, for the loads' weights to be shown."""
    size, capacity = items.named["size"], bins.named["capacity"]
    if capacity.header.rank("bins", MAX_WEIGHT) is not None and capacity.header.key != "capacity":
        # The weight is the size. It must be a measure too if it is to add up through several levels.
        is_nested = "level" in bins.named
        if is_nested:
            items.named[WEIGHT], bins.named[MAX_WEIGHT] = size, capacity
            bins.choose(WEIGHT, bins.candidates(WEIGHT))
        return [WEIGHT] if is_nested and WEIGHT not in measures else []
    limits = [bins.named[MAX_WEIGHT]] if WEIGHT in measures else bins.candidates(MAX_WEIGHT)
    for name in () if limits else measures:
        if bins.named[f"max_{name}"].header.rank("bins", MAX_WEIGHT) is not None:
            bins.choose(name, bins.candidates(WEIGHT))  # the tare of a weight that has another name
            return []
    for table in (items, bins):
        weights = table.candidates(WEIGHT)
        weights = [column for column in weights if column.header.key == WEIGHT] or weights
        if limits or size.header.rank("items", WEIGHT) is None:
            table.choose(WEIGHT, weights if limits else weights[:1])
    if limits and WEIGHT not in items.named and size.header.rank("items", WEIGHT) is not None:
        items.named[WEIGHT] = size
    if WEIGHT in measures or not limits or WEIGHT not in items.named | bins.named:
        return []
    bins.choose(MAX_WEIGHT, limits)
    return [WEIGHT]
