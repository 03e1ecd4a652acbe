"""What the bounding and the searching sides of `auto` share."""

import math
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.constructing.forests import empty_forest
from ccmlbp_linopy.search.parameters import DEFAULTS, Parameters
from ccmlbp_linopy.search.preprocess import Reduced
from ccmlbp_linopy.search.trees.contents import Contents, contents_for_trees
from ccmlbp_linopy.solvers.interface import Floats


@dataclass(eq=False)
class Candidate:
    """A selection that is cheaper than the best packing, and not yet known to be unpackable."""

    cost: int  # a bound on its packings: its bins, what it leaves, and with groups some more
    key: bytes
    selected: Scaled  # with the selection as its stock, and only the items that it packs
    n_annealed: int = 0
    exact_seconds: float = 0.0
    is_given_up: bool = False  # the exact search answered "unknown", so it holds the bound down for good


class Blackboard:
    def __init__(self, reduced: Reduced, tracker: Tracker, parameters: Parameters = DEFAULTS) -> None:
        self.parameters = parameters
        self.scaled = reduced.scaled
        self.tracker = tracker
        self.best: Forest | None = None  # over the kinds of `scaled`
        self.guide: Floats | None = None  # a fractional selection that is worth a try
        self.candidates: list[Candidate] = []  # cheapest first; replaced, never changed in place
        self.unfinished: Forest | None = None  # a completed start that breaks limits
        self.completed_start: Forest | None = None  # one that keeps them, as the tracker has it
        self.reduced = reduced
        self._refuted: set[bytes] = set()
        self._lock = threading.Lock()

    @cached_property
    def contents(self) -> Contents | None:
        return contents_for_trees(self.scaled, self.parameters.trees)

    def best_cost(self) -> float:
        """Like every cost and bound here, it is for `scaled`, and so without the fixed cost."""
        return math.inf if self.tracker.cost is None else self.tracker.cost - self.reduced.fixed_cost

    def raise_bound(self, bound: int) -> None:
        self.tracker.raise_bound(bound + self.reduced.fixed_cost)

    def _parts(self, selection: NDArray[Any]) -> tuple[list[NDArray[Any]], NDArray[Any]]:
        """The bins by level, and the number left of each kind of item."""
        *by_level, of_optional = np.split(selection, np.cumsum(list(map(len, self.scaled.levels))))
        left = np.zeros(len(self.scaled.items), selection.dtype)
        left[self.scaled.optional_kinds] = of_optional
        return by_level, left

    def guided_counts(self, rng: np.random.Generator) -> Ints:
        """The items that the guide packs, rounded at random."""
        assert self.guide is not None
        _, left = self._parts(self.guide)
        return self.scaled.items.count - np.floor(left + rng.uniform(0.01, 0.99, len(left))).astype(np.int64)

    def guided_stock(self, rng: np.random.Generator, margin: float) -> list[Ints] | None:
        """The guide and a margin, rounded at random so that each level keeps its count."""
        if self.guide is None:
            return None
        stock = []
        for part, bins in zip(self._parts(self.guide * (1 + margin))[0], self.scaled.levels, strict=True):
            totals = np.floor(np.cumsum(part) + rng.uniform(0.01, 0.99)).astype(np.int64)
            stock.append(np.minimum(np.diff(totals, prepend=0), bins.count))
        return stock if all(counts.any() for counts in stock) else None

    def offer(self, forest: Forest, restored: Forest | None = None) -> None:
        """The forest must have no empty bin. `restored` is the same packing over the original kinds."""
        with self._lock:
            if (cost := forest.cost(self.scaled)) < self.best_cost():
                self.best = forest
                self.candidates = [candidate for candidate in self.candidates if candidate.cost < cost]
                self.tracker.offer(restored or self.reduced.restore(forest))

    def propose(self, selection: Ints, bound: float) -> None:
        stock, left = self._parts(selection)
        selected = self.scaled.with_stock(stock)
        if len(self.scaled.optional_kinds):
            selected = selected.with_exactly(self.scaled.items.count - left)
        if selected.n_items == 0:
            self.offer(empty_forest(self.scaled))
            return
        lowest_level = selected.items.into_level[selected.items.count > 0].min()
        if not all(counts.any() for counts in stock[lowest_level - 1 :]):
            return
        cost = max(selected.stock_cost + self.scaled.cost_of_leaving(left), math.ceil(bound))
        key = selection.astype(np.min_scalar_type(self.scaled.n_items)).tobytes()
        with self._lock:
            if cost < self.best_cost() and key not in self._refuted:
                known = next((other for other in self.candidates if other.key == key), None)
                candidates = list(self.candidates)
                if known is None:
                    candidates.append(Candidate(cost, key, selected))
                else:
                    known.cost = min(known.cost, cost)
                self.candidates = sorted(candidates, key=lambda candidate: candidate.cost)

    @property
    def n_refuted(self) -> int:
        return len(self._refuted)

    def refute(self, candidate: Candidate) -> None:
        with self._lock:
            self._refuted.add(candidate.key)
            self.candidates = [other for other in self.candidates if other is not candidate]

    def forget_candidates(self) -> None:
        with self._lock:
            self.candidates = []

    def settle_bound(self, unlisted: float) -> None:
        """A cheaper packing would use a candidate, or a selection that costs at least `unlisted`."""
        with self._lock:
            self.prove(min([unlisted, *(candidate.cost for candidate in self.candidates[:1])]))

    def prove(self, bound: float) -> None:
        """No packing that is cheaper than the best costs less than this, which may be infinite."""
        bound = min(bound, self.best_cost())
        if bound == math.inf:
            self.tracker.infeasible = True
        else:
            self.raise_bound(math.ceil(bound))
