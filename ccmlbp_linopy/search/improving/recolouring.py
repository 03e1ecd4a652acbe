"""Packing from the top down, where conflicts decide how many top-level bins there are.

Annealing seldom saves such a bin, because an item that moves to another tree upsets a bin on every level.
So the items are first shared out among the top-level bins alone, which is graph colouring. The bins below
are chosen afterwards, while each item keeps its colour.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from itertools import count

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, Scaled
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.bounding.colours import least_colours
from ccmlbp_linopy.search.constructing.greedy import spread
from ccmlbp_linopy.search.improving.annealing import run_annealing
from ccmlbp_linopy.search.improving.draft import build_draft
from ccmlbp_linopy.search.parameters import Recolouring, Work
from ccmlbp_linopy.search.simple_bounds import most_volume


def suits_recolouring(scaled: Scaled, parameters: Recolouring) -> bool:
    is_plain = not len(scaled.optional_kinds) and bool((scaled.items.into_level == 1).all())
    is_dense = scaled.mean_rivals >= parameters.least_rivals
    return len(scaled.levels) > 1 and is_dense and is_plain and scaled.n_items <= parameters.most_items


class Recolourer:
    def __init__(self, board: Blackboard, rng: np.random.Generator) -> None:
        self._board, self._scaled, self._rng = board, board.scaled, rng
        self._parameters = board.parameters.recolouring
        self._most_volume = most_volume(board.scaled)[-1]
        self.n_vain_rounds = 0  # since the last one that lowered the best cost

    @property
    def is_promising(self) -> bool:
        """An item with fewer rivals than there are colours always finds one, so that needs no search."""
        return self._board.best is not None and self._scaled.mean_rivals >= len(self._board.best.kind[-1]) - 1

    def recolour(self) -> Iterator[float]:
        """The first round saves as many top-level bins as it can. That may be too many, so later rounds try
        one fewer than the best packing has, or else as many."""
        board, scaled, parameters = self._board, self._scaled, self._parameters
        fewest = max(1, least_colours(scaled))
        for turn in count(1):
            yield Work.idling
            assert board.best is not None
            n_steps = int(
                turn**0.5 * min(parameters.steps_per_item * scaled.n_items, parameters.most_first_steps)
            )
            n_colours, colouring = len(board.best.kind[-1]), None
            while n_colours > fewest and (fewer := (yield from self._colour(n_colours - 1, n_steps))):
                n_colours, colouring = len(fewer.kind[1]), fewer
                if turn > 1:
                    break
            if colouring is None:
                colouring = yield from self._colour(n_colours, n_steps)
            self.n_vain_rounds += 1
            if colouring is not None and (forest := (yield from self._nest(colouring, n_steps))):
                self._offer(forest)
                draft, schedule = build_draft(scaled, forest), board.parameters.improving.with_conflicts
                yield from run_annealing(draft, n_steps, schedule, self._rng, self._offer, board.best_cost)

    def _offer(self, forest: Forest) -> None:
        if forest.cost(self._scaled) < self._board.best_cost():
            self._board.offer(forest)
            self.n_vain_rounds = 0

    def _colour(self, n_colours: int, n_steps: int) -> Generator[float, None, Forest | None]:
        """The items straight in the largest top-level bins, whose room is in proportion to their capacities.
        None if no such packing is found."""
        top, volume = self._scaled.levels[-1], self._scaled.items.total_size
        stock = np.bincount(_largest(top, n_colours), minlength=len(top))
        shares = top.capacity / max(1.0, top.capacity @ stock.astype(float))
        room = np.minimum(shares * volume * self._parameters.room, self._most_volume).astype(np.int64)
        if room @ stock.astype(float) < volume:
            return None
        flat = replace(self._scaled, levels=(replace(top, capacity=room, count=stock),), n_groups=0)
        flat = replace(flat, items=replace(flat.items, group=np.full(len(flat.items), -1)))
        draft = build_draft(flat, spread(flat))
        yield Work.diver_set_up
        colouring, is_packed = yield from run_annealing(draft, n_steps, self._parameters.colouring, self._rng)
        return colouring if is_packed else None

    def _nest(self, colouring: Forest, n_steps: int) -> Generator[float, None, Forest | None]:
        """Anneal the order in which items of different colours conflict. Each colour starts in one bin of
        each level, of which the best packing shows that there are enough."""
        scaled, kind, colour = self._scaled, colouring.kind[0], colouring.parent[0]
        n_colours = len(colouring.kind[1])
        items = replace(scaled.items.take(kind), count=np.ones_like(kind), vertex=colour)
        coloured = replace(scaled, items=items, conflicts=np.column_stack(np.triu_indices(n_colours, 1)))
        rank = np.argsort(np.argsort(np.bincount(colour, items.size)))
        start = Forest(
            (np.arange(len(items)), *(_largest(bins, n_colours)[rank] for bins in scaled.levels)),
            (colour, *[np.arange(n_colours)] * (len(scaled.levels) - 1)),
        )
        draft = build_draft(coloured, start)
        forest, is_packed = yield from run_annealing(draft, n_steps, self._parameters.nesting, self._rng)
        return replace(forest, kind=(kind[forest.kind[0]], *forest.kind[1:])) if is_packed else None


def _largest(bins: BinKinds, n_bins: int) -> Ints:
    """The types of so many of the largest bins in stock, by rising capacity."""
    return np.repeat(np.arange(len(bins)), np.minimum(bins.count, n_bins))[-n_bins:]
