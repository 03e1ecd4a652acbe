"""The shapes of an instance as arrays of whole numbers, beside the sizes in `Scaled`."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import allowed_turns
from ccmlbp_linopy.problem.scaled import Ints, ParallelArrays

# A layout is an array with a row for each thing: its lowest corner, and its extent along each axis.
X, Y, Z, DX, DY, DZ = range(6)

_MOST_VOLUME = 2**60


@dataclass(frozen=True, eq=False)
class Solids(ParallelArrays):
    """The outer shapes of some kinds of thing. A kind that has no sides has no turns."""

    extents: Ints  # [kind, 6, 3]: the distinct extents that its allowed turns give, and then zeros
    n_turns: Ints
    weight: NDArray[np.float64]  # what it presses on the things beneath it
    top_load: NDArray[np.float64]  # infinite where there is no limit; with 0, nothing may rest on it

    def __len__(self) -> int:
        return len(self.n_turns)

    @property
    def volume(self) -> Ints:
        return self.extents[:, 0].prod(axis=1)


@dataclass(frozen=True)
class Room:
    """The inside of a bin. `support` is the least share of each thing's base that must be carried."""

    sides: tuple[int, int, int]
    support: Fraction

    @property
    def volume(self) -> int:
        return math.prod(self.sides)


@dataclass(frozen=True, eq=False)
class Shapes:
    """Kind i is row i of the instance's items or level, as it is in `scale(instance)`."""

    solids: tuple[Solids, ...]  # by level from the items, without the top level; a bin has its empty weight
    rooms: tuple[tuple[Room | None, ...], ...]  # rooms[0] is level 1; None for a bin that is filled by size
    unit: Fraction  # the user's length of one step


def scale_shapes(instance: Instance, positions: Iterable[Amount] = ()) -> Shapes:
    """The unit is the longest that divides the sides of all things, and these coordinates.

    Things can be pushed to whole steps of it, so rounding a room down loses nothing but ways to support them.
    """
    tables: list[Sequence[Item] | Sequence[Bin]] = [instance.items, *instance.levels[:-1]]
    amounts = {side for rows in tables for row in rows for side in row.sides or ()}.union(positions)
    lengths = [Fraction(amount) for amount in amounts]
    denominator = math.lcm(*(length.denominator for length in lengths))
    unit = Fraction(math.gcd(*(int(length * denominator) for length in lengths)) or 1, denominator)
    steps = {amount: int(length / unit) for amount, length in zip(amounts, lengths, strict=True)}
    rooms = tuple(tuple(_room(bin_, unit) for bin_ in bins) for bins in instance.levels)
    volumes = [room.volume for level in rooms for room in level if room]
    volumes += [math.prod(map(steps.__getitem__, row.sides)) for rows in tables for row in rows if row.sides]
    if max(volumes, default=0) > _MOST_VOLUME:
        raise UnsupportedError(
            f"the dimensions are too large to multiply exactly in steps of {format_amount(unit)}; "
            "round them to fewer digits"
        )
    return Shapes(tuple(_solids(rows, steps) for rows in tables), rooms, unit)


def _room(bin_: Bin, unit: Fraction) -> Room | None:
    if bin_.room is None:
        return None
    length, width, height = (Fraction(side) // unit for side in bin_.room)
    return Room((length, width, height), Fraction(bin_.support))


def _solids(rows: Sequence[Item | Bin], steps: dict[Amount, int]) -> Solids:
    extents, n_turns = np.zeros((len(rows), 6, 3), np.int64), np.zeros(len(rows), np.int64)
    for index, row in enumerate(rows):
        if row.sides is not None:
            x = [steps[side] for side in row.sides]
            turned = dict.fromkeys((x[a], x[b], x[c]) for a, b, c in allowed_turns(row.rotation))
            n_turns[index] = len(turned)
            extents[index, : len(turned)] = list(turned)
    return Solids(
        extents=extents,
        n_turns=n_turns,
        weight=np.array([row.measures.get("weight", 0) for row in rows], float),
        top_load=np.array([math.inf if row.most_on_top is None else row.most_on_top for row in rows], float),
    )
