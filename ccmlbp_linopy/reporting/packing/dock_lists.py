"""The loading dock's lists: what to pick for each bin, each bin's load, and the bins to fetch."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from ccmlbp_linopy.problem.amounts import from_fraction
from ccmlbp_linopy.reporting.packing import words
from ccmlbp_linopy.reporting.packing.patterns import Exact, Limit, Pattern, exact
from ccmlbp_linopy.reporting.packing.plan import Load, Plan

_FILL_PLACES = 4
_MOST_RANGES = 1000  # a spreadsheet's cell holds 32,767 characters


class DockList(NamedTuple):
    header: list[str]
    rows: list[list[object]]


def pick_list(plan: Plan) -> DockList:
    """A row for each order line in each bin. Sizes and measures are the row's totals."""
    has_groups = any(item.group is not None for item in plan.instance.items)
    levels_above = range(2, plan.instance.n_levels + 1)
    header = ["level", "bin", "number", "item", "quantity", "class", *["group"] * has_groups]
    header += ["size", *["size_unit"] * _has_size_units(plan), *_with_units(plan, plan.measures)]
    header += [f"level_{level}_{what}" for level in levels_above for what in ("bin", "number")]
    rows = []
    for load in plan.loads:
        unit, above = _size_unit(plan, load), _bins_above(load)
        for item, count in load.pattern.items:
            rows.append(
                [
                    *_identity(load),
                    *(item.name, count, item.item_class, *[item.group] * has_groups),
                    *(from_fraction(exact(item.size) * count), *unit),
                    *(from_fraction(exact(item.measures.get(name, 0)) * count) for name in plan.measures),
                    *above,
                ]
            )
    return DockList(header, rows)


def load_list(plan: Plan) -> DockList:
    """A row for each used bin. `copy` ties it to the packing list."""
    places = words.cost_places(plan.instance)
    header = ["level", "bin", "number", "copy", "parent_bin", "parent_number", "items", "classes"]
    header += ["size", "capacity", *["size_unit"] * _has_size_units(plan), "fill", "filled_by"]
    for name in plan.measures:
        header += _with_units(plan, [name]) + _with_units(plan, [name], "gross_")
    header += _with_units(plan, ["cost"])

    def sums(load: Load, pattern: Pattern) -> list[object]:
        return [
            *(pattern.n_items, len(pattern.classes), from_fraction(pattern.load), pattern.kind.capacity),
            *(*_size_unit(plan, load), _fill(pattern.load, exact(pattern.kind.capacity))),
            pattern.fullest.name,
            *(
                from_fraction(amount)
                for name in plan.measures
                for amount in (pattern.measures.get(name, 0), pattern.gross(name))
            ),
            words.padded(pattern.cost, places),
        ]

    known: dict[Pattern, list[object]] = {}
    rows = []
    for load in plan.loads:
        if load.pattern not in known:
            known[load.pattern] = sums(load, load.pattern)
        parent = _identity(load.parent)[1:] if load.parent else (None, None)
        rows.append([*_identity(load), load.copy, *parent, *known[load.pattern]])
    return DockList(header, rows)


def bins_to_fetch(plan: Plan) -> DockList:
    """A row for each used bin type."""
    places = words.cost_places(plan.instance)
    header = ["level", "bin", "quantity", "numbers", "available", "fill", *_with_units(plan, ["cost"])]
    rows: list[list[object]] = [
        [
            *(use.kind.level, use.kind.name, use.count, words.bin_numbers(use.loads, _MOST_RANGES)),
            *(use.kind.available, _fill(use.load, use.capacity), words.padded(use.cost, places)),
        ]
        for use in plan.uses
    ]
    return DockList(header, rows)


def _identity(load: Load) -> tuple[int, str, int]:
    return load.kind.level, load.kind.name, load.number


def _bins_above(load: Load) -> Sequence[object]:
    """The name and number of the bin on each level from 2; a loose item has none below its own."""
    cells: list[object] = [None, None] * (load.kind.level - 2)
    outer = load.parent if load.kind.level == 1 else load
    while outer is not None:
        cells += _identity(outer)[1:]
        outer = outer.parent
    return cells


def _has_size_units(plan: Plan) -> bool:
    return any(words.size_unit(plan.instance, level + 1) for level in range(plan.instance.n_levels))


def _size_unit(plan: Plan, load: Load) -> list[str | None]:
    """It has a column of its own, because it can differ from level to level."""
    return [words.size_unit(plan.instance, load.kind.level)] * _has_size_units(plan)


def _with_units(plan: Plan, names: Iterable[str], prefix: str = "") -> list[str]:
    units = plan.instance.units
    return [f"{prefix}{name} ({units[name]})" if name in units else prefix + name for name in names]


def _fill(load: Exact, capacity: Exact) -> Decimal:
    """From 0 to 1, and rounded down."""
    return Decimal(Limit("size", load, capacity).share * 10**_FILL_PLACES // 1) / 10**_FILL_PLACES
