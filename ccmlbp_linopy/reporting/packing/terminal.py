"""A result as plain text: the cost, the bins to use, and a tree that stays short for any order."""

from collections.abc import Iterator, Sequence
from itertools import islice

from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Pattern
from ccmlbp_linopy.reporting.packing.plan import Load, Plan, runs

_MOST_TYPES = 40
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
        plan = Plan(instance, result.packing)
        lines = [
            f"Cost {price(result.objective)}, {words.proof(result, price)}.",
            f"{counted(instance.n_items, 'item')} in {counted(len(plan.loads), 'bin')}. {took}"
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
            _short(use.kind.name),
            f"{use.count:,}",
            words.fill(use.load, use.capacity),
            *(words.number(use.total(name), plan.instance.units.get(name)) for name in plan.measures),
            price(use.cost),
        )
        for use in plan.uses[:_MOST_TYPES]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    sides = "><".ljust(len(widths), ">")
    for row in rows:
        yield "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, sides, widths, strict=True))
    if len(plan.uses) > _MOST_TYPES:
        yield f"... and {counted(len(plan.uses) - _MOST_TYPES, 'more bin type')}"


def _short_tree(plan: Plan, price: words.Money) -> list[str]:
    """Show fewer patterns in each bin until the tree fits."""

    def facts(pattern: Pattern) -> str:
        size = [f"size {words.size_taken(plan.instance, pattern)}"] * (len(pattern.limits) > 1)
        return ", ".join([words.how_full(pattern), *size, *words.other_amounts(plan, pattern, price)])

    def tree(entries: Sequence[Sequence[Load]], each: int, most: int, indent: str | None) -> Iterator[str]:
        """An entry is the bins of one pattern in `each` parents that are alike."""
        shown = entries if len(entries) <= most + 1 and most > 1 else entries[:most]
        for index, loads in enumerate(shown, start=1):
            branch, below = ("└─ ", "   ") if index == len(entries) else ("├─ ", "│  ")
            branch, below = ("", "") if indent is None else (indent + branch, indent + below)
            pattern, numbers = loads[0].pattern, words.bin_numbers(loads, _MOST_RANGES_A_LINE)
            name = _short(words.title(pattern.kind))
            line = f"{branch}{len(loads) // each:,} x {name} {numbers} ({facts(pattern)})"
            if pattern.kind.level == 1 and len(pattern.limits) == 1 and not plan.measures:
                yield f"{line}: {_items(pattern)}"
                continue
            yield line + (", each with" if len(loads) > 1 else "")
            if pattern.items:
                loose = "loose: " * (pattern.kind.level > 1)
                yield f"{below}{'├─' if pattern.bins else '└─'} {loose}{_items(pattern)}"
            yield from tree(_inner_runs(loads), len(loads), most, below)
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


def _inner_runs(alike: Sequence[Load]) -> list[list[Load]]:
    by_parent = (runs(load.inner) for load in alike)
    return [[load for run in same for load in run] for same in zip(*by_parent, strict=True)]


def _items(pattern: Pattern) -> str:
    text = ", ".join(
        f"{count:,} x {_short(words.title(item))}" for item, count in pattern.items[:_MOST_ITEMS_A_LINE]
    )
    rest = sum(count for _, count in pattern.items[_MOST_ITEMS_A_LINE:])
    return f"{text} and {rest:,} more" if rest else text or "empty"


def _short(name: str) -> str:
    return terminal_safe(name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 3]}...")
