"""From a plan for each level to a `Forest`."""

from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ccmlbp_linopy.geometry.layout import loading_steps
from ccmlbp_linopy.loading.level import Level, Load
from ccmlbp_linopy.loading.order import Arrivals, Order
from ccmlbp_linopy.loading.settling import heavy_layers_low, heavy_things_low
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints

_NONE = np.zeros(0, np.int64)
_NO_POSITIONS = np.zeros((0, 7), np.int64)
_SETTLED: WeakKeyDictionary[Load, tuple[Ints, Ints]] = WeakKeyDictionary()  # most loads recur in many plans


@dataclass(frozen=True)
class Stage:
    """One level as it is packed."""

    arrivals: Arrivals
    level: Level
    loads: Sequence[tuple[Load, int]]  # of new bins, with their numbers
    additions: Sequence[tuple[int, Load]] = ()  # to bins that already stand


def empty_forest(order: Order) -> Forest:
    n_levels = order.n_levels
    positions = (_NO_POSITIONS,) * n_levels
    return Forest((_NONE,) * (n_levels + 1), (_NONE,) * n_levels, _NONE, positions, order.shapes.unit)


def assemble(order: Order, stages: Sequence[Stage], standing: Forest) -> Forest:
    """From the top down, so that a bin that is left takes its contents with it. New objects come last."""
    assert standing.positions is not None
    kind, parent, positions = list(standing.kind), list(standing.parent), list(standing.positions)
    into_level = standing.item_levels
    new_bins = np.repeat(np.arange(len(stages[-1].loads)), [copies for _, copies in stages[-1].loads])
    for index, stage in reversed(list(enumerate(stages))):
        loads = [load for _, load in stage.additions] + [stage.loads[load][0] for load in new_bins.tolist()]
        holders = np.append(
            [bin_ for bin_, _ in stage.additions], len(kind[index + 1]) + np.arange(len(new_bins))
        )
        types = np.array([load.type for load in loads[len(stage.additions) :]], np.int64)
        kind[index + 1] = np.append(kind[index + 1], types)
        settled = [_settled(stage.level, load) for load in loads]
        sources = stage.arrivals.sources_of(np.concatenate([_NONE, *(kinds for kinds, _ in settled)]))
        placed = np.concatenate([_NO_POSITIONS, *(rows for _, rows in settled)])
        holder = np.repeat(holders, [len(load.kinds) for load in loads]).astype(np.int64)
        is_item = sources < len(order.items)
        kind[0], parent[0] = np.append(kind[0], sources[is_item]), np.append(parent[0], holder[is_item])
        positions[0] = np.concatenate([positions[0], placed[is_item]])
        into_level = np.append(into_level, np.full(is_item.sum(), index + 1))
        new_bins = sources[~is_item] - len(order.items)
        if index:
            parent[index] = np.append(parent[index], holder[~is_item])
            positions[index] = np.concatenate([positions[index], placed[~is_item]])
    forest = Forest(tuple(kind), tuple(parent), into_level, tuple(positions), order.shapes.unit)
    for index, stage in enumerate(stages):
        for bin_, _ in stage.additions:
            _number_steps(order, forest, index, bin_)
    return forest


def _settled(level: Level, load: Load) -> tuple[Ints, Ints]:
    """Its kinds and their positions, in the order of loading."""
    if load not in _SETTLED:
        if (room := level.types.rooms[load.type]) is None:
            _SETTLED[load] = load.kinds, np.zeros((len(load.kinds), 7), np.int64)
        else:
            kinds, boxes, solids = load.kinds, load.boxes, level.things.solids
            if not load.is_addition:
                boxes = heavy_layers_low(kinds, boxes, solids, room)
                kinds = heavy_things_low(kinds, boxes, solids)
            steps = 1 + loading_steps(room, boxes)
            order = np.argsort(steps)
            _SETTLED[load] = kinds[order], np.column_stack([boxes, steps])[order]
    return _SETTLED[load]


def children_of(forest: Forest, index: int, bin_: int) -> tuple[Ints, Ints]:
    """The items, and the bins of the level below, that stand straight in a bin."""
    items = np.flatnonzero((forest.parent[0] == bin_) & (forest.item_levels == index + 1))
    return items, np.flatnonzero(forest.parent[index] == bin_) if index else _NONE


def _number_steps(order: Order, forest: Forest, index: int, bin_: int) -> None:
    """For a bin with old and new things in it."""
    assert forest.positions is not None
    if (room := order.types[index].rooms[forest.kind[index + 1][bin_]]) is not None:
        items, bins = children_of(forest, index, bin_)
        steps = 1 + loading_steps(
            room, np.concatenate([forest.positions[0][items], forest.positions[index][bins]])[:, :6].copy()
        )
        forest.positions[0][items, 6], forest.positions[index][bins, 6] = (
            steps[: len(items)],
            steps[len(items) :],
        )
