"""The verifier's check of where the things in one bin stand. It shares no code with `geometry/`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, permutations
from typing import NamedTuple

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.instance import Bin, Item
from ccmlbp_linopy.problem.packing import Position

_SIDES = ("length", "width", "height")
_FEW = 12  # things that are simply compared in pairs

_Point = tuple[Amount, ...]


class Placed(NamedTuple):
    row: Item | Bin
    position: Position
    gross_weight: Amount


class Fault(NamedTuple):
    """`text` goes on from the name of the thing, and ends before that of the other one, if there is one."""

    thing: int
    text: str
    other: int | None = None


def layout_faults(bin_: Bin, things: Sequence[Placed]) -> list[Fault]:
    """Support and loads mean nothing among things that overlap, so the first overlap ends the check."""
    faults = [Fault(index, text) for index, thing in enumerate(things) for text in _misfits(bin_, thing)]
    if faults:
        return faults
    lows = [thing.position[:3] for thing in things]
    highs = [(p.x + p.dx, p.y + p.dy, p.z + p.dz) for _, p, _ in things]
    contacts: dict[int, dict[int, Amount]] = defaultdict(dict)  # for each thing, its area on each beneath it
    for one, other in _close_pairs(list(range(len(things))), lows, highs):
        along_x = min(highs[one][0], highs[other][0]) - max(lows[one][0], lows[other][0])
        along_y = min(highs[one][1], highs[other][1]) - max(lows[one][1], lows[other][1])
        if along_x > 0 and along_y > 0:
            lower, upper = (one, other) if lows[one][2] <= lows[other][2] else (other, one)
            if highs[lower][2] > lows[upper][2]:
                return [Fault(upper, "overlaps", lower)]
            if highs[lower][2] == lows[upper][2]:
                contacts[upper][lower] = along_x * along_y
    return [
        *_unsupported(bin_, things, contacts),
        *_overloaded(things, contacts),
        *_out_of_step(things, contacts),
    ]


def _misfits(bin_: Bin, thing: Placed) -> Iterator[str]:
    assert bin_.room is not None
    corner, extent = thing.position[:3], thing.position[3:6]
    if extent not in _allowed_extents(thing.row):
        turned = " x ".join(map(format_amount, extent))
        yield f"stands as {turned}, which its sides and its rotation `{thing.row.rotation}` do not allow"
    for side, start, length, room in zip(_SIDES, corner, extent, bin_.room, strict=True):
        if (over := max(-start, start + length - room)) > 0:
            yield f"sticks out of its bin's {side} by {format_amount(over)}"


def _allowed_extents(row: Item | Bin) -> list[_Point]:
    assert row.sides is not None
    if row.rotation == "none":
        return [row.sides]
    vertical = {"any": "length|width|height", "upright": "height"}.get(row.rotation, row.rotation)
    turns = permutations(zip(_SIDES, row.sides, strict=True))
    return [(x[1], y[1], z[1]) for x, y, z in turns if z[0] in vertical]


def _close_pairs(
    things: list[int], lows: Sequence[_Point], highs: Sequence[_Point]
) -> Iterator[tuple[int, int]]:
    """All pairs that overlap or of which one rests on the other, and a few more; some come twice.

    Space is halved again and again, and a thing that a cut goes through is on both sides of it.
    """
    halves = (
        min((_halves(things, axis, lows, highs) for axis in range(3)), key=_work) if things[_FEW:] else None
    )
    if halves is None or _work(halves) >= len(things) ** 2:
        yield from combinations(things, 2)
    else:
        for half in halves:
            yield from _close_pairs(half, lows, highs)


def _halves(
    things: list[int], axis: int, lows: Sequence[_Point], highs: Sequence[_Point]
) -> tuple[list[int], list[int]]:
    starts = sorted(lows[thing][axis] for thing in things)
    cut = next((start for start in starts[len(starts) // 2 :] if start > starts[0]), starts[0])
    before = [thing for thing in things if lows[thing][axis] < cut]
    if axis == 2:  # a top at the very height of the cut carries what is above it
        return before, [thing for thing in things if highs[thing][axis] >= cut]
    return before, [thing for thing in things if highs[thing][axis] > cut]


def _work(halves: tuple[list[int], list[int]]) -> int:
    return len(halves[0]) ** 2 + len(halves[1]) ** 2


def _unsupported(
    bin_: Bin, things: Sequence[Placed], contacts: dict[int, dict[int, Amount]]
) -> Iterator[Fault]:
    for index, (_, position, _) in enumerate(things):
        carried, base = sum(contacts[index].values()), position.dx * position.dy
        if position.z and not carried:
            yield Fault(index, "floats")
        elif position.z and carried < bin_.support * base:
            share = f"{float(carried / base):.1%}"
            yield Fault(index, f"rests on {share} of its base, but its bin's support is {bin_.support}")


def _overloaded(things: Sequence[Placed], contacts: dict[int, dict[int, Amount]]) -> Iterator[Fault]:
    limits = [thing.row.most_on_top for thing in things]
    for upper, beneath in contacts.items():
        yield from (
            Fault(lower, "may carry nothing, but carries", upper) for lower in beneath if limits[lower] == 0
        )
    total = sum(thing.gross_weight for thing in things)
    if not any(limit and limit < total for limit in limits):
        return
    carried = [Fraction(0)] * len(things)
    for upper in sorted(range(len(things)), key=lambda index: -things[index].position.z):
        if (limit := limits[upper]) and carried[upper] > Fraction(limit):
            load = f"{float(carried[upper]):.10g}"
            yield Fault(upper, f"carries {load}, over its top load of {format_amount(limit)}")
        weight, whole_area = (
            carried[upper] + Fraction(things[upper].gross_weight),
            sum(contacts[upper].values()),
        )
        for lower, area in contacts[upper].items():
            carried[lower] += weight * Fraction(area) / Fraction(whole_area)


def _out_of_step(things: Sequence[Placed], contacts: dict[int, dict[int, Amount]]) -> Iterator[Fault]:
    uses = Counter(thing.position.step for thing in things)
    for upper, (_, position, _) in enumerate(things):
        if uses[position.step] > 1:
            yield Fault(upper, f"shares its step {position.step} with another thing in its bin")
        for lower in contacts[upper]:
            if things[lower].position.step > position.step:
                yield Fault(upper, "is loaded before what it rests on:", lower)
