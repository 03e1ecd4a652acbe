"""One offline HTML page that draws a packing. The browser draws from the patterns, a screenful at a time."""

from collections import Counter
from functools import cache
from pathlib import Path

from jinja2 import Template

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.problem.instance import Item
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Pattern
from ccmlbp_linopy.reporting.packing.plan import Plan, runs
from ccmlbp_linopy.reporting.templating import page_environment

_PALETTE = (
    *("#5b9bd5", "#f2a444", "#6cbf84", "#e8766f", "#a98bd3"),
    *("#5cc5c5", "#e3cc55", "#ee9cc3", "#b58f72", "#a9c95c"),
)
_NO_CLASS = "#b9c0c9"
_MOST_LISTED = 500


def write_page(plan: Plan, result: Result, path: Path) -> None:
    counts: Counter[str | None] = Counter()
    for item in plan.instance.items:
        counts[item.item_class] += item.quantity
    classes = (+counts).most_common()
    colours = [_NO_CLASS if name is None else _colour(index) for index, (name, _) in enumerate(classes)]
    page = _template().render(
        plan=plan,
        instance=plan.instance,
        result=result,
        price=words.money(plan.instance),
        classes=classes,
        colours=colours,
        most_listed=_MOST_LISTED,
        words=words,
        counted=counted,
        data=_drawing_data(plan, [name for name, _ in classes]) | {"colours": colours},
    )
    with atomic_write(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


@cache
def _template() -> Template:
    return page_environment("ccmlbp_linopy.reporting", trim=False).get_template("packing.html")


def _colour(index: int) -> str:
    """Past the palette, steps of the golden angle keep neighbours apart."""
    if index < len(_PALETTE):
        return _PALETTE[index]
    return f"hsl({index * 137.508 % 360:.0f} {45 + index % 2 * 20}% {58 + index % 3 * 8}%)"


def _drawing_data(plan: Plan, classes: list[str | None]) -> dict[str, object]:
    """Rows in the order that packing_data.js unpacks. A pattern comes after its contents."""
    instance, price = plan.instance, words.money(plan.instance)
    class_index = {name: index for index, name in enumerate(classes)}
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
        cells = [words.number(item.size, words.size_unit(instance, item.into_level))]
        for name in plan.measures:
            amount = item.measures.get(name)
            cells.append("" if amount is None else words.number(amount, instance.units.get(name)))
        cells += [item.group or ""] * has_groups
        return [0, words.title(item), float(item.size), class_index[item.item_class], cells]

    def bin_row(pattern: Pattern) -> list[object]:
        kind, (limit, used, most) = pattern.kind, pattern.fullest
        contents = [[add(inner), count] for part in (pattern.bins, pattern.items) for inner, count in part]
        fill = words.fill(used, most) + ("" if limit == "size" else f" {limit}")
        facts = _facts(plan, pattern, price)
        return [kind.level, words.title(kind), float(kind.size), float(kind.capacity), fill, facts, contents]

    first_inner: list[list[int]] = [[] for _ in instance.levels]
    for load in plan.loads:
        if load.kind.level > 1:
            first_inner[load.kind.level - 1].append(load.inner[0].number if load.inner else 0)
    return {
        "tops": [[add(run[0].pattern), len(run), run[0].number] for run in runs(plan.tops)],
        "patterns": rows,
        "firstInner": first_inner,
        "classes": classes,
        "columns": ["size", *plan.measures, *["group"] * has_groups],
    }


def _facts(plan: Plan, pattern: Pattern, price: words.Money) -> str:
    amounts = words.other_amounts(plan, pattern, price)
    parts = [("size " if amounts else "") + words.size_taken(plan.instance, pattern), *amounts]
    if pattern.classes:
        limit = "" if pattern.kind.max_classes is None else f" (limit {pattern.kind.max_classes})"
        parts.append(counted(len(pattern.classes), "class") + limit)
    return f"{words.how_full(pattern)}: {', '.join(parts)}"
