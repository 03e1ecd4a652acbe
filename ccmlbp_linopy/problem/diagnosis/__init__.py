"""Quick proofs that an order is impossible, in the order's own words.

Each test is a condition that every packing without empty bins meets. Leaving out empty bins never spoils a
packing, so a failed test proves that there is none. A test may ignore a rule that only forbids packings, but
not `into_level`, which lets items skip levels.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Context, localcontext
from itertools import islice

from ccmlbp_linopy.problem.diagnosis.conflicts import too_many_apart
from ccmlbp_linopy.problem.diagnosis.room import lacks_room
from ccmlbp_linopy.problem.diagnosis.shapes import sticks_out
from ccmlbp_linopy.problem.diagnosis.single_items import fits_nowhere
from ccmlbp_linopy.problem.diagnosis.stock import MOST_STEPS, Levels, Measures, listed
from ccmlbp_linopy.problem.instance import Instance, Item
from ccmlbp_linopy.problem.rules import limited_measures

_EXACT = Context(prec=120)  # no sum or product of amounts is rounded


def explain_infeasible(instance: Instance) -> str | None:
    """A reason why no packing can exist. None means that no simple reason was found."""
    items = [item for item in instance.items if item.quantity and item.cost_if_left is None]
    if not items:
        return None
    levels = [[bin_ for bin_ in bins if bin_.available != 0] for bins in instance.levels]
    for level in range(min(item.into_level for item in items), len(levels) + 1):
        if not levels[level - 1]:
            return f"level {level} has no bins in stock"
    measures = {name: instance.units.get(name) for name in limited_measures(instance)}
    with localcontext(_EXACT):
        reason = sticks_out(instance, items, levels) or fits_nowhere(instance, items, levels, measures)
        if reason or all(bin_.available is None for bins in levels for bin_ in bins):
            return reason  # with no limit on stock, each item can have bins of its own
        return (
            too_many_apart(items, levels)
            or lacks_room(instance, items, levels, measures)
            or _allowed_bins_lack_room(instance, items, levels, measures)
        )


def hopeless_lines(instance: Instance, should_stop: Callable[[], bool]) -> set[str]:
    """The names of lines that must go, of which not even one unit can be packed. It may miss some.

    With no limit on stock, `explain_infeasible` tests only single items. Lines that pass together are
    cleared together, and the others are halved.
    """
    bins = [replace(bin_, available=None) if bin_.available else bin_ for bin_ in instance.bins]
    lines = [item for item in instance.items if item.quantity and item.cost_if_left is None]
    suspects = [[replace(item, apart_from=()) if item.apart_from else item for item in lines]]
    hopeless = set()
    while suspects and not should_stop():
        items = suspects.pop()
        if not explain_infeasible(Instance(items, bins, shapes=instance.has_shapes)):
            continue
        if len(items) == 1:
            hopeless.add(items[0].name)
        else:
            suspects += [items[: len(items) // 2], items[len(items) // 2 :]]
    return hopeless


def _allowed_bins_lack_room(
    instance: Instance, items: Sequence[Item], levels: Levels, measures: Measures
) -> str | None:
    """The items with one list of allowed bins are an order of their own, with fewer bins."""
    by_list = defaultdict(list)
    for item in items:
        if item.allowed_bins:
            by_list[tuple(item.allowed_bins)].append(item)
    for names, restricted in islice(by_list.items(), MOST_STEPS // (10 * len(instance.bins)) + 1):
        allowed = [
            [bin_ for bin_ in in_stock if bin_.name in names]
            if any(b.name in names for b in bins)
            else in_stock
            for bins, in_stock in zip(instance.levels, levels, strict=True)
        ]
        if reason := too_many_apart(restricted, allowed) or lacks_room(
            instance, restricted, allowed, measures
        ):
            return f"for the items that are allowed only in {listed(names)}, {reason}"
    return None
