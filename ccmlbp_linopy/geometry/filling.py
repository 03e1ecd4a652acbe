"""The most valuable load of one bin: a beam search over blocks in maximal spaces."""

import math
from collections.abc import Iterator

import numpy as np

from ccmlbp_linopy.geometry.bounds import admits
from ccmlbp_linopy.geometry.catalogue import Catalogue
from ccmlbp_linopy.geometry.kernels.stacking import Floats, find_bearings
from ccmlbp_linopy.geometry.layout import Layout, empty_layout, same_level
from ccmlbp_linopy.geometry.task import Task
from ccmlbp_linopy.geometry.tree import WIDEST, Progress, Tree
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import Room, Solids, Z

_FIRST_WIDTH = 4
_DENSITY_POWERS = (5, 12, 2)  # of one tree after another
_WORK_PER_SETUP = 4  # a tree is searched ever wider until its work is so many times that of making it
_PLAIN_WORK = 0.03  # the seconds of a search before it takes joined blocks
_MOST_EXHAUSTED = 4  # trees
_USUAL_FILL = 0.85
_LONGEST_KNAPSACK = 4e-3
_SECONDS_PER_CALL = 2e-5


class Filler:
    """Loads one room with up to `most` of each kind, within further `limits` on the sums of `amounts`."""

    def __init__(
        self, room: Room, solids: Solids, most: Ints, amounts: Ints, limits: Ints, rng: np.random.Generator
    ) -> None:
        self._room, self._solids, self._rng = room, solids, rng
        self._amounts = np.asarray(amounts, np.int64).reshape(len(solids), len(limits))
        self._limits = np.array(limits, np.int64)
        self._volume = solids.volume
        self._most = self._within(most, self._limits) * admits(room, solids)
        self._catalogue = Catalogue(room, solids, self._most)
        self._unpaid = self._catalogue.work

    def greedy(
        self, counts: Ints, values: Floats, fixed: Layout | None = None, limits: Ints | None = None
    ) -> tuple[Layout, float]:
        """The first step of `search`: a greedy pass, and a few more if they cost next to nothing."""
        layout, work = next(self.search(counts, values, fixed, limits))
        assert layout is not None
        return layout, work

    def search(
        self, counts: Ints, values: Floats, fixed: Layout | None = None, limits: Ints | None = None
    ) -> Iterator[Progress]:
        """Ever wider searches. Yields the work of each short step, with a layout if it is the best so far.

        The first step always has one. Things that are worth nothing are left out. The `fixed` things stay
        where they are, and are not in the result. `limits` may be lower than the filler's own.
        """
        task = self._task(counts, values, fixed, limits)
        steps = self._widen(task)
        layout, work = next(steps, (None, 0.0))
        work, self._unpaid = (
            work + self._unpaid + _SECONDS_PER_CALL,
            0.0,
        )  # the first call pays for the blocks
        yield empty_layout() if layout is None else layout, work
        enough = task.bound() * (1 - 1e-11) if layout is not None else 0.0
        while task.best_value < enough and (progress := next(steps, None)):
            yield progress

    def _widen(self, task: Task) -> Iterator[Progress]:
        width, work, n_blocks, n_trees, n_exhausted = _FIRST_WIDTH, 0.0, self._catalogue.n_plain, 0, 0
        while len(task.kinds) and width <= WIDEST and n_exhausted < _MOST_EXHAUSTED:
            if work > _PLAIN_WORK or n_exhausted:
                yield from ((None, step) for step in self._catalogue.enrichment)
                n_blocks = len(self._catalogue)
            tree = Tree(
                task,
                n_blocks,
                task.sizes(self._likely_fill(task)),
                density_power=_DENSITY_POWERS[n_trees % len(_DENSITY_POWERS)],
                from_one_end=n_trees % 4 < 3,
            )
            while tree.work < _WORK_PER_SETUP * tree.setup_work and not tree.is_exhausted:
                yield from tree.beam_search(width)
                width = math.ceil(width * math.sqrt(2))
            work, n_trees, n_exhausted = work + tree.work, n_trees + 1, n_exhausted + tree.is_exhausted
            if task.is_limited:
                yield from self._try_knapsack(task, n_blocks, min(tree.work / 4, _LONGEST_KNAPSACK))

    def _try_knapsack(self, task: Task, n_blocks: int, seconds: float) -> Iterator[Progress]:
        """Where a limit binds before the room does, it is better to choose the things first."""
        part, work = task.narrowed(self._likely_fill(task), seconds)
        yield None, work
        if part is not None:
            tree = Tree(part, n_blocks, part.values, density_power=0, from_one_end=True)
            for progress in tree.beam_search(_FIRST_WIDTH):
                task.best_value, task.best_volume = part.best_value, part.best_volume
                yield progress

    def _likely_fill(self, task: Task) -> float:
        """A guess at the share of the room that can be used."""
        if not task.best_volume or not task.is_limited:
            return _USUAL_FILL
        fill = task.best_volume / task.free_volume
        return fill + (1 - fill) * self._rng.random() ** 2

    def _within(self, counts: Ints, limits: Ints) -> Ints:
        counts = np.minimum(counts, self._room.volume // np.maximum(self._volume, 1))
        if len(limits):
            by_limit = np.where(self._amounts > 0, limits // np.maximum(self._amounts, 1), counts[:, None])
            counts = np.minimum(counts, by_limit.min(axis=1))
        return np.maximum(counts, 0)

    def _task(self, counts: Ints, values: Floats, fixed: Layout | None, limits: Ints | None) -> Task:
        counts, values = np.minimum(counts, self._most), np.asarray(values, float)
        if limits is None:
            limits = self._limits
        else:
            limits = np.array(limits, np.int64)
            counts = self._within(counts, limits)
        kinds = np.flatnonzero((counts > 0) & (values > 0))
        boxes, bearing = _fixed_things(self._solids, fixed)
        return Task(
            self._room,
            self._catalogue,
            kinds=kinds,
            counts=counts[kinds],
            values=values[kinds],
            volume=self._volume[kinds],
            weight=self._solids.weight[kinds],
            amounts=self._amounts[kinds],
            limits=np.maximum(limits, 0),
            fixed=boxes,
            bearing=bearing,
        )


def _fixed_things(solids: Solids, fixed: Layout | None) -> tuple[Ints, Floats]:
    if fixed is None or not len(fixed.kind):
        return np.zeros((0, 6), np.int64), np.zeros(0)
    order = np.argsort(fixed.boxes[:, Z], kind="stable")
    kind, boxes = fixed.kind[order], np.ascontiguousarray(fixed.boxes[order], np.int64)
    bearing = np.full(len(kind), np.inf)
    if np.isfinite(solids.top_load[kind]).any():
        find_bearings(boxes, *same_level(boxes), solids.weight[kind], solids.top_load[kind], bearing)
    return boxes, bearing
