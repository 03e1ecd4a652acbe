"""Ranges that take the place of the thesis's distribution, and the weights and shapes that they bring."""

import math
import numbers
import random
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ccmlbp_linopy.problem.errors import InputError

Range = Sequence[int]  # the least and the most, both included

THESIS_SIZES = (1, 21)
_MOST = {"sizes": 10**6, "capacities": 10**7, "costs": 10**9, "weights": 10**6, "dimensions": 1000}
_MOST_LEVELS_WITH_SHAPES = 5  # a side nearly triples with each level
_BIN_TYPES_WITH_SHAPES = 4


@dataclass(frozen=True)
class Ranges:
    sizes: Range | None = None  # of items
    capacities: Range | None = None  # of the bins of level 1
    costs: Range | None = None  # of all bins
    weights: Range | None = None  # of items
    dimensions: Range | None = None  # of each side of an item

    @property
    def given(self) -> dict[str, Range]:
        return {name: span for name in RANGES if (span := getattr(self, name)) is not None}

    @property
    def in_a_name(self) -> str:
        return "".join(f"_{name}{least}-{most}" for name, (least, most) in self.given.items())

    def check(self, n_levels: int) -> None:
        for name, span in self.given.items():
            if not _is_range(span, _MOST[name]):
                raise InputError(
                    f"{name} must be two whole numbers from 1 to {_MOST[name]:,}, the least and the most, "
                    f"not {str(span)[:60]}"
                )
        largest = (self.sizes or THESIS_SIZES)[1]
        if self.dimensions and (self.sizes or self.capacities):
            raise InputError("with dimensions, sizes and capacities are volumes; leave those two out")
        if self.dimensions and n_levels > _MOST_LEVELS_WITH_SHAPES:
            raise InputError(f"dimensions are generated for at most {_MOST_LEVELS_WITH_SHAPES} levels")
        if self.capacities and self.capacities[1] < largest:
            raise InputError(
                f"capacities must reach the largest size, {largest}, or an item might fit no bin"
            )


RANGES = tuple(field.name for field in fields(Ranges))


def draw(source: random.Random, most: int) -> int:
    """Uniform on 0..most. Python promises a stable sequence for `random()` only."""
    return int(source.random() * (most + 1))


def draw_within(source: random.Random, span: Range) -> int:
    return int(span[0]) + draw(source, int(span[1] - span[0]))


def draw_rooms(source: random.Random, things: Sequence[Sequence[int]]) -> list[list[int]]:
    """The sides of a level's bin types, from small to large. The last takes any of the things, unturned."""
    longest = [max(sides) for sides in zip(*things, strict=True)]
    return [
        [math.ceil(side * (0.7 + (number + source.random()) / 2)) for side in longest]
        for number in range(_BIN_TYPES_WITH_SHAPES)
    ]


def draw_weight_limit(source: random.Random, usual: float, needed: int) -> int:
    """Near the weight of a usual load, so that it binds, and never less than a known packing needs."""
    return max(needed, round(usual * (0.9 + 0.4 * source.random())))


def _is_range(span: Any, most: int) -> bool:
    if not isinstance(span, tuple | list) or len(span) != 2:
        return False
    return all(isinstance(end, numbers.Integral) for end in span) and 1 <= span[0] <= span[1] <= most
