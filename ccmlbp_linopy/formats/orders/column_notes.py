"""Telling the user what was read as what, and what was not used."""

from collections.abc import Sequence

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import is_misspelling
from ccmlbp_linopy.formats.orders.headers import BINS, ITEMS, rename_key
from ccmlbp_linopy.formats.orders.order_table import Column, Naming
from ccmlbp_linopy.formats.tables.table import BRACKETS
from ccmlbp_linopy.problem.errors import InputError

_MOST_NAMED = 30
# A header that is about one of these may be the column that is absent.
_HINTS = {
    "quantity": {"quantity", "pieces", "wanted", "amount"},
    "cost": {"cost"},
    "available": {"stock", "quantity"},
}


def note_columns(items: Naming, bins: Naming, measures: Sequence[str]) -> None:
    _check_renames(items, bins)
    for table in (items, bins):
        place = table.table.header_place
        readings = [f"{column.label} as {name}" for name, column in table.synonyms.items()]
        readings += [f"{column.label} as units" for column in table.unit_columns]
        if readings:
            note(place, f"read {', '.join(readings)}")
        unused = [column for column in table.free if column.header.key or column.sample]
        if shapes := [column for column in unused if column.header.is_shape]:
            note(place, f"shapes are not modelled, so nothing checks {_labels(shapes)}")
        limits = [column for column in unused if table is bins and _is_limit(column)]
        for column in limits[:_MOST_NAMED]:
            note(place, f"the limit {column.label} has nothing to measure{_amounts_wanted(column, items)}")
        explained = {*shapes, *limits}
        if ignored := [column for column in unused if column not in explained]:
            note(place, f"ignored {_labels(ignored)}{_defaults(table, ignored)}")
    _note_halves_of_rules(items, bins, measures)


def _is_limit(column: Column) -> bool:
    is_max = column.header.key.startswith("max_") or column.header.rank("bins", "max_weight") is not None
    return is_max and not column.header.is_shape


def _amounts_wanted(limit: Column, items: Naming) -> str:
    name = (
        "weight" if limit.header.rank("bins", "max_weight") is not None else limit.header.key[len("max_") :]
    )
    if name in (*ITEMS.names, *BINS.names):
        return f", so it is ignored: {name} cannot be a measure"
    others = [*items.free, *([items.named["weight"]] if "weight" in items.named else [])]
    near = next((column for column in others if is_misspelling(column.header.key, name)), None)
    hint = f"; is {near.label} meant to be that?" if near and not near.header.is_shape else ""
    return f", so it is ignored: the items have no column {name!r} of numbers{hint}"


def _defaults(table: Naming, ignored: Sequence[Column]) -> str:
    absent = [name for name in table.layout.optional if name not in table.named]
    text = f"; no column for {', '.join(absent)}, so the defaults apply" if absent else ""
    for name in absent:
        for column in ignored:
            if column.header.concepts & _HINTS.get(name, set()) and column.has_numbers:
                return f"{text}. If {column.label} is the {name} column, give --column {column.option(name)}"
    return text


def _note_halves_of_rules(items: Naming, bins: Naming, measures: Sequence[str]) -> None:
    item_place, bin_place = items.table.header_place, bins.table.header_place
    for table in (items, bins):
        if "weight" in table.named and "weight" not in measures:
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
                f"no item has a {name}, so the limit {limit.label} has nothing of theirs to measure",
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
    return ", ".join(column.label for column in columns[:_MOST_NAMED]) + more
