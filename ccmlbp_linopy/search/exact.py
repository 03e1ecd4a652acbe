"""Settle whether a selection of bins can be packed: find a packing, or prove that there is none."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.limits import MAX_TOTAL_SIZE
from ccmlbp_linopy.problem.scaled import NO_CLASS, ItemKinds, Scaled
from ccmlbp_linopy.search.exact_state import packing_found, start_search
from ccmlbp_linopy.search.kernels.exact import IMPOSSIBLE, OPEN, advance
from ccmlbp_linopy.solvers.interface import Floats

Attempt = Generator[float, None, Forest | None]  # yields the work done; returns None if impossible

_FAILURE_SLOTS = 2**18
_MOST_BINS_IN_TREES = 1000
_MOST_REMEMBERED_ITEMS = 2_000_000
_SECONDS_PER_STEP = 3e-8
_SECONDS_PER_STEP_AND_ITEM = 1e-9
_SECONDS_PER_SLICE = 0.002
_SECONDS_PER_TURN = 0.008
_SECONDS_TO_SET_UP = 3e-4


def is_within_reach(selected: Scaled) -> bool:
    """Whether the capacities add up in 64 bits, and no single step would hold up the time limit."""
    has_trees = selected.n_classes > 0 and len(selected.levels) > 1
    if has_trees and selected.levels[0].count.sum() > _MOST_BINS_IN_TREES:
        return False
    return all(bins.capacity @ bins.count.astype(float) <= 3 * MAX_TOTAL_SIZE for bins in selected.levels)


class ExactPacker:
    """For the selections of one instance. Its attempts share their memory, so they run on one thread."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._failures = np.zeros((_FAILURE_SLOTS, 2), np.uint64)
        self._salts = count(1)
        self._single_levels: dict[tuple[int, bytes, bytes], Forest | None] = {}

    def attempt(self, selected: Scaled) -> Attempt:
        """`selected` has the selection as its stock. None means that no packing uses all those bins."""
        if selected.n_classes and len(selected.levels) > 1:
            return (yield from self._race(selected, self._one_level(selected, 0)))
        # Without classes, the levels do not interact. The small, upper ones go first.
        parts: list[Forest] = []
        for index in reversed(range(len(selected.levels))):
            if (part := (yield from self._one_level(selected, index))) is None:
                return None
            parts.insert(0, part)
        kinds = (parts[0].kind[0], *(part.kind[1] for part in parts))
        return Forest(kinds, tuple(part.parent[0] for part in parts))

    def _one_level(self, selected: Scaled, index: int) -> Attempt:
        """Neighbouring selections differ on few levels, so the answers are kept."""
        below, bins = selected.kinds[index], selected.levels[index]
        key = (index, below.count.tobytes(), bins.count.tobytes())
        if key not in self._single_levels:
            items = (
                ItemKinds(below.size, below.count, below.measures, *[np.full(len(below), NO_CLASS)] * 5)
                if index
                else below
            )
            answer = yield from self._race(replace(selected, items=items, levels=(bins,)), None)  # type: ignore[arg-type]
            if len(self._single_levels) * selected.n_items > _MOST_REMEMBERED_ITEMS:
                self._single_levels.clear()
            self._single_levels[key] = answer
        return self._single_levels[key]

    def _race(self, selected: Scaled, relaxation: Attempt | None) -> Attempt:
        """One search runs to its end, small bins first. Its time depends wildly on the order of the bins,
        so short searches in other orders take turns with it, as does a relaxation that may refute it."""
        steady = self._search(selected, [bins.size + 1e-3 * bins.capacity for bins in selected.levels])
        for turn in count(1):
            seconds = _SECONDS_PER_TURN * (turn & -turn)
            if relaxation is not None:
                is_over, forest = yield from _run_for(relaxation, seconds / 8)
                if is_over and forest is None:
                    return None
                relaxation = None if is_over else relaxation
            sign = -1 if turn % 3 == 0 else 1
            ranks = [sign * b.capacity * self._rng.lognormal(0, 0.3, len(b)) for b in selected.levels]
            for search in (steady, self._search(selected, ranks)):
                is_over, forest = yield from _run_for(search, seconds)
                if is_over:
                    return forest
        raise AssertionError

    def _search(self, selected: Scaled, ranks: Sequence[Floats]) -> Attempt:
        search = start_search(selected, ranks, self._failures, next(self._salts))
        yield _SECONDS_TO_SET_UP + 1e-6 * len(search.units)
        if (search.levels["slack"] < 0).any():
            return None
        seconds_per_step = _SECONDS_PER_STEP + _SECONDS_PER_STEP_AND_ITEM * selected.n_items
        n_steps = 1 + int(_SECONDS_PER_SLICE / seconds_per_step)
        while (verdict := advance(search, n_steps)) == OPEN:
            yield n_steps * seconds_per_step
        return None if verdict == IMPOSSIBLE else packing_found(search, selected)


def _run_for(attempt: Attempt, seconds: float) -> Generator[float, None, tuple[bool, Forest | None]]:
    try:
        while seconds > 0:
            seconds -= (work := next(attempt))
            yield work
    except StopIteration as end:
        return True, end.value
    return False, None
