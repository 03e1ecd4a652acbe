"""Telling the user what was read as what and what was not used, and refusing to lose a limit."""

from collections import defaultdict
from collections.abc import Sequence

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import is_misspelling
from ccmlbp_linopy.formats.orders.headers import BINS, ITEMS, rename_key
from ccmlbp_linopy.formats.orders.naming import Column, Naming
from ccmlbp_linopy.formats.orders.order_table import ORDER
from ccmlbp_linopy.formats.orders.shape_columns import SHAPE_COLUMNS
from ccmlbp_linopy.formats.tables.table import BRACKETS, is_blank
from ccmlbp_linopy.formats.tables.units import MASS
from ccmlbp_linopy.problem.errors import InputError

_MOST_NAMED = 30
# A header that is about one of these may be the column that is absent.
_HINTS = {
    "quantity": {"quantity", "pieces", "wanted", "amount"},
    "cost": {"cost"},
    "available": {"stock", "quantity"},
}
_ORDER_WORDS = {"order", "?so", "?po", "?shipment", "?consignment", "?invoice", "?lieferung", "?sendung"}
_BESIDE_ORDER_WORDS = {"code", "number", "name", "customer", "shipped", "?sales", "?purchase", "?document"}


def note_columns(
    items: Naming, bins: Naming, measures: Sequence[str], obeys_shapes: bool, shapes_asked: bool | None
) -> None:
    _check_renames(items, bins)
    _refuse_lost_limits(items, bins, measures)
    for table in (items, bins):
        place = table.table.header_place
        meanings = defaultdict(list)  # one column may have all three sides
        for name, column in table.synonyms.items():
            meanings[column.label].append(name)
        readings = [f"{label} as {' and '.join(names)}" for label, names in meanings.items()]
        readings += [f"{column.label} as units" for column in table.unit_columns]
        if readings:
            note(place, f"read {', '.join(readings)}")
        unused = [column for column in table.free if column.header.key or column.sample]
        if sides := [column for column in unused if column.header.is_shape]:
            note(place, f"nothing checks {_labels(sides)}: shapes are one length, one width and one height")
        limits = [column for column in unused if table is bins and _is_idle_limit(column, bins)]
        for column in limits[:_MOST_NAMED]:
            note(place, f"the limit {column.label} has nothing to measure{_amounts_wanted(column, items)}")
        explained = {*sides, *limits}
        if ignored := [column for column in unused if column not in explained]:
            note(place, f"ignored {_labels(ignored)}{_defaults(table, ignored)}")
    _note_rival_size(items)
    _note_mixed_orders(items)
    if not obeys_shapes:
        _note_unused_shapes(items, bins, shapes_asked)
    _note_halves_of_rules(items, bins, measures, obeys_shapes)


def _is_weight_limit(column: Column) -> bool:
    return column.header.rank("bins", "max_weight") is not None


def _is_idle_limit(column: Column, bins: Naming) -> bool:
    if _is_weight_limit(column):
        return not any(map(_is_weight_limit, bins.named.values()))
    return column.header.key.startswith("max_") and not column.header.is_shape


def _measure_of(limit: Column) -> str:
    return "weight" if _is_weight_limit(limit) else limit.header.key.removeprefix("max_")


def _refuse_lost_limits(items: Naming, bins: Naming, measures: Sequence[str]) -> None:
    """A limit may go unused if the items have nothing for it, but not if their column went unrecognised."""
    idle = [column for column in bins.free if _is_idle_limit(column, bins)]
    idle += [bins.named[f"max_{name}"] for name in measures if name not in items.named]
    columns = [
        column
        for column in items.free
        if not column.is_renamed and (column.has_numbers or (column.header.key == "weight" and column.sample))
    ]
    if "weight" in items.named and "weight" not in measures:
        columns.append(items.named["weight"])
    for limit in idle:
        name = _measure_of(limit)
        if not limit.sample or name in (*ITEMS.names, *BINS.names):
            continue
        for column in (column for column in columns if _may_be_amounts_for(column, limit)):
            target = "weight" if column is items.named.get("weight") else name
            option = limit.option("max_weight") if target != name else column.option(name)
            raise InputError(
                f"{items.table.header_place}: the bins have the limit {limit.label}, but no column is read "
                f"as its amounts; is {column.label} meant to be that? If it is the {target} of one piece, "
                f"give --column {option}; to do without the limit, give --column {limit.option('')}"
            )


def _may_be_amounts_for(column: Column, limit: Column) -> bool:
    name, about = _measure_of(limit), column.header.concepts
    if "max" in about or "cost" in about or column.header.is_shape:
        return False
    if is_misspelling(column.header.stem, name) or f"_{name}_" in f"_{column.header.key}_":
        return True
    if name == "weight":
        return column.dimension == MASS or "weight" in about or (bool(about) and about <= {"gross", "net"})
    return column.dimension is not None and column.dimension == limit.dimension


def _amounts_wanted(limit: Column, items: Naming) -> str:
    name = _measure_of(limit)
    if name in (*ITEMS.names, *BINS.names):
        return f", so it is ignored: {name} cannot be a measure"
    return f", so it is ignored: the items have no column {name!r} of numbers{_likely(name, items)}"


def _likely(name: str, items: Naming) -> str:
    for column in items.free:
        if column.sample and column.has_numbers and column.header.has_unknown_word:
            return f". If {column.label} is that, give --column {column.option(name)}"
    return ""


