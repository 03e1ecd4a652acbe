"""Which columns of an order's two tables are measures, such as weight, and which are their limits."""

from ccmlbp_linopy.formats.orders.naming import Naming
from ccmlbp_linopy.formats.orders.shape_columns import SHAPE_COLUMNS
from ccmlbp_linopy.formats.tables.table import is_blank
from ccmlbp_linopy.problem.fields import SHAPE_WORDS

WEIGHT, MAX_WEIGHT = "weight", "max_weight"


def choose_measures_by_name(items: Naming, bins: Naming, has_shapes: bool) -> list[str]:
    """A column `max_NAME` of the bins, and a column `NAME` of either table, make a measure."""
    reserved = {*items.layout.names, *bins.layout.names, *SHAPE_WORDS, *SHAPE_COLUMNS, "items", "classes", ""}
    limits = [column for column in bins.free if column.header.key.startswith("max_")]
    if has_shapes:  # top loads need the weight under that very name, and not as `weight_kg`
        limits = [column for column in limits if column.header.rank("bins", MAX_WEIGHT) is None]
    keys = dict.fromkeys(column.header.key for column in limits)
    names = [name for key in keys if (name := key.removeprefix("max_")) not in reserved]
    of_items, of_bins = items.exact(names), bins.exact(names)
    of_bins = {name: column for name, column in of_bins.items() if column is not bins.named.get("capacity")}
    measures = [name for name in names if name in of_items or name in of_bins]
    items.named |= of_items
    bins.named |= of_bins | bins.exact(f"max_{name}" for name in measures)
    # The two may also differ in the units at their ends, as `memory_mb` and `max_memory_gb` do.
    for limit in limits:
        name = limit.header.stem.removeprefix("max_")
        if (
            limit in bins.free
            and name not in (*reserved, *measures)
            and "weight" not in limit.header.concepts
        ):
            for column in [column for column in items.free if column.header.stem == name][:1]:
                items.named[name], bins.named[f"max_{name}"] = column, limit
                measures.append(name)
    return measures


def let_a_measure_be_the_size(items: Naming, bins: Naming, measures: list[str]) -> None:
    """An order may have nothing but measures, such as memory and processors."""
    if "size" in items.named or "capacity" in bins.named or "length" in bins.named:
        return
    pairs = [(items.named[name], bins.named[f"max_{name}"]) for name in measures if name in items.named]
    complete = [pair for pair in pairs if not any(is_blank([c]) for column in pair for c in column.cells)]
    if pairs:
        items.named["size"], bins.named["capacity"] = (complete or pairs)[0]


def choose_weight(items: Naming, bins: Naming, measures: list[str]) -> list[str]:
    """Weight has synonyms, and is read even with no limit, for the loads' weights to be shown."""
    size, capacity = items.named.get("size"), bins.named.get("capacity")
    is_weight_limit = capacity and capacity.header.rank("bins", MAX_WEIGHT) is not None
    if size and capacity and is_weight_limit and capacity.header.key != "capacity":
        # The weight is the size. It must be a measure too if tares count, or weights on several levels.
        if "level" not in bins.named and not capacity.header.is_gross_limit:
            return []
        items.named[WEIGHT], bins.named[MAX_WEIGHT] = size, capacity
        bins.choose(WEIGHT, bins.candidates(WEIGHT))
        return [] if WEIGHT in measures else [WEIGHT]
    limits = [bins.named[MAX_WEIGHT]] if MAX_WEIGHT in bins.named else bins.candidates(MAX_WEIGHT)
    for name in measures:
        if (
            name != WEIGHT
            and bins.named[f"max_{name}"].header.rank("bins", MAX_WEIGHT) is not None
            and not limits
        ):
            bins.choose(name, bins.candidates(WEIGHT))  # the tare of a weight that has another name
            return []
    size_is_weight = size is not None and size.header.rank("items", WEIGHT) is not None
    for table in (items, bins):
        weights = table.candidates(WEIGHT)
        weights = [column for column in weights if column.header.key == WEIGHT] or weights
        if limits or not size_is_weight:
            table.choose(WEIGHT, weights if limits else weights[:1])
    if limits and size and size_is_weight:
        items.named.setdefault(WEIGHT, size)
    if WEIGHT in measures:
        return []
    if not limits or WEIGHT not in items.named | bins.named:
        bins.named.pop(MAX_WEIGHT, None)
        return []
    bins.choose(MAX_WEIGHT, limits)
    return [WEIGHT]
