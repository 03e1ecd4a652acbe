"""From the rows of the items table to items: rows that repeat a name, and the names in lists."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import nearest
from ccmlbp_linopy.formats.tables.cells import read_name, tidy
from ccmlbp_linopy.formats.tables.table import Table
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Item
from ccmlbp_linopy.problem.limits import MAX_CONFLICTS

LIST_SEPARATOR = "|"


def read_lists(table: Table, column: str, known: Collection[str], kind: str) -> list[tuple[str, ...] | None]:
    """Lists of names, each of which must be known. A data frame may have them as real lists."""

    def parse(cell: object, label: str) -> tuple[str, ...]:
        if isinstance(cell, str):
            whole = tidy(cell)
            parts: Iterable[object] = [whole] if whole in known else whole.split(LIST_SEPARATOR)
        else:
            parts = cell if isinstance(cell, Iterable) else [cell]
        names = tuple(name for part in parts if part is not None and (name := read_name(part, label)))
        for name in names:
            if name not in known:
                raise InputError(f"{label} names {quoted(name)}, which is {kind}{_suggestion(name, known)}")
        return names

    return table.read(column, parse)


def _suggestion(name: str, known: Collection[str]) -> str:
    for separator in ",;/\n ":
        if all(part.strip() in known for part in name.split(separator)):
            return f"; separate the names of a list with {LIST_SEPARATOR}"
    near = nearest(name, known)
    return f"; did you mean {quoted(near)}?" if near else ""


def merge_repeats(
    table: Table, rows: Sequence[Item], measures: Collection[str], groups_cost: bool, obeys_shapes: bool
) -> tuple[list[Item], list[int]]:
    """One item for the rows that share a name, a class and rules, and the first row of each."""
    if len({item.name for item in rows}) == len(rows):
        return list(rows), list(range(len(rows)))
    alike: dict[tuple[object, ...], list[int]] = defaultdict(list)
    first_of_size: dict[tuple[str, int], int] = {}
    for index, item in enumerate(rows):
        first = first_of_size.setdefault((item.name, item.into_level), index)
        if rows[first].size != item.size or (obeys_shapes and rows[first].sides != item.sides):
            raise table.error(
                index,
                f"the name {quoted(item.name)} is also on row {table.row_numbers[first]}, "
                f"with {'other sides' if obeys_shapes and item.sides else 'another size'}; "
                "give each item its own name",
            )
        amounts = tuple(item.measures.get(name, 0) for name in measures)
        rules = (item.into_level, item.allowed_bins, item.apart_from, groups_cost and item.group, amounts)
        handling = (item.rotation, item.top_load) if obeys_shapes else None
        alike[item.name, item.item_class, item.cost_if_left, handling, *rules].append(index)
    if repeated := next((indices for indices in alike.values() if len(indices) > 1), None):
        name = quoted(rows[repeated[0]].name)
        note(table.source, f"rows that repeat an item, such as {name}, have their quantities added")
    items = [_merged([rows[index] for index in indices], measures) for indices in alike.values()]
    first_rows = [indices[0] for indices in alike.values()]
    return _told_apart(table, items, first_rows), first_rows


def _merged(rows: Sequence[Item], measures: Collection[str]) -> Item:
    """A label on which the rows differ is dropped, and further cells on which they differ become a list."""
    first = rows[0]
    if len(rows) == 1:
        return first
    cells: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        for key, text in row.data.items():
            cells[key][text] = None
    return replace(
        first,
        quantity=sum(row.quantity for row in rows),
        group=first.group if all(row.group == first.group for row in rows) else None,
        measures={
            name: amount
            for name, amount in first.measures.items()
            if name in measures or all(row.measures.get(name, amount) == amount for row in rows)
        },
        data={key: LIST_SEPARATOR.join(texts) for key, texts in cells.items()},
    )


def _told_apart(table: Table, items: list[Item], first_rows: Sequence[int]) -> list[Item]:
    """Names must be unique, so each form of a name gets its class, its group or its row in brackets."""
    forms: dict[str, list[int]] = defaultdict(list)
    for position, item in enumerate(items):
        forms[item.name].append(position)
    classes = {item.item_class for item in items}
    taken = {*forms, *classes}
    new_names: dict[str, list[str]] = {}
    for name, positions in forms.items():
        if len(positions) == 1:
            continue
        choices = (
            [items[position].item_class or "no class" for position in positions],
            [items[position].group or "no group" for position in positions],
            [f"row {table.row_numbers[first_rows[position]]}" for position in positions],
        )
        marks = next((marks for marks in choices if len(set(marks)) == len(marks)), choices[-1])
        for position, mark in zip(positions, marks, strict=True):
            new_name = f"{name} ({mark})"
            while new_name in taken:
                new_name += "'"
            taken.add(new_name)
            items[position] = replace(items[position], name=new_name)
        new_names[name] = [items[position].name for position in positions]
        if name in classes:
            new_names[name].append(name)
    if not new_names:
        return items
    name, (first, second, *_) = next(iter(new_names.items()))
    note(
        table.source,
        f"rows of one name that differ in class or rules are separate items: "
        f"{quoted(name)} becomes {quoted(first)} and {quoted(second)}",
    )
    mentions = Counter(name for item in items for name in item.apart_from if name in new_names)
    if sum(count * len(new_names[name]) for name, count in mentions.items()) > MAX_CONFLICTS:
        raise InputError(
            f"{table.source}: apart_from names over {MAX_CONFLICTS:,} items; name classes instead"
        )
    return [
        replace(item, apart_from=[form for name in item.apart_from for form in new_names.get(name, [name])])
        if item.apart_from
        else item
        for item in items
    ]


def note_similar_names(table: Table, names: Iterable[str | None], plural: str) -> None:
    seen: dict[str, str] = {}
    for name in filter(None, dict.fromkeys(names)):
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
        if (other := seen.setdefault(key, name)) != name:
            note(
                table.source,
                f"{quoted(other)} and {quoted(name)} count as two {plural}; spell them alike if they are one",
            )
            return
