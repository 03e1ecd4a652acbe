"""Settle whether a selection of bins can be packed: find a packing, or prove that there is none."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import replace
from enum import Enum, auto
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.limits import MAX_TOTAL_COST, MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.rules import GROUPS, INTO_LEVEL, Reduction
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.exact.kernels.arrays import Search
from ccmlbp_linopy.search.exact.kernels.depth_first import IMPOSSIBLE, OPEN, advance
from ccmlbp_linopy.search.exact.nesting import Nesting, places_in_stock
from ccmlbp_linopy.search.exact.state import packing_found, start_search
from ccmlbp_linopy.search.exact.wrapping import unwrap, wrap_loose_items
from ccmlbp_linopy.search.parameters import (
    DEFAULTS,
    Exact,
    Work,
)
from ccmlbp_linopy.search.patterns.cover import MOST_OBJECTS
from ccmlbp_linopy.search.patterns.diving import Diver
from ccmlbp_linopy.search.preprocess import with_labels_in_use
from ccmlbp_linopy.search.scheduling import run_for

_MOST_BINS = 1000  # on level 1, for a depth-first search; ordering them takes quadratic time
_MOST_LABEL_CELLS = 5_000_000  # bins times groups and vertices


class NoPacking(Enum):
    REFUTED = auto()  # it is proven that no packing uses all those bins
    UNKNOWN = auto()  # the attempt gave up, which proves nothing


Attempt = Generator[float, None, Forest | NoPacking]  # it yields the work done


def is_within_reach(selected: Scaled) -> bool:
    """Whether the capacities add up in 64 bits, and no single step would hold up the time limit."""
    if not _is_separable(selected):
        selected = wrap_loose_items(selected)
        if selected.levels[0].count.sum() > _MOST_BINS:
            return False
    n_bins = sum(int(bins.count.sum()) for bins in selected.levels)
    if n_bins * (selected.n_groups + selected.n_vertices) > _MOST_LABEL_CELLS:
        return False
    return all(bins.capacity @ bins.count.astype(float) <= 3 * MAX_TOTAL_SIZE for bins in selected.levels)


class ExactPacker:
    """For the selections of one instance. Its attempts share their memory, so they run on one thread.

    `to_beat` matters with groups, where the bins alone do not fix the cost.
    """

    def __init__(
        self,
        solver: str,
        rng: np.random.Generator,
        to_beat: Callable[[], float],
        parameters: Exact = DEFAULTS.exact,
    ) -> None:
        self._parameters = parameters
        self._solver, self._rng, self._to_beat = solver, rng, to_beat
        self._failures = np.zeros((2, self._parameters.failure_slots, 2), np.uint64)
        self._salts = count(1)
        self._n_packed = self._n_refuted = 0  # of the races that were not trivial
        self._single_levels: dict[tuple[int, bytes, bytes], Forest | NoPacking] = {}

    def attempt(self, selected: Scaled) -> Attempt:
        """`selected` has the selection as its stock."""
        if not is_within_reach(selected):
            return NoPacking.UNKNOWN
        if len(selected.levels) == 1:
            return (yield from self._race(selected, self._filling_salt(selected), self._dive(selected)))
        if _is_separable(selected):
            return (yield from self._level_by_level(selected))
        wrapped = wrap_loose_items(selected)
        nesting = Nesting(wrapped, self._parameters.bins_nested_anew)
        relaxation = self._level_by_level(selected, nesting if wrapped is selected else None)
        answer = yield from self._race(wrapped, self._filling_salt(selected), None, relaxation, nesting)
        return unwrap(answer, selected) if isinstance(answer, Forest) else answer

    def _level_by_level(self, selected: Scaled, nesting: Nesting | None = None) -> Attempt:
        """A relaxation, unless the levels do not interact. The small, upper ones go first."""
        parts: list[Forest] = []
        for level in range(len(selected.levels), 0, -1):
            part = yield from self._one_level(selected, level)
            if part is NoPacking.REFUTED:
                return part
            if part is NoPacking.UNKNOWN:
                continue  # a lower level may still be refuted
            parts.insert(0, part)
            if nesting is not None:
                nesting.suggest(level, part)
        return _stacked(parts, selected) if len(parts) == len(selected.levels) else NoPacking.UNKNOWN

    def _one_level(self, selected: Scaled, level: int) -> Attempt:
        """Neighbouring selections differ on few levels, so the answers are kept."""
        objects, bins = selected.objects(level), selected.levels[level - 1]
        key = (level, objects.count.tobytes(), bins.count.tobytes())
        if key not in self._single_levels:
            alone = replace(
                selected.without(GROUPS).without(INTO_LEVEL),
                items=replace(
                    objects, group=np.full(len(objects), -1), into_level=np.ones(len(objects), np.int64)
                ),
                levels=(replace(bins, group_cost=np.zeros_like(bins.cost)),),
                n_groups=0,
            )
            answer = yield from self._race(with_labels_in_use(alone), next(self._salts), self._dive(alone))
            if len(self._single_levels) * selected.n_items > self._parameters.most_remembered_items:
                self._single_levels.clear()
            self._single_levels[key] = answer
        return self._single_levels[key]

    def _race(
        self,
        selected: Scaled,
        filling_salt: int,
        heuristic: Attempt | None,
        relaxation: Attempt | None = None,
        nesting: Nesting | None = None,
    ) -> Attempt:
        """One search runs to its end, small bins first. Its time depends wildly on the order of the bins,
        so short searches in other orders take turns with it. So do a heuristic, whose failure proves
        nothing, and a relaxation, whose success proves nothing."""
        parameters = self._parameters
        steady = self._steady(selected, filling_salt)
        is_large = selected.n_items > parameters.items_for_diving_first
        for turn in count(1):
            seconds = parameters.seconds_per_turn * (turn & -turn)  # its lowest bit: 1, 2, 1, 4, ...
            # Where the steady search has been refuting, it is quicker than setting up the relaxation.
            if relaxation is not None and (turn > 1 or self._steady_share() < 1):
                share = (
                    parameters.suggesting_share
                    if nesting and nesting.is_wanting
                    else parameters.relaxation_share
                )
                is_over, answer = yield from run_for(relaxation, seconds * share)
                if answer is NoPacking.REFUTED:
                    return answer
                relaxation = None if is_over else relaxation
            if heuristic is not None and (is_large or turn > 1):
                share = parameters.diving_share * (parameters.diving_lead if is_large else 1)
                is_over, answer = yield from run_for(heuristic, seconds * share)
                if isinstance(answer, Forest):
                    return answer
                heuristic = None if is_over else heuristic
            if selected.levels[0].count.sum() > _MOST_BINS:
                if heuristic is None:
                    return NoPacking.UNKNOWN
                yield 0
                continue
            _, answer = yield from run_for(steady, seconds * self._steady_share())
            if answer is None:
                answer = yield from self._restart(selected, filling_salt, nesting, turn, seconds)
            if answer is NoPacking.UNKNOWN and turn > 1 and nesting and nesting.has_trees_to_keep:
                _, packing = yield from run_for(
                    self._refill(selected, nesting), seconds * parameters.refilling_share
                )
                answer = packing or answer
            if answer is not NoPacking.UNKNOWN:
                if turn > 1 or nesting is not None:
                    self._n_packed += isinstance(answer, Forest)
                    self._n_refuted += answer is NoPacking.REFUTED
                return answer
        raise AssertionError

    def _steady(self, selected: Scaled, filling_salt: int) -> Attempt:
        ranks = [bins.size + 1e-3 * bins.capacity for bins in selected.levels]
        search = start_search(selected, ranks, self._failures, next(self._salts), filling_salt)
        return (yield from self._advance(search, selected))

    def _restart(
        self, selected: Scaled, filling_salt: int, nesting: Nesting | None, turn: int, seconds: float
    ) -> Attempt:
        """A short search, with the bins in a random order."""
        search = self._shuffled_search(selected, filling_salt, turn)
        is_restricted = nesting is not None and nesting.impose(search, self._rng)
        _, answer = yield from run_for(self._advance(search, selected), seconds)
        if nesting is not None:
            nesting.learn(search)
            nesting.learn_trees(search, self._rng)
        if answer is None or (answer is NoPacking.REFUTED and is_restricted):
            return NoPacking.UNKNOWN
        return answer

    def _refill(self, selected: Scaled, nesting: Nesting) -> Generator[float, None, Forest]:
        """Short searches that keep most of the finished trees, until one finds a packing. What fails with
        items held in place may not fail without, so each has a memory of its own."""
        while True:
            search = self._shuffled_search(selected, next(self._salts), int(self._rng.integers(3)))
            nesting.impose_trees(search, self._rng)
            _, answer = yield from run_for(
                self._advance(search, selected), self._parameters.seconds_per_refill
            )
            if isinstance(answer, Forest):
                return answer
            nesting.learn_trees(search, self._rng)

    def _shuffled_search(self, selected: Scaled, filling_salt: int, turn: int) -> Search:
        sign = -1 if turn % 3 == 0 else 1
        ranks = [
            sign * bins.capacity * self._rng.lognormal(0, self._parameters.order_noise, len(bins))
            for bins in selected.levels
        ]
        return start_search(selected, ranks, self._failures, next(self._salts), filling_salt)

    def _steady_share(self) -> float:
        """Restarts find packings and the steady search refutes, so the shares follow the verdicts so far."""
        share = self._parameters.steady_share * (3 + self._n_refuted) / (3 + self._n_packed)
        return min(self._parameters.most_steady_share, share)

    def _filling_salt(self, selected: Scaled) -> int:
        """All selections share their failures, unless each has a budget of its own for groups."""
        return next(self._salts) if selected.n_groups else 0

    def _budget(self, selected: Scaled) -> int:
        """The most that may be paid for groups."""
        return int(min(self._to_beat() - 1 - selected.stock_cost, MAX_TOTAL_COST)) if selected.n_groups else 0

    def _dive(self, selected: Scaled) -> Attempt:
        if len(selected.items) <= MOST_OBJECTS:
            diver = Diver(selected, self._solver, self._rng)
            for step in diver.dives(lambda: selected.stock_cost + self._budget(selected) + 1):
                if not isinstance(step, Forest):
                    yield step
                elif step.cost(selected) <= selected.stock_cost + self._budget(selected):
                    return step
        return NoPacking.UNKNOWN

    def _advance(self, search: Search, selected: Scaled) -> Attempt:
        yield Work.exact_set_up + Work.exact_set_up_per_node * len(search.nodes)
        if (search.levels["slack"] < 0).any():
            return NoPacking.REFUTED
        seconds_per_step = Work.exact_step + Work.exact_step_per_item * selected.n_items
        n_steps = 1 + int(self._parameters.seconds_per_slice / seconds_per_step)
        while True:
            search.state["budget"] = self._budget(selected)
            if (verdict := advance(search, n_steps)) != OPEN:
                return NoPacking.REFUTED if verdict == IMPOSSIBLE else packing_found(search, selected)
            yield n_steps * seconds_per_step


def _is_separable(selected: Scaled) -> bool:
    return len(selected.levels) == 1 or selected.allows(Reduction.PACK_LEVELS_APART)


def _stacked(parts: Sequence[Forest], selected: Scaled) -> Forest:
    """One forest from a packing of each level. Equal bins can stand in for each other."""
    items, item_parents, kinds, parents = [], [], [], []
    for level, (part, bins) in enumerate(zip(parts, selected.levels, strict=True), start=1):
        kind, n_below = part.kind[0], len(selected.levels[level - 2]) if level > 1 else 0
        parent = places_in_stock(part.kind[1], bins.count)[part.parent[0]]
        items.append(np.flatnonzero(selected.items.into_level == level)[kind[kind >= n_below] - n_below])
        item_parents.append(parent[kind >= n_below])
        kinds.append(np.repeat(np.arange(len(bins)), bins.count))
        if level > 1:
            parents.append(parent[kind < n_below][np.argsort(kind[kind < n_below], kind="stable")])
    item_kind = np.concatenate(items)
    return Forest(
        (item_kind, *kinds), (np.concatenate(item_parents), *parents), selected.items.into_level[item_kind]
    )
