"""Random instances with the thesis's distribution, or within given ranges. Every one has a packing."""

import math
import numbers
import random
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any, TypeVar

from ccmlbp_linopy.problem import variants
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.generator_ranges import (
    THESIS_SIZES,
    Range,
    Ranges,
    draw,
    draw_rooms,
    draw_weight_limit,
    draw_within,
)
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import SIDES

# First fit is quadratic, and sizes nearly double with each level.
MAX_GENERATED_ITEMS = 10_000
MAX_GENERATED_LEVELS = 20
MAX_PAIRED_ITEMS = 1_000  # for conflicts and precedences, which are drawn pair by pair

_Thing = TypeVar("_Thing")

_LAST_TIME = 9
_PENALTY = 40
_USUAL_FILL = 0.7  # of a bin with shapes
_NAME = re.compile(r"n\d+_m\d+(?:_q(\d{1,3}))?(?:_[a-z]+\d+(?:-\d+)?)*__\d+")

# For each variant: the keyword of its one setting, the published values, and the range that is allowed.
_SETTINGS = {
    "conflicts": ("conflict_percent", (25, 50, 75, 90), 0, 100),
    "precedences": ("precedences_per_item", (0.5, 1, 1.5, 2), 0, 100),
    "windows": ("window_width", (1, 5, 10), 1, _LAST_TIME + 1),
    "groups": ("group_percent", (5, 25, 50, 75), 1, 100),
}


@dataclass(slots=True)
class _Piece:
    """An item, or a bin with what it holds. Sets of items are bit masks, and are empty where unused."""

    size: int = 0
    classes: set[int] = field(default_factory=set)
    capacity: int = 0
    room: int = 0
    weight: int = 0  # of the items that it is or holds
    sides: Sequence[int] = ()
    members: int = 0
    shunned: int = 0
    predecessors: int = 0
    earliest: int = 0
    latest: int = _LAST_TIME

    def takes(self, piece: "_Piece", max_classes: int) -> bool:
        return (
            len(self.classes | piece.classes) <= max_classes
            and not (self.members & piece.shunned or self.shunned & piece.members)
            and max(self.earliest, piece.earliest) <= min(self.latest, piece.latest)
        )

    def add(self, piece: "_Piece") -> None:
        self.room -= piece.size
        self.weight += piece.weight
        self.classes |= piece.classes
        self.members |= piece.members
        self.shunned |= piece.shunned
        self.predecessors |= piece.predecessors
        self.earliest, self.latest = max(self.earliest, piece.earliest), min(self.latest, piece.latest)


