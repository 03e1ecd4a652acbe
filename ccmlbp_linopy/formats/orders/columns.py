"""Which column of an order's two tables is which. Some meanings depend on what the other table has."""

from dataclasses import dataclass

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import ONE_SLIP, nearest
from ccmlbp_linopy.formats.orders.column_notes import note_columns
from ccmlbp_linopy.formats.orders.headers import SHAPE_CONCEPTS, rename_key
from ccmlbp_linopy.formats.orders.measure_columns import (
    MAX_WEIGHT,
    WEIGHT,
    choose_measures_by_name,
    choose_weight,
    let_a_measure_be_the_size,
)
from ccmlbp_linopy.formats.orders.naming import Column, Naming
from ccmlbp_linopy.formats.orders.order_table import ORDER, OrderTable
from ccmlbp_linopy.formats.orders.products import join_products
from ccmlbp_linopy.formats.orders.shape_columns import (
    OUTER_SIDES,
    SHAPE_COLUMNS,
    choose_handling,
    choose_sides,
    lacking_side,
    side_of,
)
from ccmlbp_linopy.formats.orders.unit_columns import attach_units
from ccmlbp_linopy.formats.tables.table import (
    Layout,
    Table,
    column_key,
    find_table,
    is_blank,
    listed,
    refuse_misspellings,
)
from ccmlbp_linopy.formats.tables.units import LENGTH, MASS, VOLUME
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.rotation import SIDES


@dataclass(frozen=True)
class OrderTables:
    items: OrderTable
    bins: OrderTable
    measures: tuple[str, ...]  # those with both a limit and amounts; a weight alone is not among them
    packs_by_measure: bool  # the limit of a measure, such as weight, stands in for the capacity
    obeys_shapes: bool
    needs_sides: bool  # they are obeyed, or give a volume that the tables lack
    product_names: frozenset[str]  # the products and classes of the master


def name_columns(
    item_table: Table,
    bin_table: Table,
    *,
    products: Table | None = None,
    each: str | None = None,
    shapes: bool | None = None,
) -> OrderTables:
    items, bins = Naming(item_table), Naming(bin_table)
    order_column = None if each is None else _find_order_column(items, each)
    if order_column is not None:
        items.named[ORDER] = order_column
    join = None if products is None else join_products(items, products)
    for table in (items, bins):
        choose_sides(table)
        table.choose_by_own_names()
        empty_names = [c for c in table.free if c.header.rank(table.layout.name, "name") is not None]
        table.choose("name", (table.candidates("name", numeric=False) or empty_names)[:1])
        _forget_sizes_without_numbers(table)
    has_sides = "length" in items.named and "length" in bins.named
    has_size = "size" in items.named or bool(items.candidates("size"))
    if has_sides and not has_size:
        _choose_capacity_beside_sides(bins)
    else:
        # Beside a `W`, an `L` is no number of litres.
        is_unsized = "size" not in items.named and all(side_of(c.header) for c in items.candidates("size"))
        if is_unsized and shapes is not False:
            _refuse_two_sides(items, bins)
        _choose_size_and_capacity(items, bins)
    obeys_shapes = has_sides and _has_gaps(items, "size") if shapes is None else shapes
    if "length" in items.named or "length" in bins.named:
        for table in (items, bins):
            choose_handling(table)
    measures = choose_measures_by_name(items, bins, obeys_shapes or (has_sides and not has_size))
    let_a_measure_be_the_size(items, bins, measures)
    _refuse_missing(items, bins, has_master=join is not None)
    _refuse_clothing_sizes(items)
    _choose_optional(items, bins)
    measures += choose_weight(items, bins, measures)
    limits = [f"max_{name}" for name in measures]
    for table in (items, bins):
        _refuse_misspelt_headers(table)
        amounts = ("size", "capacity", "cost", WEIGHT, *measures, *limits, *SIDES, *OUTER_SIDES, "top_load")
        attach_units(table, amounts)
    note_columns(items, bins, measures, obeys_shapes, shapes)

    also_data = [] if obeys_shapes else list(SHAPE_COLUMNS)
    if WEIGHT not in measures and not obeys_shapes:
        also_data.append(WEIGHT)
    named_items = items.finish(also_data)
    return OrderTables(
        items=join.mark(named_items, items) if join else named_items,
        bins=bins.finish(also_data),
        measures=tuple(measures),
        packs_by_measure=any(bins.named[limit] is bins.named.get("capacity") for limit in limits),
        obeys_shapes=obeys_shapes,
        needs_sides=obeys_shapes or _has_gaps(items, "size") or _has_gaps(bins, "capacity"),
        product_names=frozenset(join.known_names() if join else ()),
    )


def stand_in_items(bin_table: Table, layout: Layout) -> Table:
    """An empty table of items that suits these bins, so that they can be checked alone."""
    bins = Naming(bin_table)
    choose_sides(bins)
    bins.choose_by_own_names()
    header = ["name", WEIGHT] if bins.candidates(MAX_WEIGHT) else ["name"]
    limits = [column.header.key for column in bins.free if column.header.key.startswith("max_")]
    if "capacity" in bins.named or bins.candidates("capacity") or _sole_length(bins):
        header.append("size")
    elif "length" in bins.named:
        header += SIDES
    elif WEIGHT not in header:
        header += [limit.removeprefix("max_") for limit in limits] or ["size"]
    return find_table("the items", [(0, header)], layout)


