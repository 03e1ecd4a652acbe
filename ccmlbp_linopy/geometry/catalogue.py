"""The blocks that can be built from some kinds of thing for one room."""

import math
from collections.abc import Iterator

import numpy as np

from ccmlbp_linopy.geometry.kernels.blocks import (
    BLOCK,
    GRID,
    NEED,
    ROOM,
    SHAPE,
    TOP,
    Blocks,
    add_grids,
    add_joins,
    add_layers,
)
from ccmlbp_linopy.geometry.layers import best_layers
from ccmlbp_linopy.geometry.layout import support_ratio
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import Room, Solids

_MOST_GRIDS = 4000  # blocks of one grid, beside those of one thing
_GROWTHS = (0.0, 0.2, 0.4, 1.0, 3.0, 15.0, 1e6)  # of the counts along a grid's sides, until grids are few
_FIRST_LAYER_STEPS = 8_000_000  # for the layers that are made at once
_MOST_LAYER_STEPS = 200_000_000
_MOST_JOINS = 10_000
_JOIN_FILL = 0.98
_JOIN_STEPS = 4_000_000  # at a time
_JOIN_ROUNDS = 10
_PLENTY = 2  # a kind that covers the floor so many times has blocks of its own

_SECONDS_PER_BLOCK = 4e-8
_SECONDS_PER_KIND = 3e-6
_SECONDS_PER_LAYER = 3e-5
_SECONDS_PER_LAYER_STEP = 1.2e-9
_SECONDS_PER_JOIN_STEP = 1e-9


