"""What the page's scripts draw from: the patterns, their layouts and the colours."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Instance, Item, size_unit
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Pattern
from ccmlbp_linopy.reporting.packing.plan import Plan, runs

_PALETTE = (
    *("#5b9bd5", "#f2a444", "#6cbf84", "#e8766f", "#a98bd3"),
    *("#5cc5c5", "#e3cc55", "#ee9cc3", "#b58f72", "#a9c95c"),
)
_NO_CLASS = "#b9c0c9"
_FEW_PRODUCTS = 20


class Legend(NamedTuple):
    """Colours are classes. With shapes they are products, if those are few or have no classes."""

    is_by_product: bool
    counts: list[tuple[str | None, int]]  # the commonest first
    colours: list[str]


def legend_of(instance: Instance) -> Legend:
    is_by_product = instance.has_shapes and (len(instance.items) <= _FEW_PRODUCTS or not instance.n_classes)
    totals: Counter[str | None] = Counter()
    for item in instance.items:
        if item.quantity:
            totals[item.name if is_by_product else item.item_class] += item.quantity
    counts = totals.most_common()
    colours = [_NO_CLASS if name is None else _colour(index) for index, (name, _) in enumerate(counts)]
    return Legend(is_by_product, counts, colours)


def _colour(index: int) -> str:
    """Past the palette, steps of the golden angle keep neighbours apart."""
    if index < len(_PALETTE):
        return _PALETTE[index]
    return f"hsl({index * 137.508 % 360:.0f} {45 + index % 2 * 20}% {58 + index % 3 * 8}%)"


def drawing_data(plan: Plan, legend: Legend) -> dict[str, object]:
    """Rows in the order that packing_data.js unpacks. A pattern comes after its contents."""
    instance, price = plan.instance, words.money(plan.instance)
    colour_of = {name: index for index, (name, _) in enumerate(legend.counts)}
    has_groups = any(item.group is not None for item in instance.items)
    index: dict[Pattern | str, int] = {}
    rows: list[list[object]] = []

    def add(entry: Pattern | Item) -> int:
        key = entry.name if isinstance(entry, Item) else entry
        if key not in index:
            rows.append(item_row(entry) if isinstance(entry, Item) else bin_row(entry))
            index[key] = len(rows) - 1
        return index[key]

    def item_row(item: Item) -> list[object]:
        if instance.has_shapes and item.sides:
            cells = [words.sides(instance, item.sides)]
        else:
            cells = [words.number(item.size, size_unit(instance, item.into_level))]
        for name in plan.measures:
            amount = item.measures.get(name)
            cells.append("" if amount is None else words.number(amount, instance.units.get(name)))
        if has_groups:
            cells.append(item.group or "")
        colour = colour_of[item.name if legend.is_by_product else item.item_class]
        return [0, words.title(item), float(item.size), colour, item.item_class, item.quantity, cells]

    def bin_row(pattern: Pattern) -> list[object]:
        kind, (limit, used, most) = pattern.kind, pattern.fullest
        contents = [[add(inner), count] for part in (pattern.bins, pattern.items) for inner, count in part]
        fill = words.fill(used, most) + ("" if limit == "size" else f" {limit}")
        shape = None
        if pattern.layout and kind.room and kind.sides:
            layout = [[add(thing), *_plain(position[:6])] for thing, position in pattern.layout]
            shape = [_plain(kind.room), _plain(kind.sides), kind.open, layout]
        facts = _facts(plan, pattern, price)
        return [
            kind.level,
            words.title(kind),
            float(kind.size),
            float(kind.capacity),
            fill,
            facts,
            contents,
            shape,
        ]

    return {
        "tops": [[add(run[0].pattern), len(run)] for run in runs(plan.tops)],
        "numbers": [load.number for load in plan.loads],
        "items": [add(item) for item in instance.items if item.quantity],
        "patterns": rows,
        "colours": legend.colours,
        "hasClasses": instance.n_classes > 0,
        "columns": ["size", *plan.measures, "group"] if has_groups else ["size", *plan.measures],
        "lengthUnit": instance.units.get("length", ""),
    }


def _plain(amounts: Iterable[Amount]) -> list[float]:
    return [amount if isinstance(amount, int) else float(amount) for amount in amounts]


def _facts(plan: Plan, pattern: Pattern, price: words.Money) -> str:
    kind, parts = pattern.kind, words.other_amounts(plan, pattern, price)
    if not (pattern.layout and words.is_sized_by_its_room(kind)):
        parts.insert(0, ("size " if parts else "") + words.size_taken(plan.instance, pattern))
    if pattern.classes:
        limit = "" if kind.max_classes is None else f" (limit {kind.max_classes})"
        parts.append(counted(len(pattern.classes), "class") + limit)
    return f"{words.how_full(pattern)}: {', '.join(parts)}"