def generate_instance(
    n_items: int,
    n_levels: int,
    class_percent: int = 0,
    index: int = 0,
    seed: int = 0,
    variant: str | None = None,
    *,
    sizes: Range | None = None,
    capacities: Range | None = None,
    costs: Range | None = None,
    weights: Range | None = None,
    dimensions: Range | None = None,
    **settings: float,
) -> Instance:
    """A random instance that has a packing, and that depends on these arguments alone.

    A `class_percent` of 0 means no classes. Each range is a pair, the least and the most: of the items'
    `sizes`, `weights` or `dimensions`, the `capacities` of level 1, or the `costs` of all bins.

    Each variant has one setting: `conflict_percent`, `precedences_per_item`, `window_width` or
    `group_percent`. Without it, index 0 takes the first published value, index 1 the second, and so on.

    It is named like the thesis's files, but with the seed, so that it is never taken for one of them.
    """
    variants.check_variant(variant)
    most_items = MAX_PAIRED_ITEMS if variant in ("conflicts", "precedences") else MAX_GENERATED_ITEMS
    _check_count("items", n_items, 1, most_items)
    _check_count("levels", n_levels, 1, MAX_GENERATED_LEVELS)
    _check_count("class_percent", class_percent, 0, 100)
    ranges = Ranges(sizes, capacities, costs, weights, dimensions)
    ranges.check(n_levels)
    kind, setting = f"_q{class_percent:03}" if class_percent else "", 0.0
    if variant:
        keyword, published, least, most = _SETTINGS[variant]
        setting = settings.pop(keyword, published[index % len(published)])
        _check_range(keyword, setting, least, most)
        kind += f"_{variant}{round(setting * (100 if variant == 'precedences' else 1)):03}"
    if settings:
        raise InputError(f"{min(settings)} is no setting of the variant {variant}")
    name = f"n{n_items:04}_m{n_levels:02}{kind}{ranges.in_a_name}_s{seed}__{index:03}"
    source = random.Random(name)
    n_classes = math.ceil(Fraction(n_items * class_percent, 100))

    items = [
        _Piece(
            draw_within(source, sizes or THESIS_SIZES), {draw(source, n_classes - 1)} if n_classes else set()
        )
        for _ in range(n_items)
    ]
    add_rule = _DRAW_RULE[variant](source, items, setting) if variant else lambda plain: plain
    for item in items:
        if weights:
            item.weight = draw_within(source, weights)
        if dimensions:
            item.sides = [draw_within(source, dimensions) for _ in SIDES]
            item.size = math.prod(item.sides)
    levels = (
        _bin_types(source, items, n_levels)
        if dimensions
        else _single_bins(source, items, n_levels, capacities)
    )

    prefix = "c" if variant == "conflicts" else ""  # `apart_from` names items and classes alike
    lines = [
        Item(str(position), item.size, f"{prefix}{min(item.classes)}" if n_classes else None, **_extras(item))
        for position, item in enumerate(items)
    ]
    bins = []
    for level, pieces in enumerate(levels, start=1):
        limits = _weight_limits(source, items, pieces) if weights else [None] * len(pieces)
        for position, (bin_, max_weight) in enumerate(zip(pieces, limits, strict=True)):
            bins.append(
                Bin(
                    level,
                    str(position),
                    bin_.capacity,
                    bin_.size,
                    cost=draw_within(source, costs) if costs else math.isqrt(100**2 * bin_.size),
                    available=None if dimensions else 1,
                    max_classes=level + 1 if n_classes else None,
                    max_measures={"weight": max_weight} if max_weight else {},
                    **_sides(bin_),
                )
            )
    return add_rule(Instance(lines, bins, name))


def _single_bins(
    source: random.Random, items: list[_Piece], n_levels: int, capacities: Range | None
) -> list[list[_Piece]]:
    """The thesis's way: the bins that two rounds of first fit open."""
    levels = [items, *([] for _ in range(n_levels))]
    for _ in range(2):
        for level in range(1, n_levels + 1):
            _fit_first(
                source, levels[level - 1], levels[level], level + 1, capacities if level == 1 else None
            )
    return levels[1:]


def _bin_types(source: random.Random, items: list[_Piece], n_levels: int) -> list[list[_Piece]]:
    """With shapes: a few types on each level, in unlimited stock, so that each item can go alone."""
    levels = [items]
    for _ in range(n_levels):
        rooms = draw_rooms(source, [piece.sides for piece in levels[-1]])
        levels.append([_Piece(math.prod(room), capacity=math.prod(room), sides=room) for room in rooms])
    return levels[1:]


def _weight_limits(source: random.Random, items: list[_Piece], bins: list[_Piece]) -> list[int | None]:
    filled = [bin_ for bin_ in bins if bin_.weight]
    room = sum(bin_.capacity for bin_ in filled) or sum(item.size for item in items) / _USUAL_FILL
    density = sum(item.weight for item in items) / room
    heaviest = max(item.weight for item in items)
    return [draw_weight_limit(source, density * bin_.capacity, bin_.weight or heaviest) for bin_ in bins]


def _extras(item: _Piece) -> dict[str, Any]:
    return _sides(item) | ({"measures": {"weight": item.weight}} if item.weight else {})


def _sides(piece: _Piece) -> dict[str, Any]:
    return dict(zip(SIDES, piece.sides, strict=False))


