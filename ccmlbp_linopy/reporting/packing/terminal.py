"""A result as plain text: the cost, the bins to use, and a tree that stays short for any order."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ccmlbp_linopy.formats.safe_text import terminal_safe
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing.patterns import BinUse, Pattern, exact, fold
from ccmlbp_linopy.reporting.packing.words import fill, number, proof, title

_MOST_TYPES = 40
_MOST_TREE_LINES = 80
_MOST_ITEMS_A_LINE = 8


def result_text(instance: Instance, result: Result) -> str:
    took = f"Took {result.wall_seconds:.1f} s"
    if result.compile_seconds:
        took += f", after {result.compile_seconds:.1f} s of compiling"
    if result.packing is None or result.objective is None:
        lines = [f"No packing ({result.status}): {result.message or 'no reason is known'}"]
        if result.bound:
            lines.append(f"No packing costs less than {number(result.bound)}.")
        lines = [*"\n".join(lines).split("\n"), f"{took}."]
    else:
        folded = fold(instance, result.packing)
        n_bins = sum(use.count for use in folded.uses)
        lines = [
            f"Cost {number(result.objective)}, {proof(result)}.",
            f"{counted(instance.n_items, 'item')} in {counted(n_bins, 'bin')}. {took}"
            + (f"; {result.message}." if result.message else "."),
        ]
        if folded.uses:
            lines += ["", *_bin_table(folded.uses), "", *_short_tree(folded.tops)]
    return "\n".join(map(terminal_safe, lines))


def _bin_table(uses: Sequence[BinUse]) -> Iterator[str]:
    rows = [("Level", "Bin", "Use", "Fill", "Cost")] + [
        (
            str(use.kind.level),
            _short(use.kind.name),
            f"{use.count:,}",
            fill(use.load, use.capacity),
            number(use.cost),
        )
        for use in uses[:_MOST_TYPES]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(
            f"{cell:{side}{width}}" for cell, side, width in zip(row, "><>>>", widths, strict=True)
        )
    if len(uses) > _MOST_TYPES:
        yield f"... and {counted(len(uses) - _MOST_TYPES, 'more bin type')}"


def _short_tree(tops: Sequence[tuple[Pattern, int]]) -> list[str]:
    """Show fewer patterns in each bin until the tree fits."""
    for most in (_MOST_TREE_LINES, 12, 8, 6, 4, 3, 2, 1):
        lines = list(islice(_tree(tops, most, None), _MOST_TREE_LINES + 1))
        if len(lines) <= _MOST_TREE_LINES:
            break
    if most < _MOST_TREE_LINES or _is_cut(tops):
        lines.append("The tree is shortened; --out DIR writes the whole packing.")
    return lines


def _is_cut(entries: Sequence[tuple[Pattern, int]]) -> bool:
    items = bool(entries) and isinstance(entries[0][0].kind, Item)
    return (items and len(entries) > _MOST_ITEMS_A_LINE) or any(
        _is_cut(child.contents) for child, _ in entries
    )


def _tree(entries: Sequence[tuple[Pattern, int]], most: int, indent: str | None) -> Iterator[str]:
    shown = entries if len(entries) <= most + 1 and most > 1 else entries[:most]
    for index, (pattern, count) in enumerate(shown, start=1):
        assert isinstance(pattern.kind, Bin)
        branch, below = ("└─ ", "   ") if index == len(entries) else ("├─ ", "│  ")
        branch, below = ("", "") if indent is None else (indent + branch, indent + below)
        full = fill(pattern.load, exact(pattern.kind.capacity))
        line = f"{branch}{count:,} x {_short(title(pattern.kind))} ({full} full)"
        if pattern.kind.level == 1:
            yield f"{line}: {_items(pattern.contents)}"
        else:
            yield line + (", each with" if count > 1 else "")
            yield from _tree(pattern.contents, most, below)
    if rest := sum(count for _, count in entries[len(shown) :]):
        yield ("" if indent is None else f"{indent}└─ ") + f"... and {counted(rest, 'more bin')}"


def _items(contents: Sequence[tuple[Pattern, int]]) -> str:
    text = ", ".join(
        f"{count:,} x {_short(title(item.kind))}" for item, count in contents[:_MOST_ITEMS_A_LINE]
    )
    rest = sum(count for _, count in contents[_MOST_ITEMS_A_LINE:])
    return f"{text} and {rest:,} more" if rest else text


def _short(name: str) -> str:
    return terminal_safe(name if len(name) <= 50 else f"{name[:47]}...")
