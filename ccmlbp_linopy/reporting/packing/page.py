"""One offline HTML page that draws a packing. The browser draws from the patterns, a screenful at a time."""

from collections import Counter
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from ccmlbp_linopy.formats.atomic import atomic_write
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Folded, Pattern, exact, fold

_PALETTE = (
    *("#5b9bd5", "#f2a444", "#6cbf84", "#e8766f", "#a98bd3"),
    *("#5cc5c5", "#e3cc55", "#ee9cc3", "#b58f72", "#a9c95c"),
)
_NO_CLASS = "#b9c0c9"
_MOST_LISTED = 500


def write_page(instance: Instance, result: Result, path: Path) -> None:
    """The result must have a packing."""
    assert result.packing is not None
    folded = fold(instance, result.packing)
    counts: Counter[str | None] = Counter()
    for item in instance.items:
        counts[item.item_class] += item.quantity
    classes = (+counts).most_common()
    colours = [_NO_CLASS if name is None else _colour(index) for index, (name, _) in enumerate(classes)]
    environment = Environment(
        loader=PackageLoader("ccmlbp_linopy.reporting"), autoescape=True, undefined=StrictUndefined
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("packing.html").render(
        instance=instance,
        result=result,
        uses=folded.uses,
        classes=classes,
        colours=colours,
        most_listed=_MOST_LISTED,
        words=words,
        counted=counted,
        data=_drawing_data(folded, [name for name, _ in classes]) | {"colours": colours},
    )
    with atomic_write(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")


def _colour(index: int) -> str:
    """Past the palette, steps of the golden angle keep neighbours apart."""
    if index < len(_PALETTE):
        return _PALETTE[index]
    return f"hsl({index * 137.508 % 360:.0f} {45 + index % 2 * 20}% {58 + index % 3 * 8}%)"


def _drawing_data(folded: Folded, classes: list[str | None]) -> dict[str, object]:
    """Rows in the order that packing.js unpacks. Amounts are exact text; a pattern follows its contents."""
    class_index = {name: index for index, name in enumerate(classes)}
    index: dict[Pattern, int] = {}
    rows: list[list[object]] = []

    def add(pattern: Pattern) -> int:
        if pattern not in index:
            contents = [[add(child), count] for child, count in pattern.contents]
            index[pattern] = len(rows)
            rows.append(row(pattern, pattern.kind, contents))
        return index[pattern]

    def row(pattern: Pattern, kind: Item | Bin, contents: list[list[int]]) -> list[object]:
        if isinstance(kind, Item):
            return [0, words.title(kind), words.number(kind.size), class_index[kind.item_class]]
        amounts = map(words.number, (kind.size, kind.capacity, pattern.load))
        full = words.fill(pattern.load, exact(kind.capacity))
        return [
            kind.level,
            words.title(kind),
            *amounts,
            full,
            len(pattern.classes),
            kind.max_classes,
            contents,
        ]

    tops = [[add(pattern), count] for pattern, count in folded.tops]
    return {"patterns": rows, "tops": tops, "classes": classes}