class Catalogue:
    """Blocks are made of shapes. A shape is one kind, or several scarce kinds that have the same sides.

    Kinds of one family can swap places in a layout.
    """

    def __init__(self, room: Room, solids: Solids, most: Ints) -> None:
        self._room = room
        has_loads = bool(np.isfinite(solids.top_load).any())
        self._group(solids, most)
        self.is_free = not has_loads and not room.support
        head = np.zeros(1, ROOM)
        head[0] = (*room.sides, *support_ratio(room), has_loads, self.is_free, 0, 0, 0)
        self.blocks = Blocks(head, np.empty(0, BLOCK), np.empty(0, GRID), np.empty(0, NEED))
        too_many = _MOST_GRIDS + 6 * len(self._shapes)
        for growth in _GROWTHS:
            if (n_grids := add_grids(self.blocks, self._shapes, self._extents, growth, too_many)) < too_many:
                break
        else:
            n_grids = 8 * 6 * len(self._shapes)
        self._reserve(n_grids, n_grids)
        add_grids(self.blocks, self._shapes, self._extents, growth, 0)
        self.work = 3e-5 + n_grids * _SECONDS_PER_BLOCK + len(solids) * _SECONDS_PER_KIND
        self._layer_steps = 0
        self._late_layers: list[tuple[int, int, int, int]] = []
        for footprint in self._footprints():
            index, a, b, _ = footprint
            is_plentiful = self._shapes["most"][index] * a * b * 2 > room.sides[0] * room.sides[1]
            if is_plentiful and self._layer_steps < _FIRST_LAYER_STEPS:
                self.work += self._add_layers(*footprint)
            elif is_plentiful or not self.is_free:
                self._late_layers.append(footprint)
        self.n_plain = len(self)
        self.enrichment = self._enrich()  # shared by all searches; yields its work in short steps

    def __len__(self) -> int:
        return int(self.blocks.room[0]["n_blocks"])

    @property
    def n_shapes(self) -> int:
        return len(self._shapes)

    def _group(self, solids: Solids, most: Ints) -> None:
        length, width, height = self._room.sides
        weight_matters = bool(((solids.top_load > 0) & (solids.top_load < math.inf)).any())
        shapes: dict[object, int] = {}
        families: dict[object, int] = {}
        rows: list[list[float]] = []
        firsts, shape_of, family_of = [], [], []
        columns = most, solids.n_turns, solids.weight, solids.top_load, solids.extents
        for kind, (count, n_turns, weight, top_load, extents) in enumerate(
            zip(*(column.tolist() for column in columns), strict=True)
        ):
            dx, dy, dz = extents[0]
            family = (*sorted(map(tuple, extents)), top_load)
            if weight_matters and weight and n_turns:  # a shape presses as its heaviest kind does
                carried = min(top_load / weight, height // min(turn[2] for turn in extents[:n_turns]) - 1)
                family += (int(carried), round(2 * math.log2(weight)) if top_load == math.inf else 0)
            key = kind if count * dx * dy >= _PLENTY * length * width else family
            shape = shapes.setdefault(key, len(shapes))
            if shape == len(rows):
                rows.append([0, n_turns, 0.0, top_load])
                firsts.append(kind)
            if count > 0 and n_turns:
                rows[shape][0] = min(rows[shape][0] + count, self._room.volume // (dx * dy * dz))
                rows[shape][2] = max(rows[shape][2], weight)
            shape_of.append(shape)
            family_of.append(shape if weight_matters else families.setdefault(family, len(families)))
        self._shapes = np.array([tuple(row) for row in rows], SHAPE)
        self._extents = solids.extents[firsts]
        self.most = self._shapes["most"]
        self.shape_of, self.family_of = np.array(shape_of, np.int64), np.array(family_of, np.int64)
        self.family_of_shape = self.family_of[firsts]

    def _footprints(self) -> Iterator[tuple[int, int, int, int]]:
        """The shape, the two sides and the height of each way to stand that can be turned on the spot."""
        for index in np.flatnonzero(self.most >= 4).tolist():
            turns = self._extents[index].tolist()
            for a, b, dz in turns:
                if a > b and dz <= self._room.sides[2] and [b, a, dz] in turns:
                    yield index, a, b, dz

    def _add_layers(self, index: int, a: int, b: int, dz: int) -> float:
        length, width, _ = self._room.sides
        layers, steps = best_layers(
            length, width, a, b, min(int(self.most[index]), length * width // (a * b))
        )
        if not steps:
            return _SECONDS_PER_KIND
        n_stacks = min(self._room.sides[2] // dz, 30)
        self._reserve(n_stacks * len(layers), n_stacks * sum(map(len, layers)))
        for layer in layers:
            add_layers(self.blocks, self._shapes, index, layer, dz)
        self._layer_steps += steps + 50_000
        return steps * _SECONDS_PER_LAYER_STEP + (2 + len(layers)) * _SECONDS_PER_LAYER

    def _reserve(self, n_blocks: int, n_grids: int) -> None:
        head, rows, grids, needs = self.blocks
        n_blocks, n_grids = n_blocks + head[0]["n_blocks"], n_grids + head[0]["n_grids"]
        if n_blocks > len(rows):
            rows = _longer(rows, n_blocks)
        if n_grids > len(grids):
            grids, needs = _longer(grids, n_grids), _longer(needs, n_grids)
        self.blocks = Blocks(head, rows, grids, needs)

    def _enrich(self) -> Iterator[float]:
        for footprint in self._late_layers:
            if self._layer_steps < _MOST_LAYER_STEPS:
                yield self._add_layers(*footprint)
        self._reserve(_MOST_JOINS, 5 * _MOST_JOINS)
        blocks = self.blocks._replace(rows=self.blocks.rows[: len(self) + _MOST_JOINS])
        seen = np.zeros(1 << (2 * len(blocks.rows)).bit_length(), np.int64)
        hulls, tops, first = np.empty((5, len(blocks.rows)), np.float32), np.empty(64, TOP), 0
        for _ in range(_JOIN_ROUNDS):
            first, steps = add_joins(blocks, self._shapes, seen, hulls, tops, first, _JOIN_FILL, _JOIN_STEPS)
            yield 2e-5 + steps * _SECONDS_PER_JOIN_STEP
            if steps < _JOIN_STEPS:
                return


def _longer(array: np.ndarray, least: int) -> np.ndarray:
    longer = np.empty(max(least, 2 * len(array)), array.dtype)
    longer.view(np.int64)[: array.nbytes // 8] = array.view(np.int64)  # records are slow to copy
    return longer