def _note_rival_size(items: Naming) -> None:
    """A `Size` may be that of a shoe."""
    size = items.named.get("size")
    if size is None or size.is_renamed or "size" not in size.header.concepts or size.dimension:
        return
    for other in items.candidates("size")[:1]:
        note(
            items.table.header_place,
            f"{size.label} is read as the room that an item takes, and {other.label} is not; "
            f"if it should be, give --column {other.option('size')}",
        )


def _note_mixed_orders(items: Naming) -> None:
    for column in () if ORDER in items.named else items.free:
        about = column.header.concepts
        is_order = about & _ORDER_WORDS or about in ({"shipped", "number"}, {"shipped", "code"})
        if not is_order or not about <= _ORDER_WORDS | _BESIDE_ORDER_WORDS or "line" in column.header.stem:
            continue
        if (count := len({str(cell) for cell in column.cells if not is_blank([cell])})) > 1:
            note(
                items.table.header_place,
                f"{column.label} seems to name {count:,} orders, which will be mixed in the same bins; "
                f"to pack each alone, give --each {str(column.written).strip()!r}",
            )
            return


def _note_unused_shapes(items: Naming, bins: Naming, shapes_asked: bool | None) -> None:
    if "length" in items.named and "length" in bins.named:
        if shapes_asked is None:
            text = "the items have a size, so nothing checks their sides; to obey them too, give --shapes"
            note(items.table.header_place, text)
        return
    for table, other in ((items, bins), (bins, items)):
        place, amount = table.table.header_place, table.layout.required[1]
        if "length" in table.named and amount not in table.named:
            note(
                place, f"the {amount} is the volume of the sides; the {other.layout.name} have none to check"
            )
        elif columns := [column for name, column in table.named.items() if name in SHAPE_COLUMNS]:
            note(place, f"nothing checks {_labels(columns)}: shapes need the sides of both items and bins")


def _defaults(table: Naming, ignored: Sequence[Column]) -> str:
    absent = [name for name in table.layout.optional if name not in table.named]
    text = f"; no column for {', '.join(absent)}, so the defaults apply" if absent else ""
    for name in absent:
        for column in ignored:
            if column.header.concepts & _HINTS.get(name, set()) and column.has_numbers:
                return f"{text}. If {column.label} is the {name} column, give --column {column.option(name)}"
    return text


def _note_halves_of_rules(items: Naming, bins: Naming, measures: Sequence[str], obeys_shapes: bool) -> None:
    item_place, bin_place = items.table.header_place, bins.table.header_place
    has_top_loads = obeys_shapes and (_is_filled(items, "top_load") or _is_filled(bins, "top_load"))
    if has_top_loads and not _is_filled(items, "weight"):
        note(item_place, "no item has a weight, so only a top_load of 0 keeps things off")
    for table in (items, bins):
        if "weight" in table.named and "weight" not in measures and not has_top_loads:
            label = table.named["weight"].label
            note(table.table.header_place, f"{label} limits nothing: the bins have no column 'max_weight'")
            break
    for name in measures:
        amounts = [table.named[name] for table in (items, bins) if name in table.named]
        limit = bins.named[f"max_{name}"]
        if not limit.sample and any(column.sample for column in amounts):
            note(bin_place, f"{amounts[0].label} limits nothing: {limit.label} is empty")
        elif limit.sample and not (name in items.named and items.named[name].sample):
            note(
                item_place,
                f"no item has a {name}, so the limit {limit.label} has nothing of theirs to measure"
                + _likely(name, items),
            )
    has_groups, has_costs = _is_filled(items, "group"), _is_filled(bins, "cost_per_group")
    if has_groups and not has_costs:
        note(item_place, "the column 'group' changes no cost: no bin has a 'cost_per_group'")
    if has_costs and not has_groups:
        note(bin_place, "'cost_per_group' has nothing to count: no item has a 'group'")
    if _is_filled(bins, "max_classes") and not _is_filled(items, "class"):
        note(bin_place, "'max_classes' has nothing to count: no item has a 'class'")


def _check_renames(items: Naming, bins: Naming) -> None:
    """One set of names may serve many files, so an absent header is refused only if it seems misspelt."""
    columns = [column for table in (items, bins) for column in table.all]
    texts = [str(column.written).strip() for column in columns]
    present = {rename_key(form) for text in texts for form in (text, BRACKETS.sub("", text))}
    for table in (items, bins):
        for header, name in table.layout.renames.items():
            if header in present:
                continue
            present.add(header)
            cause = f"there is no column {quoted(header)} to read as {quoted(name)}"
            if name in table.layout.names and name not in table.named:
                for column in table.free:
                    if is_misspelling(rename_key(column.header.text), header):
                        raise InputError(f"{table.table.header_place}: {cause}; did you mean {column.label}?")
            note(table.table.header_place, cause)


def _is_filled(table: Naming, name: str) -> bool:
    return name in table.named and bool(table.named[name].sample)


def _labels(columns: Sequence[Column]) -> str:
    more = f" and {len(columns) - _MOST_NAMED:,} more" if len(columns) > _MOST_NAMED else ""
    return ", ".join(dict.fromkeys(column.label for column in columns[:_MOST_NAMED])) + more
