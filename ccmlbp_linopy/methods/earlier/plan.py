"""An earlier plan as a `Forest` of today's order, with the numbers that its things had."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from os import PathLike

import numpy as np

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.formats.packing_list import PackingList
from ccmlbp_linopy.methods.earlier.repair import repair
from ccmlbp_linopy.methods.earlier.sources import packing_list_of
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.packing import Placement, Position, Unit
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import scale_shapes
from ccmlbp_linopy.problem.verifier import Inspection, describe
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing.plan import Plan

_MOST_CAUSES_TOLD = 3

_Places = dict[Unit, Position | None]


@dataclass(frozen=True)
class EarlierPlan:
    """It keeps every rule, but may lack items."""

    forest: Forest
    rows: Sequence[Sequence[Placement]]  # by level, in the order of the forest's objects
    numbers: Mapping[Unit, int]  # those that the dock knows its bins by


def plan_to_start_from(source: object, instance: Instance) -> EarlierPlan | None:
    """What is still valid of a packing, with a note on the rest. None if nothing is."""
    label = _label(source, "start")
    listed = packing_list_of(source, instance, label)
    if _lacks_positions(listed, instance):
        note(label, "it has no positions, and shapes are in force, so the search starts without it")
        return None
    places = _places(listed, instance)
    rows, causes = repair(instance, listed.packing, places)
    if len(rows) < len(listed.packing):
        note(label, _what_was_dropped(listed.packing, rows, causes))
    return _earlier_plan(instance, rows, places, listed.numbers) if rows else None


def plan_to_keep(source: object, instance: Instance) -> EarlierPlan | None:
    """None if it lists nothing."""
    label = _label(source, "keep")
    listed = packing_list_of(source, instance, label)
    if not listed.packing:
        return None
    places = _places(listed, instance)
    if cause := _why_not_to_keep(instance, listed, places):
        raise InputError(
            f"{label}: this plan cannot be kept: {cause}. Correct it, or give it as --start, which drops "
            "what is wrong"
        )
    return _earlier_plan(instance, listed.packing, places, listed.numbers)


def _why_not_to_keep(instance: Instance, listed: PackingList, places: _Places | None) -> str | None:
    if _lacks_positions(listed, instance):
        return "it has no positions, and shapes are in force"
    found = Inspection(instance, listed.packing, places, may_leave_any=True)
    if found.violations:
        return _first_few([violation.text for violation in found.violations])
    if instance.has_shapes:
        filled = {row[:3] for row in repair(instance, listed.packing, places)[0]}
        for row in found.bin_rows:
            if row[:3] not in filled:
                return f"{describe(row[:3])} is empty, and with shapes only bins that hold something are kept"
    return None


def _label(source: object, keyword: str) -> str:
    return str(source) if isinstance(source, str | PathLike) else keyword


def _lacks_positions(listed: PackingList, instance: Instance) -> bool:
    with_room = {(bin_.level, bin_.name) for bin_ in instance.bins if bin_.room and instance.has_shapes}
    return listed.positions is None and any(row[:2] in with_room for row in listed.packing)


def _places(listed: PackingList, instance: Instance) -> _Places | None:
    """Of a row that is listed twice, the first counts."""
    if not instance.has_shapes:
        return None
    positions = listed.positions or [None] * len(listed.packing)
    return {row[:3]: place for row, place in reversed(list(zip(listed.packing, positions, strict=True)))}


def _what_was_dropped(before: Sequence[Placement], after: Sequence[Placement], causes: Sequence[str]) -> str:
    n_items, n_items_after = (sum(row.level == 0 for row in rows) for rows in (before, after))
    n_bins, n_bins_after = len(before) - n_items, len(after) - n_items_after
    return (
        f"dropped {n_items - n_items_after:,} of its {counted(n_items, 'item')} and "
        f"{n_bins - n_bins_after:,} of its {counted(n_bins, 'bin')}: {_first_few(causes) or 'they are empty'}"
    )


def _first_few(causes: Sequence[str]) -> str:
    more = len(causes) - _MOST_CAUSES_TOLD
    return "; ".join(causes[:_MOST_CAUSES_TOLD]) + (f"; and {more:,} more" if more > 0 else "")


def _earlier_plan(
    instance: Instance, rows: Sequence[Placement], places: _Places | None, numbers: Mapping[Unit, int]
) -> EarlierPlan:
    by_level: list[list[Placement]] = [[] for _ in range(instance.n_levels + 1)]
    for row in sorted(rows):
        by_level[row.level].append(row)
    positions = None if places is None else tuple(places[row[:3]] for row in rows)
    all_numbers = Plan(instance, tuple(rows), positions, numbers).numbers
    return EarlierPlan(_to_forest(instance, by_level, places), by_level, all_numbers)


def _to_forest(instance: Instance, by_level: Sequence[Sequence[Placement]], places: _Places | None) -> Forest:
    tables: list[Sequence[Item | Bin]] = [instance.items, *instance.levels]
    kinds = []
    for table, rows in zip(tables, by_level, strict=True):
        kind_of = {row.name: kind for kind, row in enumerate(table)}
        kinds.append(_ints([kind_of[row.name] for row in rows]))
    into_level = [instance.items[kind].into_level for kind in kinds[0].tolist()]
    index_of: dict[object, int] = {row[:3]: index for rows in by_level[1:] for index, row in enumerate(rows)}

    # A position in a bin that is filled by size means nothing, and was not checked.
    with_room = {(bin_.level, bin_.name) for bin_ in instance.bins if bin_.room}

    parents, inner_places = [], []
    for level, rows in enumerate(by_level[:-1]):
        pairs = list(zip(rows, [level + 1] * len(rows) if level else into_level, strict=True))
        parents.append([index_of[above, row.parent, row.parent_copy] for row, above in pairs])
        if places is not None:
            inner_places.append(
                [places[row[:3]] if (above, row.parent) in with_room else None for row, above in pairs]
            )
    positions, unit = (None, Fraction(1)) if places is None else _in_steps(instance, inner_places)
    return Forest(tuple(kinds), tuple(map(_ints, parents)), _ints(into_level), positions, unit)


def _in_steps(
    instance: Instance, by_level: Sequence[Sequence[Position | None]]
) -> tuple[tuple[Ints, ...], Fraction]:
    lengths = {length for places in by_level for place in places if place for length in place[:6]}
    unit = scale_shapes(instance, lengths).unit
    steps = {length: int(Fraction(length) / unit) for length in lengths}

    def numbers(place: Position | None) -> list[int]:
        return [0] * 7 if place is None else [*map(steps.__getitem__, place[:6]), place.step]

    return tuple(np.array(list(map(numbers, places)), np.int64).reshape(-1, 7) for places in by_level), unit


def _ints(values: Sequence[int]) -> Ints:
    return np.array(values, np.int64)
