"""Random instances with the thesis's distribution. Every one has a packing."""

import math
import random
import re
from dataclasses import dataclass, field

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item

# First fit is quadratic, and sizes nearly double with each level.
MAX_GENERATED_ITEMS = 10_000
MAX_GENERATED_LEVELS = 20

_LARGEST_ITEM = 21
_NAME = re.compile(r"n\d+_m\d+(?:_q(\d{1,3}))?(?:_s\d+)?__\d+")


@dataclass(slots=True)
class _Piece:
    """An item, or a bin with what it holds."""

    size: int = 0
    classes: set[int] = field(default_factory=set)
    capacity: int = 0
    room: int = 0


def generate_instance(n_items: int, n_levels: int, class_percent: int, index: int, seed: int) -> Instance:
    """The instance depends on these five numbers alone. A `class_percent` of 0 means no classes.

    It is named like the thesis's files, but with the seed, so that it is never taken for one of them.
    """
    for what, value, least, most in (
        ("items", n_items, 1, MAX_GENERATED_ITEMS),
        ("levels", n_levels, 1, MAX_GENERATED_LEVELS),
        ("class_percent", class_percent, 0, 100),
    ):
        if not least <= value <= most:
            raise InputError(f"{what} must be from {least} to {most:,}, not {value}")
    share = f"_q{class_percent:03}" if class_percent else ""
    name = f"n{n_items:04}_m{n_levels:02}{share}_s{seed}__{index:03}"
    source = random.Random(name)
    n_classes = -(-n_items * class_percent // 100)

    items = [
        _Piece(1 + _draw(source, _LARGEST_ITEM - 1), {_draw(source, n_classes - 1)} if n_classes else set())
        for _ in range(n_items)
    ]
    levels = [items, *([] for _ in range(n_levels))]
    for _ in range(2):
        for level in range(1, n_levels + 1):
            _fit_first(source, levels[level - 1], levels[level], max_classes=level + 1)

    return Instance(
        tuple(
            Item(str(position), item.size, str(min(item.classes)) if n_classes else None)
            for position, item in enumerate(items)
        ),
        tuple(
            Bin(
                level,
                str(position),
                bin_.capacity,
                bin_.size,
                cost=math.isqrt(100**2 * bin_.size),
                available=1,
                max_classes=level + 1 if n_classes else None,
            )
            for level in range(1, n_levels + 1)
            for position, bin_ in enumerate(levels[level])
        ),
        name,
    )


def class_percent_of(instance: Instance) -> int | None:
    """The class share that the instance was drawn with, where its name tells; 0 without classes."""
    if not instance.n_classes:
        return 0
    match = _NAME.fullmatch(instance.name)
    return int(match[1]) if match and match[1] else None


def _fit_first(source: random.Random, pieces: list[_Piece], bins: list[_Piece], max_classes: int) -> None:
    """Empty the bins, fill them again in random order, open more as needed, and redraw their sizes."""
    for bin_ in bins:
        bin_.room, bin_.classes = bin_.capacity, set()
    for piece in sorted(pieces, key=lambda _: source.random()):
        for bin_ in bins:
            if piece.size <= bin_.room and len(bin_.classes | piece.classes) <= max_classes:
                break
        else:
            capacity = piece.size + _draw(source, -(-9 * piece.size // 10))
            bins.append(bin_ := _Piece(capacity=capacity, room=capacity))
        bin_.room -= piece.size
        bin_.classes |= piece.classes
    for bin_ in bins:
        bin_.size = bin_.capacity + _draw(source, bin_.capacity // 2)


def _draw(source: random.Random, most: int) -> int:
    """Uniform on 0..most. Python promises a stable sequence for `random()` only."""
    return int(source.random() * (most + 1))
