"""The most valuable load of one bin: a beam search over blocks in maximal spaces."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.geometry.catalogue import Catalogue
from ccmlbp_linopy.geometry.kernels.beam import CURSOR, NODE, Beam, advance
from ccmlbp_linopy.geometry.kernels.blocks import TOP
from ccmlbp_linopy.geometry.kernels.filling import N_WALLS, play, start, write_out
from ccmlbp_linopy.geometry.kernels.ranking import (
    CHOICE,
    FACE,
    FIT_CELLS,
    LOT,
    RANKED,
    REACH_CELLS,
    STOCK,
    STOCK_CELLS,
    Ranking,
    index_blocks,
    score_blocks,
)
from ccmlbp_linopy.geometry.kernels.spaces import LOAD, SETTINGS, Load, Site
from ccmlbp_linopy.geometry.kernels.stacking import Floats, drop_columns, find_bearings
from ccmlbp_linopy.geometry.layout import Layout, empty_layout, same_level
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import Room, Solids, Z

_SECONDS_PER_STEP = 1.6e-9
_SECONDS_PER_CALL = 1.5e-5
_SECONDS_PER_RANKING = 1e-4
_SECONDS_PER_BLOCK = 1.2e-7
_STEPS_AT_A_TIME = 2_000_000

_PLAIN_WORK = 0.01  # the seconds of a search before it makes joined blocks
_WIDEST = 2000
_MOST_NODES = 1_000_000
_MOST_BLOCKS_PLACED = 20_000
_NO_MOVES = np.zeros(0, np.int64)

Progress = tuple[Layout | None, float]


@dataclass(frozen=True)
class Style:
    """How a greedy pass chooses."""

    touch: float = 0.04  # a gap of this share of a block's side still counts as contact
    size_power: float = 0.2  # how much blocks of few, large things are preferred
    density_power: float = 3.0  # how much blocks that are worth more for their size are preferred
    height_weight: int = 1  # of an anchor's height in its distance, where things need support
    from_one_end: bool = False


class Filler:
    """Loads one room with up to `most` of each kind, within further `limits` on the sums of `amounts`."""

    def __init__(
        self, room: Room, solids: Solids, most: Ints, amounts: Ints, limits: Ints, rng: np.random.Generator
    ) -> None:
        self._room, self._solids, self._rng = room, solids, rng
        self._amounts = np.asarray(amounts, np.int64).reshape(len(solids), len(limits))
        self._limits = np.array(limits, np.int64)
        self._volume = solids.volume
        fits = (solids.extents <= room.sides).all(axis=2) & (solids.extents[:, :, 0] > 0)
        self._most = np.where(fits.any(axis=1), self._within(most, self._limits), 0)
        self._catalogue = Catalogue(room, solids, self._most)
        self._unpaid = self._catalogue.work

    def greedy(
        self, counts: Ints, values: Floats, fixed: Layout | None = None, limits: Ints | None = None
    ) -> tuple[Layout, float]:
        """One quick pass, and its work. Things that are worth nothing are left out.

        The `fixed` things stay where they are, and are not in the result. `limits` may be lower than the
        filler's own.
        """
        task = self._task(counts, values, fixed, limits)
        if not len(task.kinds):
            return empty_layout(), self._pay(_SECONDS_PER_CALL)
        tree = _Tree(task, self._catalogue.n_plain, Style(from_one_end=True), task.sizes())
        return tree.finish(tree.root, _NO_MOVES), self._pay(tree.work())

    def search(
        self, counts: Ints, values: Floats, fixed: Layout | None = None, limits: Ints | None = None
    ) -> Iterator[Progress]:
        """Ever wider searches. Yields the work of each short step, with a layout if it is the best so far.

        The first step is the greedy pass.
        """
        task = self._task(counts, values, fixed, limits)
        layout, work = self.greedy(counts, values, fixed, limits)
        yield layout, work
        if not len(layout.kind):
            return
        task.best_value, enough = float(np.asarray(values)[layout.kind].sum()), task.bound() * (1 - 1e-11)
        width, spent, n_blocks, n_exhausted = 2, 0.0, self._catalogue.n_plain, 0
        for round_ in range(100):
            if task.best_value >= enough or width > _WIDEST or n_exhausted == 4:
                return
            if spent > _PLAIN_WORK or n_exhausted:
                yield from ((None, work) for work in self._catalogue.enrichment)
                n_blocks = len(self._catalogue)
            tree = _Tree(task, n_blocks, self._style(round_), task.sizes(self._rng if round_ % 2 else None))
            for progress in tree.beam_search(width):
                spent += progress[1]
                yield progress
                if task.best_value >= enough:
                    return
            n_exhausted += tree.is_exhausted
            width = math.ceil(width * math.sqrt(2))

    def _style(self, round_: int) -> Style:
        return replace(Style(), density_power=(6.0, 3.0, 1.0)[round_ % 3], from_one_end=round_ % 4 < 3)

    def _within(self, counts: Ints, limits: Ints) -> Ints:
        counts = np.minimum(counts, self._room.volume // np.maximum(self._volume, 1))
        if len(limits):
            by_limit = np.where(self._amounts > 0, limits // np.maximum(self._amounts, 1), counts[:, None])
            counts = np.minimum(counts, by_limit.min(axis=1))
        return np.maximum(counts, 0)

    def _task(self, counts: Ints, values: Floats, fixed: Layout | None, limits: Ints | None) -> "_Task":
        counts, values = np.minimum(counts, self._most), np.asarray(values, float)
        if limits is None:
            limits = self._limits
        else:
            limits = np.array(limits, np.int64)
            counts = self._within(counts, limits)
        kinds = np.flatnonzero((counts > 0) & (values > 0))
        boxes, bearing = _fixed_things(self._solids, fixed)
        return _Task(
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

    def _pay(self, work: float) -> float:
        """The first pass also pays for the blocks."""
        work, self._unpaid = work + self._unpaid, 0.0
        return work


def _fixed_things(solids: Solids, fixed: Layout | None) -> tuple[Ints, Floats]:
    if fixed is None or not len(fixed.kind):
        return np.zeros((0, 6), np.int64), np.zeros(0)
    order = np.argsort(fixed.boxes[:, Z], kind="stable")
    kind, boxes = fixed.kind[order], np.ascontiguousarray(fixed.boxes[order], np.int64)
    bearing = np.full(len(kind), np.inf)
    if np.isfinite(solids.top_load[kind]).any():
        find_bearings(boxes, *same_level(boxes), solids.weight[kind], solids.top_load[kind], bearing)
    return boxes, bearing


@dataclass
class _Task:
    """One call's kinds that can go in and are worth something, and the value to beat."""

    room: Room
    catalogue: Catalogue
    kinds: Ints
    counts: Ints
    values: Floats
    volume: Ints
    weight: Floats
    amounts: Ints
    limits: Ints
    fixed: Ints
    bearing: Floats
    best_value: float = 0.0

    def _shares(self) -> Floats:
        """[kind, 1 + limit]: what one unit takes of the room and of each limit."""
        shares = np.empty((len(self.kinds), 1 + len(self.limits)))
        shares[:, 0] = self.volume / (self.room.volume - self.fixed[:, 3:].prod(axis=1).sum() or 1)
        shares[:, 1:] = self.amounts / np.maximum(self.limits, 1)
        return shares

    def sizes(self, rng: np.random.Generator | None = None) -> Floats:
        """One size for each kind, in which the room and each limit count by how scarce they are."""
        if not len(self.limits):
            return self.volume / self.room.volume
        shares = self._shares()
        demand = self.counts @ shares
        price = (demand / demand.max()) ** 3 * (demand > 1)
        if rng is not None:
            price = np.sqrt(price) * rng.exponential(size=len(price)) ** 2
        price[0] += 1e-3
        return shares @ price

    def bound(self) -> float:
        """The least of the fractional knapsacks of the room and of each limit."""
        bound = math.inf
        for share in self._shares().T:
            order = np.argsort(share / self.values, kind="stable")
            taken = (share * self.counts)[order]
            part = np.clip((1 - taken.cumsum() + taken + 1e-13) / np.maximum(taken, 1e-300), 0, 1)
            bound = min(bound, float(part @ (self.values * self.counts)[order]))
        if (self.values == self.values[0]).all():
            return math.floor(bound / self.values[0] + 1e-9) * self.values[0]
        return bound


