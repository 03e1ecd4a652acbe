"""Setting up the knapsacks that price the patterns of one level."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.compiled.labels import CLASS, GROUP, VERTEX, labels_of, rivals_of
from ccmlbp_linopy.problem.scaled import NO_LIMIT, BinKinds, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search.parameters import Work
from ccmlbp_linopy.search.patterns.kernels.knapsack import BIN, OBJECT, STATE, STEP, Knapsack, solve_knapsacks
from ccmlbp_linopy.solvers.interface import Floats

_MOST_CLASS_SLOTS = 6  # the highest class limit that the knapsack's tables count
_COLUMNS_PER_ROUND = 60
_MOST_ENTRIES_PER_ROUND = 6000
_MOST_USES = 3  # of one object by the patterns of a round, which makes them diverse
_COARSEST_GRID = 64
_ROUNDING = 1e-13  # relative to all the profits and fees that one pattern could have
_SURROGATE_STEPS = 2**20


class Effort(NamedTuple):
    search_work: int  # steps of branch and bound, for all bin types together
    table_cells: int  # in the tables of upper bounds
    finest_grid: int  # steps in the largest capacity


# The effort rises when pricing finds no column, but cannot prove that there is none.
EFFORTS = (
    Effort(100_000, 500_000, 2048),
    Effort(1_000_000, 1_000_000, 8192),
    Effort(10_000_000, 4_000_000, 32768),
    Effort(40_000_000, 8_000_000, 131072),
)


class Knapsacks(NamedTuple):
    entries: Ints  # a row (pattern, bin, object, copies) for each object of each pattern found
    most: Floats  # for each bin type, a value that none of its patterns exceeds
    is_exact: bool
    seconds: float


class KnapsackPricer:
    def __init__(self, scaled: Scaled, objects: ItemKinds, bins: BinKinds) -> None:
        self.counts = objects.count  # the most copies in a pattern; a dive lowers them
        self.bin_fees = (bins.group_cost - bins.group_cost.min()).astype(float)
        use, self._capacity = _dimensions(objects, bins)
        labels = labels_of(objects)
        n_classes = len(np.unique(labels[labels[:, CLASS] >= 0, CLASS]))
        if bins.class_limit.min() >= n_classes:
            labels[:, CLASS], n_classes = -1, 0
        self._n_slots = int(bins.class_limit.max()) if n_classes else 0
        self._segment = CLASS if 0 < self._n_slots <= _MOST_CLASS_SLOTS else GROUP
        bulk = (use / np.maximum(self._capacity.max(axis=0), 1)).sum(axis=1)
        self._order = np.lexsort((-bulk, labels[:, self._segment]))
        self._use, self._objects = use[self._order], np.zeros(len(objects), OBJECT)
        self._objects["labels"] = labels[self._order]
        fitting = np.where(use > 0, self._capacity.max(axis=0) // np.maximum(use, 1), objects.count[:, None])
        loops = scaled.conflicts[scaled.conflicts[:, 0] == scaled.conflicts[:, 1], 0]
        self._fitting = np.minimum(
            fitting.min(axis=1), np.where(np.isin(objects.vertex, loops), 1, objects.count)
        )
        self._bins = np.zeros(len(bins), BIN)
        self._bins["class_limit"], self._bins["fee"] = bins.class_limit, self.bin_fees
        self._admits, self._rivals = np.ascontiguousarray(bins.admits), rivals_of(scaled)
        self._held = np.zeros((4, labels.max() + 1 + scaled.n_vertices), np.int64)
        has_labels = (labels[:, [CLASS, GROUP, VERTEX]] >= 0).any()
        admits_all = bool(bins.admits[:, objects.access].all())
        self.only_sizes_matter = use.shape[1] == 1 and admits_all and not has_labels
        self._table = np.zeros(0)

    def solve(self, profits: Floats, group_fees: Floats, thresholds: Floats, effort: Effort) -> Knapsacks:
        counts = np.minimum(self.counts, self._fitting)[self._order]
        useful = np.flatnonzero((profits[self._order] > 0) & (counts > 0))
        if not len(useful):
            return Knapsacks(np.zeros((0, 4), np.int64), np.zeros(len(self._bins)), True, 0.0)
        objects, n_dimensions = self._objects[useful], self._use.shape[1]
        objects["count"], objects["profit"] = counts[useful], profits[self._order[useful]]
        objects["fee"] = np.append(group_fees, 0)[objects["labels"][:, GROUP]]
        self._mark_segments(objects)
        self._bins["threshold"] = thresholds
        n_starts = max(1, _COLUMNS_PER_ROUND // len(self._bins))
        table, shift = self._empty_table(len(useful), effort)
        sack = Knapsack(
            objects=objects,
            use=self._use[useful],
            bins=self._bins,
            capacity=self._capacity,
            admits=self._admits,
            rivals=self._rivals,
            shift=shift,
            table=table,
            slope=np.empty((n_dimensions, len(useful) + 1, 2)),
            scratch=np.empty(table.shape[-1]),
            room=np.empty(n_dimensions, np.int64),
            held=self._held,
            path=np.empty(len(useful), STEP),
            state=np.zeros(1, STATE),
            found=np.empty((len(useful) + _MOST_ENTRIES_PER_ROUND, 4), np.int64),
        )
        solve_knapsacks(sack, n_starts, _MOST_USES, effort.search_work)
        state = sack.state[0]
        entries = sack.found[: state["n_entries"]]
        entries[:, 2] = self._order[useful[entries[:, 2]]]
        magnitude = (
            objects["profit"] @ objects["count"] + objects["fee"].sum() + self.bin_fees.max() * len(useful)
        )
        seconds = Work.pricing_call + Work.knapsack_step * int(state["work"])
        return Knapsacks(
            entries, self._bins["most"] + _ROUNDING * magnitude, not state["n_unsolved"], seconds
        )

    def _mark_segments(self, objects: np.ndarray) -> None:
        label = objects["labels"][:, self._segment]
        if label[-1] >= 0:
            objects["segment_end"] = np.searchsorted(label, label, side="right")
            is_first = label != np.append(-1, label[:-1])
            if self._segment == CLASS:
                objects["n_slots"] = is_first
            else:
                objects["toll"] = np.where(is_first, objects["fee"], 0)

    def _empty_table(self, n_objects: int, effort: Effort) -> tuple[Floats, Ints]:
        n_class_counts = 1 + self._n_slots if self._segment == CLASS else 1
        shape = (self._use.shape[1], n_objects + 1, n_class_counts)
        n_steps = max(_COARSEST_GRID, effort.table_cells // (shape[0] * shape[1] * shape[2]))
        n_steps = min(n_steps, effort.finest_grid)
        shift, width = _grid(tuple(self._capacity.max(axis=0).tolist()), n_steps)
        if len(self._table) < (n_cells := shape[0] * shape[1] * shape[2] * width):
            self._table = np.empty(n_cells)
        return self._table[:n_cells].reshape(*shape, width), np.array(shift)


@cache
def _grid(capacities: tuple[int, ...], n_steps: int) -> tuple[list[int], int]:
    shifts = [(capacity // (n_steps + 1)).bit_length() for capacity in capacities]
    return shifts, 1 + max(capacity >> shift for capacity, shift in zip(capacities, shifts, strict=True))


def _dimensions(objects: ItemKinds, bins: BinKinds) -> tuple[Ints, Ints]:
    """The size and each measure that can bind. Several also get their sum, a surrogate relaxation."""
    use, capacity = (
        np.column_stack([objects.size, objects.measures]),
        np.column_stack([bins.capacity, bins.limits]),
    )
    totals = np.minimum(use.T.astype(object) @ objects.count.astype(object), NO_LIMIT + 1).astype(np.int64)
    capacity = np.minimum(capacity, totals)
    binds = capacity.min(axis=0) < totals
    binds[0] = True
    use, capacity = use[:, binds], capacity[:, binds]
    if use.shape[1] > 1:
        weights = _SURROGATE_STEPS / np.maximum(capacity.max(axis=0), 1)
        summed = np.floor(np.minimum(use, capacity.max(axis=0)) @ weights * (1 - 1e-9)).astype(np.int64)
        use, capacity = (
            np.column_stack([use, summed]),
            np.column_stack([capacity, np.ceil(capacity @ weights).astype(np.int64)]),
        )
    return np.ascontiguousarray(use), np.ascontiguousarray(capacity)
