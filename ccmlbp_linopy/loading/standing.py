"""Bins that are already packed, and putting more things into their free room."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.geometry.filling import Filler
from ccmlbp_linopy.geometry.layout import Layout
from ccmlbp_linopy.loading.filling import by_appeal, compatible_counts, fill_by_size
from ccmlbp_linopy.loading.level import Labels, Level, Load, merged
from ccmlbp_linopy.loading.order import Order
from ccmlbp_linopy.loading.sequential import first_values
from ccmlbp_linopy.loading.settling import keeps_top_loads
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import Room, Solids
from ccmlbp_linopy.solvers.interface import Floats

_SECONDS_A_BIN = 1e-4


@dataclass(frozen=True)
class _Bin:
    type: int
    parent: int
    place: int  # among the things in its parent
    free: Ints  # of each limit
    labels: Labels
    solids: Solids  # of each thing in it, with its gross weight
    boxes: Ints


class Standing:
    """Each level's bins of a forest, which stay as they are but may get more things."""

    def __init__(self, order: Order, bins: list[list[_Bin]]) -> None:
        self._order, self._bins = order, bins

    @classmethod
    def of(cls, order: Order, forest: Forest) -> "Standing":
        assert forest.positions is not None
        levels: list[list[_Bin]] = []
        for index, types in enumerate(order.types):
            direct = np.flatnonzero(forest.item_levels == index + 1)
            things, parent = order.items.take(forest.kind[0][direct]), forest.parent[0][direct]
            boxes = forest.positions[0][direct, :6]
            if index:
                inner = order.empty_bins[index - 1].take(forest.kind[index])
                for row, bin_ in enumerate(levels[-1]):
                    inner.amounts[row, 1:] += (order.types[index - 1].limits[bin_.type] - bin_.free)[1:]
                    inner.solids.weight[row] += bin_.solids.weight.sum()
                    inner.labels[row] = bin_.labels
                things, parent = things.joined(inner), np.append(parent, forest.parent[index])
                boxes = np.concatenate([boxes, forest.positions[index][:, :6]])
            ends = np.cumsum(np.bincount(parent, minlength=len(forest.kind[index + 1])))
            children, bins = np.split(np.argsort(parent, kind="stable"), ends), []
            for number, (type_, inside) in enumerate(
                zip(forest.kind[index + 1].tolist(), children, strict=False)
            ):
                held = things.take(inside)
                free = types.limits[type_] - held.amounts.sum(axis=0)
                bins.append(_Bin(type_, -1, -1, free, merged(held.labels), held.solids, boxes[inside]))
                for place in np.flatnonzero(inside >= len(direct)).tolist():
                    row = inside[place] - len(direct)
                    levels[-1][row] = replace(levels[-1][row], parent=number, place=place)
            levels.append(bins)
        return cls(order, levels)

    def copy(self) -> "Standing":
        return Standing(self._order, [list(bins) for bins in self._bins])

    def stock(self, index: int) -> Ints:
        stock = self._order.types[index].stock
        used = np.bincount(
            np.array([bin_.type for bin_ in self._bins[index]], np.int64), minlength=len(stock)
        )
        return np.maximum(stock - used, 0)

    def top_up(
        self, index: int, level: Level, rng: np.random.Generator
    ) -> Generator[float, None, tuple[list[tuple[int, Load]], Ints]]:
        """What was added to which bin, and how many things of each kind are still to pack.

        The emptiest bins come first, so that few are opened again.
        """
        counts, additions, bins = level.things.count.copy(), [], self._bins[index]
        if not bins:
            return [], counts
        values = first_values(level)
        for number in sorted(range(len(bins)), key=lambda number: -bins[number].free[0]):
            if not counts.any():
                break
            load, work = self._addition(index, number, level, counts, values, rng)
            if load is not None and self._add(index, number, level, load):
                counts[load.contents[0]] -= load.contents[1]
                additions.append((number, load))
            yield _SECONDS_A_BIN + work
        return additions, counts

    def _chain(self, index: int, number: int) -> list[tuple[int, int]]:
        """A bin and those around it."""
        chain = [(index, number)]
        for above in range(index + 1, len(self._bins)):
            chain.append((above, self._bins[above - 1][chain[-1][1]].parent))
        return chain

    def _addition(
        self, index: int, number: int, level: Level, counts: Ints, values: Floats, rng: np.random.Generator
    ) -> tuple[Load | None, float]:
        bin_ = self._bins[index][number]
        free = bin_.free.copy()
        counts = counts * (level.admitted[:, bin_.type] & (values > 0))
        kinds = by_appeal(level, bin_.type, counts, values, rng)
        for above, outer_number in self._chain(index, number):
            outer, types = self._bins[above][outer_number], self._order.types[above]
            free[1:] = np.minimum(free[1:], outer.free[1:])
            is_allowed = [
                types.admits[outer.type, list(labels.accesses)].all() for labels in level.things.labels
            ]
            counts = counts * (np.array(is_allowed) & (level.things.amounts <= free).all(axis=1))
            counts = compatible_counts(level, kinds, counts, outer.labels, types.class_limit[outer.type])
        if not counts.any():
            return None, 0.0
        if (room := level.types.rooms[bin_.type]) is None:
            return fill_by_size(level, bin_.type, counts, values, free), 0.0
        return _fill_around(bin_, room, level, counts, values, free, rng)

    def _add(self, index: int, number: int, level: Level, load: Load) -> bool:
        """False where its weight would crush something beneath one of the bins around it."""
        added = level.things.take(load.kinds)
        changed: list[tuple[int, int, _Bin]] = []
        amounts, labels = added.amounts.sum(axis=0), merged(added.labels)
        for above, outer_number in self._chain(index, number):
            outer = self._bins[above][outer_number]
            if above == index:
                solids, boxes = outer.solids.joined(added.solids), np.concatenate([outer.boxes, load.boxes])
            else:
                solids, boxes = replace(outer.solids, weight=outer.solids.weight.copy()), outer.boxes
                solids.weight[changed[-1][2].place] += added.solids.weight.sum()
                amounts = np.append(0, amounts[1:])
                has_room = self._order.types[above].rooms[outer.type] is not None
                if has_room and not keeps_top_loads(boxes, solids.weight, solids.top_load):
                    return False
            free, held = outer.free - amounts, merged([outer.labels, labels])
            changed.append(
                (above, outer_number, replace(outer, free=free, labels=held, solids=solids, boxes=boxes))
            )
        for above, outer_number, outer in changed:
            self._bins[above][outer_number] = outer
        return True


def _fill_around(
    bin_: _Bin, room: Room, level: Level, counts: Ints, values: Floats, free: Ints, rng: np.random.Generator
) -> tuple[Load | None, float]:
    kinds, n_fixed = np.flatnonzero(counts), len(bin_.boxes)
    solids = level.things.solids.take(kinds).joined(bin_.solids)
    counts, values = np.pad(counts[kinds], (0, n_fixed)), np.pad(values[kinds], (0, n_fixed))
    filler = Filler(
        room, solids, counts, np.pad(level.things.amounts[kinds], ((0, n_fixed), (0, 0))), free, rng
    )
    layout, work = filler.greedy(counts, values, Layout(len(kinds) + np.arange(n_fixed), bin_.boxes))
    load = Load(bin_.type, kinds[layout.kind], layout.boxes, is_addition=True)
    return load if len(load.kinds) else None, work