class _Tree:
    """The loads that can be reached in one style. A node is the list of moves that leads to it."""

    def __init__(self, task: _Task, n_blocks: int, style: Style, sizes: Floats) -> None:
        self._task, self._blocks = task, task.catalogue.blocks
        self.is_exhausted = False
        self._settings = settings = np.zeros(1, SETTINGS)
        shifts = [(side // REACH_CELLS).bit_length() for side in task.room.sides]
        settings[0] = (
            *(0, 0, 0, 0, style.from_one_end, style.height_weight, *shifts, 0, 0),
            *(style.touch, style.size_power, style.density_power),
        )
        self._ranking = self._rank(n_blocks, sizes)
        self._most_placed = min(int(task.counts.sum()), _MOST_BLOCKS_PLACED) + len(task.fixed)
        self._site = Site(
            settings,
            target=np.zeros(9, np.int64),
            tops=np.empty(256 + len(task.fixed), TOP),
            pieces=np.empty((6, 128, 7), np.int64),
        )
        self.root = self._new_load()
        start(self._blocks, self._ranking, self._site, self.root, task.limits, task.fixed, task.bearing)
        self._unpaid = _SECONDS_PER_RANKING + n_blocks * _SECONDS_PER_BLOCK

    def _rank(self, n_blocks: int, sizes: Floats) -> Ranking:
        task = self._task
        shape = task.catalogue.shape_of[task.kinds]
        self._order = order = np.lexsort((-task.weight, -task.values / sizes, shape))
        lots = np.empty(len(order), LOT)
        lots["shape"], lots["count"], lots["value"] = shape[order], task.counts[order], task.values[order]
        lots["size"], lots["weight"] = sizes[order], task.weight[order]
        stocks, scores = np.zeros(task.catalogue.n_shapes, STOCK), np.empty(n_blocks, RANKED)
        score_blocks(self._blocks, self._settings, lots, stocks, scores)
        score = scores["score"]
        ranked = scores.take(np.argsort(-score, kind="stable")[: np.count_nonzero(score)])
        n_words = -(-len(ranked) // 64)
        n_rows = int(np.minimum(stocks["most_needed"], STOCK_CELLS).sum()) + len(lots)
        ranking = Ranking(
            lots,
            task.amounts[order],
            stocks,
            ranked,
            fitting=np.zeros((3, FIT_CELLS, n_words), np.uint64),
            buildable=np.zeros((n_rows, n_words), np.uint64),
            reach=np.zeros((4, REACH_CELLS), np.int64),
            faces=np.empty((3, 64), FACE),
            spent=np.empty(len(task.limits), np.int64),
        )
        index_blocks(self._blocks, self._settings, ranking)
        return ranking

    def _new_load(self) -> Load:
        n_placed = self._most_placed + N_WALLS
        return Load(
            head=np.empty(1, LOAD),
            spaces=np.empty((min(16 * n_placed, 2000), 7), np.int64),
            placed=np.empty((n_placed, 7), np.int64),
            bearing=np.empty(n_placed),
            units=np.empty(len(self._order), np.int64),
            stock=np.empty(len(self._ranking.stocks), np.int64),
            allowance=np.empty(len(self._task.limits), np.int64),
            live=np.empty(self._ranking.fitting.shape[2], np.uint64),
            moves=np.empty(40 * n_placed, np.int64),
        )

    def work(self) -> float:
        """The work since this was last asked."""
        setting = self._settings[0]
        work = self._unpaid + int(setting["steps"]) * _SECONDS_PER_STEP
        self._unpaid = setting["steps"] = 0
        return work

    def beam_search(self, width: int) -> Iterator[Progress]:
        task, cursor = self._task, np.zeros(1, CURSOR)
        beam = Beam(
            cursor,
            nodes=np.empty(min(1 + width * self._most_placed, _MOST_NODES), NODE),
            choices=np.empty(min(width * width, _WIDEST), CHOICE),
            greedy_choice=np.empty(1, CHOICE),
            moves=np.empty_like(self.root.moves),
            best_moves=np.empty_like(self.root.moves),
            root=self.root,
            parent=self._new_load(),
            trial=self._new_load(),
        )
        cursor["width"], cursor["level_end"], cursor["best_value"] = width, 1, task.best_value
        beam.nodes[0] = 0
        has_more = True
        while has_more:
            most_steps = min(_STEPS_AT_A_TIME, 30_000 * width * width)
            has_more, layout = advance(self._blocks, self._ranking, self._site, beam, most_steps), None
            self._unpaid += _SECONDS_PER_CALL
            if cursor[0]["best_value"] > task.best_value:
                task.best_value = float(cursor[0]["best_value"])
                load = Load(*(array.copy() for array in self.root))
                layout = self.finish(load, beam.best_moves[: cursor[0]["n_best_moves"]])
            yield layout, self.work()
        self.is_exhausted = not cursor[0]["is_cut"]

    def finish(self, load: Load, moves: Ints) -> Layout:
        """Make these moves on a load that is at the root, and go on greedily."""
        task, n_fixed = self._task, len(self._task.fixed)
        play(self._blocks, self._ranking, self._site, load, moves, np.empty(1, CHOICE), True)
        used = task.counts[self._order] - load.units
        n = int(used.sum())
        boxes = np.empty((n_fixed + n, 6), np.int64)
        boxes[:n_fixed] = task.fixed
        shape, columns = np.empty(n, np.int64), np.empty((n, 4), np.int64)
        placed = load.placed[N_WALLS + n_fixed : load.head[0]["n_placed"]]
        columns = columns[: write_out(self._blocks, placed, n_fixed, boxes, shape, columns)]
        if self._blocks.room[0]["is_free"]:
            columns = columns[np.argsort(columns[:, 3], kind="stable")]
            self._settings[0]["steps"] += drop_columns(
                boxes, n_fixed, columns, np.empty(len(boxes), np.int64)
            )
        boxes = boxes[n_fixed:]
        # Within a family, the heaviest kinds get the lowest places.
        kinds = task.kinds[self._order]
        heavy_first = np.lexsort((-task.weight[self._order], task.catalogue.family_of[kinds]))
        upwards = np.lexsort((boxes[:, Z], task.catalogue.family_of_shape[shape]))
        self._unpaid += 3 * _SECONDS_PER_CALL + n * 6e-8
        return Layout(kinds[heavy_first].repeat(used[heavy_first]), boxes[upwards])