def class_percent_of(instance: Instance) -> int | None:
    """The class share that the instance was drawn with, where its name tells; 0 without classes."""
    if not instance.n_classes:
        return 0
    match = _NAME.fullmatch(instance.name)
    return int(match[1]) if match and match[1] else None


def _check_count(what: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number from {least} to {most:,}, not {value!r}")
    _check_range(what, value, least, most)


def _check_range(what: str, value: float, least: int, most: int) -> None:
    if not least <= value <= most:
        raise InputError(f"{what} must be from {least} to {most:,}, not {value}")


_AddRule = Callable[[Instance], Instance]


def _draw_conflicts(source: random.Random, items: list[_Piece], percent: float) -> _AddRule:
    shunned = []
    for position, item in enumerate(items):
        shunned.append(
            [other for other in range(position + 1, len(items)) if 100 * source.random() < percent]
        )
        item.members, item.shunned = 1 << position, sum(1 << other for other in shunned[-1])
    return partial(variants.with_conflicts, shunned=shunned)


def _draw_precedences(source: random.Random, items: list[_Piece], per_item: float) -> _AddRule:
    """All the pairs follow one random order of the items, so there is no cycle."""
    possible = combinations(_shuffled(source, range(len(items))), 2)
    pairs = _shuffled(source, possible)[: math.ceil(per_item * len(items))]
    for first, second in pairs:
        items[first].members = 1 << first
        items[second].predecessors |= 1 << first
    return partial(variants.with_precedences, pairs=pairs)


def _draw_windows(source: random.Random, items: list[_Piece], width: float) -> _AddRule:
    for item in items:
        item.earliest = draw(source, _LAST_TIME)
        item.latest = min(_LAST_TIME, item.earliest + draw(source, int(width) - 1))
    windows = [(item.earliest, item.latest) for item in items]
    return partial(variants.with_windows, windows=windows, penalty=_PENALTY)


def _draw_groups(source: random.Random, items: list[_Piece], percent: float) -> _AddRule:
    n_groups = math.ceil(len(items) * percent / 100)
    return partial(variants.with_groups, groups=[draw(source, n_groups - 1) for _ in items], penalty=_PENALTY)


_DRAW_RULE = {
    "conflicts": _draw_conflicts,
    "precedences": _draw_precedences,
    "windows": _draw_windows,
    "groups": _draw_groups,
}


def _fit_first(
    source: random.Random,
    pieces: list[_Piece],
    bins: list[_Piece],
    max_classes: int,
    capacities: Range | None,
) -> None:
    """Empty the bins, fill them again in random order, open more as needed, and redraw their sizes.

    No piece goes into an earlier bin than one of its predecessors, so every level keeps the precedences.
    """
    bins[:] = [_Piece(capacity=bin_.capacity, room=bin_.capacity) for bin_ in bins]
    for piece in _predecessors_first(_shuffled(source, pieces)):
        taken = (at for at, bin_ in enumerate(bins) if bin_.members & piece.predecessors)
        for bin_ in bins[max(taken, default=0) if piece.predecessors else 0 :]:
            if piece.size <= bin_.room and bin_.takes(piece, max_classes):
                break
        else:
            least, most = capacities or (piece.size, piece.size + math.ceil(Fraction(9 * piece.size, 10)))
            capacity = draw_within(source, (max(least, piece.size), most))
            bins.append(bin_ := _Piece(capacity=capacity, room=capacity))
        bin_.add(piece)
    for bin_ in bins:
        bin_.size = bin_.capacity + draw(source, bin_.capacity // 2)


def _predecessors_first(waiting: list[_Piece]) -> Iterator[_Piece]:
    placed = 0
    while waiting:
        ready = (at for at, piece in enumerate(waiting) if not piece.predecessors & ~(placed | piece.members))
        yield (piece := waiting.pop(next(ready)))
        placed |= piece.members


def _shuffled(source: random.Random, things: Iterable[_Thing]) -> list[_Thing]:
    return sorted(things, key=lambda _: source.random())
