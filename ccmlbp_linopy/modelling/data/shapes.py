"""The data of the fragment `shapes`, and the way from its variables to positions and back."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ccmlbp_linopy.modelling.data.axes import Axes, RefusedSolution
from ccmlbp_linopy.modelling.data.limits import LARGEST_COEFFICIENT, check_size
from ccmlbp_linopy.problem.amounts import Amount, format_amount
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import allowed_turns
from ccmlbp_linopy.problem.scaled import Bools, Ints
from ccmlbp_linopy.problem.shapes import DX, DZ, Z, scale_shapes
from ccmlbp_linopy.solvers.interface import Floats, Values

STEP = 6  # the column of a position that follows its corner and its extent
_SHARES = 10_000  # of a room's volume; shapes.yaml has this number too
_NO_ROOM = (0, 0, 0)


class ShapeEncoding:
    """Raises `UnsupportedError` for an instance whose shapes the fragment cannot state."""

    def __init__(self, instance: Instance, axes: Axes) -> None:
        shapes = scale_shapes(instance)
        self.unit = shapes.unit
        by_kind = [
            np.array([room.sides if room and instance.has_shapes else _NO_ROOM for room in rooms])
            for rooms in shapes.rooms
        ]
        self._has_room = axes.of_bins(
            [
                np.array([instance.has_shapes and room is not None for room in rooms])
                for rooms in shapes.rooms
            ],
            False,
            bool,
        )
        extents = axes.of_objects([solids.extents for solids in shapes.solids])  # [level, item, turn, axis]
        # No row of things is longer than all of them end to end, and shorter rooms give smaller big-Ms.
        end_to_end = extents.max(axis=2).sum(axis=1, dtype=float).clip(max=2 * LARGEST_COEFFICIENT)
        self._rooms = np.minimum(axes.of_bins(by_kind), end_to_end[:, None].astype(np.int64))
        if self._rooms.max(initial=0) > LARGEST_COEFFICIENT:
            raise UnsupportedError(
                f"a room is over {LARGEST_COEFFICIENT:,} steps of {format_amount(self.unit)} long, which is "
                "too fine for a solver's tolerances; round the sides to fewer digits"
            )
        longest = self._rooms.max(axis=1, initial=0)[:, None, None]
        self._has_turn = ((extents > 0) & (extents <= longest)).all(axis=3)
        self._extents = np.where(self._has_turn[..., None], extents, 0)

    def data(self) -> dict[str, Any]:
        n_levels, n_objects, _ = self._has_turn.shape
        check_size(n_levels * n_objects * self._rooms.shape[1] * 6)
        volume = self._extents.prod(axis=3).max(axis=2).astype(object)
        room_volume = np.maximum(self._rooms.prod(axis=2), 1).astype(object)
        share = np.minimum(_SHARES * volume[:, :, None] // room_volume[:, None, :], _SHARES + 1)
        return {
            "other_item": np.arange(n_objects),
            "has_room": (("level", "bin"), self._has_room),
            "room_side": (("level", "bin", "shape_axis"), self._rooms),
            "has_turn": (("level", "item", "shape_turn"), self._has_turn),
            "turned_side": (("level", "item", "shape_turn", "shape_axis"), self._extents),
            "volume_share": (("level", "item", "bin"), share.astype(np.int64)),
        }

    def decode(self, values: Values, level: int, objects: Ints, bins: Ints) -> Ints:
        """A position for each of these objects, which are in these bins. Levels count from 0 here."""
        positions = np.zeros((len(objects), STEP + 1), np.int64)
        for bin_ in np.unique(bins[self._has_room[level, bins]]):
            rows = np.flatnonzero(bins == bin_)
            things = objects[rows]
            extent = self._extents[level, things, values["is_turned"][level, things].argmax(axis=1)]
            ends_before = values["ends_before"][level][np.ix_(things, things)] > 0.5
            corner = _pushed_to_origin(extent, ends_before, values["starts_at"][level, things])
            if (corner + extent > self._rooms[level, bin_]).any():
                raise RefusedSolution(
                    "the solver's best solution fits its things only within its tolerance, and was refused; "
                    "round the sides to fewer digits"
                )
            positions[rows] = _dropped(corner, extent)
        return positions

    def encode(self, level: int, objects: Ints, bins: Ints, positions: Floats, start: Values) -> None:
        """Write the turns and the relations of these objects into `start`. Lengths are in `unit`."""
        for bin_ in np.unique(bins[self._has_room[level, bins]]):
            things, placed = objects[bins == bin_], positions[bins == bin_]
            corner, extent = placed[:, :DX], placed[:, DX : DZ + 1]
            start["is_turned"][level, things] = np.isclose(self._extents[level, things], extent[:, None]).all(
                2
            )
            start["ends_before"][level, things] = 0
            start["ends_before"][level][np.ix_(things, things)] = (corner + extent)[:, None] <= corner[
                None, :
            ] + 1e-6

    def empty_start(self) -> dict[str, Floats]:
        n_levels, n_objects, _ = self._has_turn.shape
        return {
            "is_turned": np.full(self._has_turn.shape, np.nan),
            "ends_before": np.full((n_levels, n_objects, n_objects, 3), np.nan),
        }


def _pushed_to_origin(extent: Ints, ends_before: Bools, solver_corner: Floats) -> Ints:
    """The lowest whole corners that keep the solver's relations: longest paths along each axis."""
    corner = np.zeros_like(extent)
    for axis in range(3):
        for thing in np.argsort(solver_corner[:, axis]):
            earlier = ends_before[:, thing, axis]
            corner[thing, axis] = (corner[earlier, axis] + extent[earlier, axis]).max(initial=0)
    return corner


