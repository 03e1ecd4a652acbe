"""A result as plain text: the cost, the bins to use, and a tree that stays short for any order."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.problem.instance import Instance, Item
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Pattern
from ccmlbp_linopy.reporting.packing.plan import Load, Plan, by_pattern, runs

MOST_TYPES = 40
_MOST_TREE_LINES = 80
_MOST_ITEMS_A_LINE = 8
_MOST_RANGES_A_LINE = 4
_LONGEST_NAME = 50
_NOTICEABLE_SECONDS = 0.5


def result_text(instance: Instance, result: Result, waited: float) -> str:
    """`waited` is the seconds since the command was started."""
    price, took = words.money(instance), _time_taken(result, waited)
    rules = [f"Rules: {', '.join(labels)}."] if (labels := words.rules(instance, result)) else []
    if result.packing is None or result.objective is None:
        lines = f"No packing ({result.status}): {result.message or 'no reason is known'}".split("\n")
        if result.bound:
            lines.append(f"No packing costs less than {price(result.bound)}.")
        lines += [*rules, f"{took}."]
    else:
        plan = Plan.of(instance, result)
        lines = [f"Cost {price(result.objective)}, {words.proof(result, price)}."]
        if plan.left:
            lines.append(f"{words.left_behind(plan)} ({_items(plan.left)}).")
        lines += [
            f"{words.items_packed(plan)} in {counted(len(plan.loads), 'bin')}. {took}"
            + (f"; {result.message}." if result.message else "."),
            *rules,
        ]
        if parts := words.cost_parts(plan, result.objective, price):
            lines.append(f"The cost is {parts}.")
        if plan.loads:
            lines += ["", *_bin_table(plan, price), "", *_short_tree(plan, price)]
    return "\n".join(map(terminal_safe, lines))


def _time_taken(result: Result, waited: float) -> str:
    text = f"Took {waited:.1f} s"
    if waited - result.wall_seconds >= _NOTICEABLE_SECONDS:
        text += f", of which {result.wall_seconds:.1f} s solving"
        if result.compile_seconds:
            text += f" and {result.compile_seconds:.1f} s compiling"
    return text


def _bin_table(plan: Plan, price: words.Money) -> Iterator[str]:
    rows = [("Level", "Bin", "Use", "Fill", *map(str.capitalize, plan.measures), "Cost")] + [
        (
            str(use.kind.level),
            short(use.kind.name),
            f"{use.count:,}",
            words.fill(use.content_size, use.capacity),
            *(words.number(use.total(name), plan.instance.units.get(name)) for name in plan.measures),
            price(use.cost),
        )
        for use in plan.uses[:MOST_TYPES]
    ]
    return bin_table_lines(rows, len(plan.uses))


def bin_table_lines(rows: Sequence[Sequence[str]], n_types: int) -> Iterator[str]:
    """A header and a row for each of the first bin types. Only the second column is text."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "><".ljust(len(widths), ">")
    for row in rows:
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
    if n_types > MOST_TYPES:
        yield f"... and {counted(n_types - MOST_TYPES, 'more bin type')}"


def _short_tree(plan: Plan, price: words.Money) -> list[str]:
    """Show fewer patterns in each bin until the tree fits."""

    def facts(pattern: Pattern) -> str:
        parts = [words.how_full(pattern)]
        if len(pattern.limits) > 1 and not words.is_sized_by_its_room(pattern.kind):
            parts.append(f"size {words.size_taken(plan.instance, pattern)}")
        return ", ".join(parts + words.other_amounts(plan, pattern, price))

    def tree(entries: Sequence[Sequence[Load]], each: int, most: int, indent: str | None) -> Iterator[str]:
        """An entry is the bins of one pattern in `each` parents that are alike."""
        shown = entries if len(entries) <= most + 1 and most > 1 else entries[:most]
        for index, loads in enumerate(shown, start=1):
            branch, below = ("└─ ", "   ") if index == len(entries) else ("├─ ", "│  ")
            branch, below = ("", "") if indent is None else (indent + branch, indent + below)
            pattern, numbers = loads[0].pattern, words.bin_numbers(loads, _MOST_RANGES_A_LINE)
            name = short(words.title(pattern.kind))
            line = f"{branch}{len(loads) // each:,} x {name} {numbers} ({facts(pattern)})"
            if pattern.kind.level == 1 and len(pattern.limits) == 1 and not plan.measures:
                yield f"{line}: {_items(pattern.items)}"
                continue
            yield line + (", each with" if len(loads) > 1 else "")
            if pattern.items:
                loose = "loose: " if pattern.kind.level > 1 else ""
                yield f"{below}{'├─' if pattern.bins else '└─'} {loose}{_items(pattern.items)}"
            inner = by_pattern(inner for load in loads for inner in load.inner)
            yield from tree(inner, len(loads), most, below)
        if rest := sum(map(len, entries[len(shown) :])) // each:
            yield ("" if indent is None else f"{indent}└─ ") + f"... and {counted(rest, 'more bin')}"

    tops = runs(plan.tops)
    for most in (_MOST_TREE_LINES, 12, 8, 6, 4, 3, 2, 1):
        lines = list(islice(tree(tops, 1, most, None), _MOST_TREE_LINES + 1))
        if len(lines) <= _MOST_TREE_LINES:
            break
    if most < _MOST_TREE_LINES or any(len(load.pattern.items) > _MOST_ITEMS_A_LINE for load in plan.loads):
        lines.append("The tree is shortened; --out DIR writes the whole packing.")
    return lines


def _items(items: Sequence[tuple[Item, int]]) -> str:
    text = ", ".join(f"{count:,} x {short(words.title(item))}" for item, count in items[:_MOST_ITEMS_A_LINE])
    rest = sum(count for _, count in items[_MOST_ITEMS_A_LINE:])
    return f"{text} and {rest:,} more" if rest else text or "empty"


def short(name: str) -> str:
    return terminal_safe(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}...")