def _find_order_column(items: Naming, header: str) -> Column:
    texts = {str(column.written).strip(): column for column in reversed(items.all) if column.written}
    for spelling in (str.strip, rename_key, column_key):
        for text, column in texts.items():
            if spelling(text) == spelling(header) != "":
                return column
    near = nearest(header, texts)
    raise InputError(
        f"{items.table.header_place}: there is no column {quoted(header)} to split the orders by among "
        f"{listed(items.table.header[1])}" + (f"; did you mean {quoted(near)}?" if near else "")
    )


def _forget_sizes_without_numbers(table: Naming) -> None:
    """Beside sides, a `Size` of S, M or L is a mere label, and an empty one says nothing."""
    for name in ("size", "capacity") if "length" in table.named else ():
        if name in table.named and not table.named[name].has_numbers:
            del table.named[name]


def _has_gaps(table: Naming, name: str) -> bool:
    """Whether some row has sides, but not this amount."""
    if "length" not in table.named or name not in table.named:
        return "length" in table.named
    rows = zip(table.named[name].cells, table.named["length"].cells, strict=True)
    return any(is_blank([amount]) and not is_blank([length]) for amount, length in rows)


def _choose_capacity_beside_sides(bins: Naming) -> None:
    """Where sizes are volumes, a capacity in kilograms is the limit on weight."""
    bins.choose("capacity", bins.candidates("capacity"))
    if (capacity := bins.named.get("capacity")) and capacity.dimension == MASS:
        del bins.named["capacity"]
        if not bins.candidates(MAX_WEIGHT):
            bins.named[MAX_WEIGHT] = capacity


def _refuse_two_sides(items: Naming, bins: Naming) -> None:
    """Such an order would otherwise be packed by its weight alone."""
    for table, other in ((items, bins), (bins, items)):
        has_volume = table is bins and ("capacity" in bins.named or bins.candidates("capacity"))
        if "length" in table.named or "length" not in other.named or has_volume:
            continue
        if side := lacking_side(table):
            raise InputError(
                f"{table.table.header_place}: there are two sides, but no {side} among "
                f"{listed(table.table.header[1])}; add it, or name its column with --column HEADER={side}"
            )


def _refuse_misspelt_headers(table: Naming) -> None:
    absent = [name for name in table.layout.names if name not in table.named]
    # A header of known words, such as `Cost unit`, is no slip of the pen.
    ignored = [column.header.text for column in table.free if column.header.has_unknown_word]
    place, rules = table.table.header_place, (*table.layout.rules, *table.layout.choices)
    refuse_misspellings(place, ignored, [name for name in absent if name not in rules])
    # Headers that mean something else come close to these: `cost_per_drop`, `info_level`, `groups`.
    refuse_misspellings(place, ignored, sorted({*absent} & {*rules} - {"group"}), ONE_SLIP)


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
    has_shapes = "length" in items.named or any(column.header.is_shape for column in items.free)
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
    has_other_sides = any(column.header.concepts & (SHAPE_CONCEPTS - {"length"}) for column in table.free)
    return [] if has_other_sides or "length" in table.named else table.candidates("length")


def _refuse_missing(items: Naming, bins: Naming, has_master: bool) -> None:
    causes = []
    for table, other in ((items, bins), (bins, items)):
        name, amount = table.layout.required
        missing = [] if name in table.named else [name]
        # Sides give a volume, which is of no use against a weight.
        opposite = other.named.get(other.layout.required[1])
        is_volume = opposite.dimension in (None, VOLUME) if opposite else "length" in bins.named
        if amount not in table.named and not ("length" in table.named and is_volume):
            missing.append(amount)
        if missing:
            causes.append(
                table.layout.describe_missing(table.table.header_place, table.table.header[1], missing)
            )
        if missing == ["size"] and "length" not in items.named and not has_master:
            causes.append("If the sizes are in a table of products, give it with --products")
    if causes:
        has_sides = any(column.header.is_shape for column in (*items.all, *bins.all))
        raise InputError(
            ". ".join(causes)
            + (". A length, a width and a height in both tables can stand for both" if has_sides else "")
            + ". To read a column under another name, give --column HEADER=NAME "
            "(`columns` in Python and in experiments)"
        )


def _refuse_clothing_sizes(items: Naming) -> None:
    size = items.named.get("size")
    if size and not size.has_numbers and (others := items.candidates("size")):
        raise InputError(
            f"{items.table.header_place}: {size.label} has no numbers; "
            f"if {others[0].label} is the room that an item takes, give --column {others[0].option('size')}"
        )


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
    has_own_names = items.synonyms.keys().isdisjoint(("name", "size" if "size" in items.named else "length"))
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
