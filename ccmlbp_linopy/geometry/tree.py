"""The tree of loads that can be built for a task, and its beam search."""

from collections.abc import Iterator

import numpy as np

from ccmlbp_linopy.geometry.kernels.beam import CURSOR, NODE, Beam, advance
from ccmlbp_linopy.geometry.kernels.blocks import TOP
from ccmlbp_linopy.geometry.kernels.filling import N_WALLS, start, write_out
from ccmlbp_linopy.geometry.kernels.ranking import (
    CHOICE,
    FACE,
    FIT_CELLS,
    LOT,
    RANKED,
    REACH_CELLS,
    STOCK,
    Ranking,
    index_blocks,
    score_blocks,
)
from ccmlbp_linopy.geometry.kernels.spaces import LOAD, SETTINGS, Load, Site
from ccmlbp_linopy.geometry.kernels.stacking import Floats, drop_columns
from ccmlbp_linopy.geometry.layout import Layout
from ccmlbp_linopy.geometry.task import Task
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, Z

WIDEST = 2000
_MOST_NODES = 1_000_000
_MOST_PLACED = 20_000  # blocks in one load
_MOST_SPACES = 2000
_LONGEST_STEP = 4e-3

_SECONDS_PER_STEP = 1.5e-9
_SECONDS_PER_CALL = 1.5e-5
_SECONDS_PER_TREE = 8e-5
_SECONDS_PER_BLOCK = 6e-8
_SECONDS_PER_THING = 6e-8

Progress = tuple[Layout | None, float]


