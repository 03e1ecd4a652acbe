"""An item whose sides fit no bin, or only bins whose own sides fit none above them."""

from collections.abc import Sequence
from itertools import islice

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.diagnosis.stock import MOST_STEPS, Levels, with_unit
from ccmlbp_linopy.problem.fields import Sides
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import ANY, SIDES, allowed_turns


def sticks_out(instance: Instance, items: Sequence[Item], levels: Levels) -> str | None:
    if not instance.has_shapes:
        return None
    distinct = {
        (item.sides, item.rotation, item.into_level, item.allowed_bins): item for item in reversed(items)
    }
    longest_first = sorted(distinct.values(), key=lambda item: -max(item.sides or (0,)))
    for item in islice(longest_first, MOST_STEPS // len(instance.bins) ** 2 // 10):
        things: Sequence[Item | Bin] = [item]
        for level in range(item.into_level, len(levels) + 1):
            is_named = any(bin_.name in item.allowed_bins for bin_ in instance.levels[level - 1])
            allowed = [bin_ for bin_ in levels[level - 1] if not is_named or bin_.name in item.allowed_bins]
            if not allowed:
                break  # another diagnosis says so
            if not (holders := [bin_ for bin_ in allowed if _takes(bin_, things)]):
                which = " that it is allowed in" if is_named else ""
                return _reason(item, things, allowed, which, instance.units.get("length"))
            things = holders
    return None


def _takes(bin_: Bin, things: Sequence[Item | Bin]) -> bool:
    return bin_.room is None or any(not _overhangs(thing, bin_, thing.rotation) for thing in things)


def _overhangs(thing: Item | Bin, bin_: Bin, rotation: str) -> list[tuple[int, int, Amount]]:
    """In its best turn: each of its sides that is too long, the bin's side along it, and the excess."""
    sides, room = thing.sides, bin_.room
    assert sides is not None and room is not None
    by_turn = [
        [(side, axis, sides[side] - room[axis]) for axis, side in enumerate(turn) if sides[side] > room[axis]]
        for turn in allowed_turns(rotation)
    ]
    return min(by_turn, key=lambda overhangs: sum(excess for *_, excess in overhangs))


def _reason(
    item: Item, things: Sequence[Item | Bin], bins: Sequence[Bin], which: str, unit: str | None
) -> str:
    options = [(thing, bin_, _overhangs(thing, bin_, thing.rotation)) for thing in things for bin_ in bins]
    thing, nearest, overhangs = min(options, key=lambda option: sum(excess for *_, excess in option[2]))
    what = f"item {item.name!r} ({_spelt(item.sides, unit)})" if item.sides else f"item {item.name!r}"
    if thing is not item:
        what += f" needs a bin such as {thing.name!r} ({_spelt(thing.sides, unit)} outside), which"
    excesses = " and ".join(
        f"its {SIDES[side]} is {with_unit(excess, unit)} more than the {SIDES[axis]} inside"
        for side, axis, excess in overhangs
    )
    would_fit = any(not _overhangs(thing, bin_, ANY) for bin_ in bins)
    return (
        f"{what} fits no level {nearest.level} bin{which}: in the nearest, {nearest.name!r} "
        f"({_spelt(nearest.room, unit)}), {excesses}"
        + (f"; it would fit if its rotation were `any` and not `{thing.rotation}`" if would_fit else "")
    )


def _spelt(sides: Sides | None, unit: str | None) -> str:
    return " x ".join(map(format_amount, sides or ())) + (f" {unit}" if unit else "")