def _dropped(corner: Ints, extent: Ints) -> Ints:
    """Let each thing fall onto the floor or the highest top beneath it, and load them from the bottom up."""
    corner = corner.copy()
    order = np.argsort(corner[:, Z], kind="stable")
    for rank, thing in enumerate(order):
        lower = order[:rank]
        low, high = corner[lower], corner[lower] + extent[lower]
        is_beneath = ((low < corner[thing] + extent[thing]) & (high > corner[thing]))[:, :Z].all(axis=1)
        corner[thing, Z] = high[is_beneath, Z].max(initial=0)
    step = np.empty(len(corner), np.int64)
    step[np.lexsort(corner.T)] = np.arange(1, len(corner) + 1)
    return np.column_stack([corner, extent, step])


@dataclass(frozen=True)
class _Thing:
    row: Item | Bin
    count: int
    least_height: Amount

    @property
    def weight(self) -> Amount:
        return self.row.measures.get("weight", 0)


def why_shapes_cannot_be_stated(instance: Instance, counts: list[Ints]) -> str | None:
    """The fragment knows neither support nor top loads. `counts` has the copies on offer, from the items."""
    nested_weight: Amount = 0
    for level, bins in enumerate(instance.levels, start=1):
        things = list(_things(instance, counts, level))
        nested_weight += sum(thing.weight * thing.count for thing in things)
        for bin_, count in zip(bins, counts[level], strict=True):
            if bin_.room is None or not count:
                continue
            if bin_.support:
                return f"the bin {bin_.name!r} has a support of {format_amount(bin_.support)}, and not of 0"
            for thing in things:
                limit = thing.row.most_on_top
                is_exceedable = limit is not None and (limit == 0 or limit < nested_weight - thing.weight)
                others = (other for other in things if other is not thing or thing.count > 1)
                if is_exceedable and any(thing.least_height + o.least_height <= bin_.room[Z] for o in others):
                    return f"the top load of {thing.row.name!r} could bind in the bin {bin_.name!r}"
    return None


def _things(instance: Instance, counts: list[Ints], level: int) -> Iterator[_Thing]:
    rows: list[tuple[Item | Bin, int]] = [
        (item, item.quantity) for item in instance.items if item.into_level == level
    ]
    if level > 1:
        rows += zip(instance.levels[level - 2], counts[level - 1].tolist(), strict=True)
    for row, count in rows:
        if count:
            sides = row.sides or _NO_ROOM
            yield _Thing(row, count, min(sides[turn[Z]] for turn in allowed_turns(row.rotation)))