class Tree:
    """The loads that can be reached with one ranking of the catalogue's first blocks.

    With a higher `density_power`, blocks that are worth more for their size are preferred more.
    """

    def __init__(
        self, task: Task, n_blocks: int, sizes: Floats, density_power: int, from_one_end: bool
    ) -> None:
        self._task, self._blocks = task, task.catalogue.blocks
        self._settings = settings = np.zeros(1, SETTINGS)
        shifts = [(side // REACH_CELLS).bit_length() for side in task.room.sides]
        settings[0] = (from_one_end, density_power, *shifts, 0, 0, 0, 0, 0, 0)
        self._ranking = self._rank(n_blocks, sizes)
        self._most_placed = min(int(task.counts.sum()), _MOST_PLACED) + len(task.fixed) + N_WALLS
        self._site = Site(
            settings,
            target=np.zeros(9, np.int64),
            tops=np.empty(256 + len(task.fixed), TOP),
            pieces=np.empty((6, 128, 7), np.int64),
        )
        self._loads = [self._new_load() for _ in range(4)]
        start(self._blocks, self._ranking, self._site, self._loads[0], task.limits, task.fixed, task.bearing)
        self.setup_work = self._unpaid = _SECONDS_PER_TREE + n_blocks * _SECONDS_PER_BLOCK
        self.work = 0.0
        self.is_exhausted = False

    def _rank(self, n_blocks: int, sizes: Floats) -> Ranking:
        task = self._task
        shape = task.catalogue.shape_of[task.kinds]
        self._order = order = np.lexsort((-task.weight, -task.values / sizes, shape))
        lots = np.empty(len(order), LOT)
        lots["shape"], lots["count"], lots["value"] = shape[order], task.counts[order], task.values[order]
        lots["size"], lots["weight"] = sizes[order], task.weight[order]
        stocks, scores = np.zeros(task.catalogue.n_shapes, STOCK), np.empty(n_blocks, RANKED)
        n_ranked, n_rows = score_blocks(self._blocks, self._settings, lots, stocks, scores)
        n_words = -(-n_ranked // 64)
        ranking = Ranking(
            lots,
            task.amounts[order],
            stocks,
            ranked=scores.take(_best_first(scores["score"][:n_ranked])),
            fitting=np.zeros((3, FIT_CELLS, n_words), np.uint64),
            buildable=np.zeros((n_rows, n_words), np.uint64),
            reach=np.zeros((4, REACH_CELLS), np.int64),
            faces=np.empty((3, 64), FACE),
            spent=np.empty(len(task.limits), np.int64),
        )
        index_blocks(self._blocks, self._settings, ranking)
        return ranking

    def _new_load(self) -> Load:
        n_placed = self._most_placed
        return Load(
            head=np.empty(1, LOAD),
            spaces=np.empty((min(16 * n_placed, _MOST_SPACES), 7), np.int64),
            placed=np.empty((n_placed, 7), np.int64),
            bearing=np.empty(n_placed),
            units=np.empty(len(self._order), np.int64),
            stock=np.empty(len(self._ranking.stocks), np.int64),
            allowance=np.empty(len(self._task.limits), np.int64),
            live=np.empty(self._ranking.fitting.shape[2], np.uint64),
        )

    def beam_search(self, width: int) -> Iterator[Progress]:
        """The steps grow with the work done. The first finishes at least one load."""
        task, cursor, setting = self._task, np.zeros(1, CURSOR), self._settings[0]
        beam = Beam(
            cursor,
            np.empty(min(width * self._most_placed, _MOST_NODES), NODE),
            np.empty(min(width * width, WIDEST), CHOICE),
            np.empty(1, CHOICE),
            np.empty(20 * self._most_placed, np.int64),
            *self._loads,
        )
        cursor[0], beam.nodes[0] = (width, 0, 1, 0, 0, False, task.best_value), 0
        has_more = True
        while has_more:
            seconds = min(_LONGEST_STEP, max(self.setup_work, self.work / 2))
            has_more = advance(
                self._blocks, self._ranking, self._site, beam, int(seconds / _SECONDS_PER_STEP)
            )
            layout = None
            if (value := float(cursor[0]["best_value"])) > task.best_value:
                layout = self._layout(beam.best)
                task.best_value, task.best_volume = value, int(layout.boxes[:, DX:].prod(axis=1).sum())
            work = self._unpaid + _SECONDS_PER_CALL + int(setting["steps"]) * _SECONDS_PER_STEP
            self._unpaid = setting["steps"] = 0
            self.work += work
            yield layout, work
        self.is_exhausted = not cursor[0]["is_cut"]

    def _layout(self, load: Load) -> Layout:
        task, n_fixed = self._task, len(self._task.fixed)
        used = task.counts[self._order] - load.units
        n = int(used.sum())
        boxes = np.empty((n_fixed + n, 6), np.int64)
        boxes[:n_fixed] = task.fixed
        shape, columns = np.empty(n, np.int64), np.empty((n, 4), np.int64)
        placed = load.placed[N_WALLS + n_fixed : load.head[0]["n_placed"]]
        columns = columns[: write_out(self._blocks, placed, n_fixed, boxes, shape, columns)]
        if task.catalogue.is_free:
            columns = columns[columns[:, 3].argsort(kind="stable")]
            self._settings[0]["steps"] += drop_columns(
                boxes, n_fixed, columns, np.empty(len(boxes), np.int64)
            )
        boxes = boxes[n_fixed:]
        # Within a family, the heaviest kinds get the lowest places.
        kinds = task.kinds[self._order]
        heavy_first = np.lexsort((-task.weight[self._order], task.catalogue.family_of[kinds]))
        upwards = np.lexsort((boxes[:, Z], task.catalogue.family_of_shape[shape]))
        self._unpaid += 2 * _SECONDS_PER_CALL + n * _SECONDS_PER_THING
        return Layout(kinds[heavy_first].repeat(used[heavy_first]), boxes[upwards])


def _best_first(scores: Floats) -> Ints:
    """Like a stable argsort, at a fifth of its cost: each index replaces the last bits of its score."""
    mask = (1 << len(scores).bit_length()) - 1
    keys = ~(scores.view(np.int64) | mask) | np.arange(len(scores))
    keys.sort()
    return keys & mask
