"""Random rooms and things, the verifier's view of a layout, and a brute force that shares no code."""

import math
from itertools import product

import numpy as np

from ccmlbp_linopy.geometry.filling import Filler
from ccmlbp_linopy.geometry.layout import Layout, loading_steps
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.layout_verifier import Placed, layout_faults
from ccmlbp_linopy.problem.packing import Position
from ccmlbp_linopy.problem.shapes import scale_shapes

ROTATIONS = ("any", "upright", "none", "width|height")


class Case:
    """Each kind is its sides, and then its rotation, weight and top load if they matter."""

    def __init__(self, sides, kinds, support=0):
        self.items = [_item(f"kind {index}", *kind) for index, kind in enumerate(kinds)]
        length, width, height = sides
        self.bin = Bin(1, "bin", 1, 1, length=length, width=width, height=height, support=support)
        shapes = scale_shapes(Instance(tuple(self.items), (self.bin,)), positions=[1])
        self.room, self.solids = shapes.rooms[0][0], shapes.solids[0]
        self.volumes = self.solids.volume.astype(float)

    def filler(self, most, amounts=None, limits=()):
        amounts = np.zeros((len(most), 0), int) if amounts is None else np.array(amounts)
        rng = np.random.default_rng(0)
        return Filler(self.room, self.solids, np.array(most), amounts, np.array(limits, int), rng)

    def counts(self, layout):
        return np.bincount(layout.kind, minlength=len(self.items))

    def faults(self, *layouts):
        kind, boxes = (np.concatenate(column) for column in zip(*filter(None, layouts), strict=True))
        steps = loading_steps(self.room, boxes).tolist()
        things = [
            Placed(self.items[index], Position(*box, step), self.items[index].measures["weight"])
            for index, box, step in zip(kind.tolist(), boxes.tolist(), steps, strict=True)
        ]
        return layout_faults(self.bin, things)

    def holds(self, counts):
        """By trying every place for every thing, with no rule but that none overlap."""
        places = [self._places(kind) for kind in range(len(counts))]
        things = sorted(np.repeat(range(len(counts)), counts), key=lambda kind: (len(places[kind]), kind))

        def place(index, taken, first):
            if index == len(things):
                return True
            is_next_same = things[index + 1 : index + 2] == [things[index]]
            return any(
                place(index + 1, taken | cells, number + 1 if is_next_same else 0)
                for number, cells in enumerate(places[things[index]][first:], first)
                if not taken & cells
            )

        return self.solids.volume @ counts <= self.room.volume and place(0, 0, 0)

    def _places(self, kind):
        length, width, _ = sides = self.room.sides
        places = []
        for turn in self.solids.extents[kind, : self.solids.n_turns[kind]].tolist():
            cells = sum(1 << x + length * (y + width * z) for x, y, z in product(*map(range, turn)))
            corners = product(*(range(side - extent + 1) for side, extent in zip(sides, turn, strict=True)))
            places += [cells << x + length * (y + width * z) for x, y, z in corners]
        return places


def _item(name, sides, rotation="any", weight=1, top_load=None):
    length, width, height = sides
    return Item(
        name,
        math.prod(sides),
        measures={"weight": weight},
        length=length,
        width=width,
        height=height,
        rotation=rotation,
        top_load=top_load,
    )


def random_case(rng, sides, n_kinds, shortest, longest, has_rules=True):
    has_loads, kinds = has_rules and rng.random() < 0.5, []
    for _ in range(n_kinds):
        shape = rng.integers(shortest, np.add(longest, 1), 3).tolist(), ROTATIONS[rng.integers(4)]
        if kinds and rng.random() < 0.25:
            shape = kinds[-1][:2]
        top_load = [None, None, 0, 3, 10, 40][rng.integers(6)] if has_loads else None
        kinds.append((*shape, int(rng.integers(0, 8)), top_load))
    support = [0, 0, 0.3, 0.7, 1][rng.integers(5)] if has_rules else 0
    return Case([int(side) for side in sides], kinds, support)


def best_within(search, seconds):
    """Each layout that a search yields within so much work."""
    layouts: list[Layout] = []
    for layout, work in search:
        if layout is not None:
            layouts.append(layout)
        seconds -= work
        if seconds < 0:
            break
    return layouts
