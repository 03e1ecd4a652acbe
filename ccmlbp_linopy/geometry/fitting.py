"""Whether one bin can hold all of some things: a layout, impossible, or unknown."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.geometry.bounds import most_of_one_kind
from ccmlbp_linopy.geometry.filling import Filler
from ccmlbp_linopy.geometry.kernels.measures import is_plainly_too_much, usable_turns
from ccmlbp_linopy.geometry.kernels.placing import Things, drop_at_random, settle
from ccmlbp_linopy.geometry.kernels.relations import NODE, ROUNDING, Tree, branch_on_relations
from ccmlbp_linopy.geometry.layout import Layout, empty_layout, support_ratio
from ccmlbp_linopy.geometry.products import Products, as_pillars
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, Room, Solids

_MOST_TO_DROP = 40
_MOST_TO_BRANCH = 40  # below the bits of a word
_FEW = 7  # so few things are branched on before anything else is tried at length
_N_PRODUCTS = 24
_FIRST_TURN = 1e-4  # the seconds that each method gets at first
_LONGEST_TURN = 1e-2

_SECONDS_PER_CALL = 2.5e-5
_SECONDS_PER_DROP_STEP = 1e-9
_SECONDS_PER_PRODUCT_STEP = 1e-9
_SECONDS_PER_BRANCH_STEP = 1e-9


class Fit(NamedTuple):
    """With no layout and not `impossible`, the answer is unknown.

    `impossible` also holds for all larger sets of the same solids.
    """

    layout: Layout | None
    impossible: bool
    work: float


def fit(room: Room, solids: Solids, counts: Ints, seconds: float, rng: np.random.Generator) -> Fit:
    """Work for about `seconds`. The quickest checks are made even with none."""
    question = Question(room, solids, counts, rng)
    if not question.is_answered:
        question.drop(_FIRST_TURN / 10)
    if not question.is_answered:
        question.measure(seconds / 10)
    turn = _FIRST_TURN
    while not question.is_answered:
        before = question.work
        question.branch(turn * (4 if question.n_things <= _FEW else 1))
        if not question.is_answered:
            question.drop(turn / 4)
        if not question.is_answered and (question.n_things > _FEW or turn > 4 * _FIRST_TURN):
            question.fill(turn)
        if question.work >= seconds or question.work == before:
            break
        turn = min(2 * turn, _LONGEST_TURN, max(_FIRST_TURN, (seconds - question.work) / 2))
    return Fit(question.layout, question.impossible, question.work)


class Question:
    """Each method goes on where it last stopped, for about the seconds that it is given."""

    def __init__(self, room: Room, solids: Solids, counts: Ints, rng: np.random.Generator) -> None:
        self._room, self._solids, self._rng = room, solids, rng
        self.layout: Layout | None = None
        self.impossible, self.work = False, _SECONDS_PER_CALL
        counts = np.asarray(counts, np.int64)
        kinds = counts.nonzero()[0]
        sides = solids.extents[kinds, 0]
        self._kinds = kinds = kinds[(-sides[:, 0] * sides[:, 1] * sides[:, 2]).argsort(kind="stable")]
        self._counts = counts[kinds]
        self.n_things = sum(self._counts.tolist())
        self._sides = np.array((*room.sides, *support_ratio(room)), np.int64)
        self._turns, self._n_turns = np.zeros((len(kinds), 6, 3), np.int64), np.empty(len(kinds), np.int64)
        if not self.n_things:
            self.layout = empty_layout()
            return
        if not usable_turns(
            np.ascontiguousarray(solids.extents), kinds, self._sides, self._turns, self._n_turns
        ):
            self.impossible = True
            return
        # What proofs take the things to be.
        self._hulls = self._turns if solids.top_load.any() else as_pillars(self._turns, room.sides[2])
        self.impossible = is_plainly_too_much(self._hulls, self._n_turns, self._counts, self._sides)
        self._things: Things | None = None
        self._attempt = self._depth = 0
        self._excess, self._spare = np.zeros((len(kinds), 6, 0)), np.zeros(0)
        self._tree: Tree | None = None
        self._fits_without_rules = False
        self._filling: Iterator[tuple[Layout | None, float]] | None = None

    @property
    def is_answered(self) -> bool:
        return self.impossible or self.layout is not None

    def _as_things(self) -> Things:
        if self._things is None:
            kinds, n = self._kinds, self.n_things
            self._things = Things(
                self._sides,
                self._turns,
                self._n_turns,
                self._solids.weight[kinds],
                self._solids.top_load[kinds],
                kind=np.arange(len(kinds)).repeat(self._counts),
                boxes=np.empty((n, 6), np.int64),
                order=np.empty(n, np.int64),
                scratch=np.empty(n),
            )
        return self._things

    def drop(self, seconds: float) -> None:
        """Try to drop the things into the room one by one."""
        if self.n_things > _MOST_TO_DROP or self._attempt > 20 * 4**self.n_things:
            return
        things, coordinates = self._as_things(), np.empty((2, 7 * self.n_things + 7), np.int64)
        seed = int(self._rng.random() * 2**31)
        is_found, self._attempt, steps = drop_at_random(
            things, coordinates, seed, self._attempt, int(seconds / _SECONDS_PER_DROP_STEP)
        )
        self.work += _SECONDS_PER_CALL / 3 + steps * _SECONDS_PER_DROP_STEP
        if is_found:
            self.layout = Layout(self._kinds[things.kind], things.boxes)

    def measure(self, seconds: float) -> None:
        """Try to refute by dual feasible functions, and keep the best for the branching."""
        most_steps = min(seconds / _SECONDS_PER_PRODUCT_STEP, 3e6, 100 * 3 ** min(self.n_things, 20))
        products = Products(self._sides, self._hulls, self._n_turns, self._counts, most_steps)
        best = products.best(self._counts, _N_PRODUCTS)
        self.work += _SECONDS_PER_CALL + products.steps * _SECONDS_PER_PRODUCT_STEP
        self._spare = 1 - best["total"]
        self.impossible = bool(self._spare[0] < -ROUNDING)
        commonest = int(self._counts.argmax())
        if not self.impossible and self._counts[commonest] > _FEW:
            most = most_of_one_kind(self._sides[:3], self._hulls[commonest], int(self._n_turns[commonest]))
            self.impossible = bool(self._counts[commonest] > most)
            self.work += _SECONDS_PER_CALL
        if not self.impossible:
            by_turn = products.by_turn(best)
            self._excess = (by_turn - by_turn.min(axis=2, keepdims=True)).transpose(1, 2, 0).copy()

    def branch(self, seconds: float) -> None:
        """Search all layouts, and keep the first that can be made to stand."""
        if self.n_things > _MOST_TO_BRANCH:
            return
        things, end = self._as_things(), self.work + seconds
        self._tree = self._tree or self._new_tree()
        found = np.empty((self.n_things, 6), np.int64)
        while self._depth >= 0 and self.work < end:
            most_steps = 1 + int((end - self.work) / _SECONDS_PER_BRANCH_STEP)
            is_found, self._depth, steps = branch_on_relations(self._tree, self._depth, found, most_steps)
            self.work += _SECONDS_PER_CALL / 5 + steps * _SECONDS_PER_BRANCH_STEP
            if is_found:
                self._fits_without_rules = True
                found[:, DX:] = self._turns[things.kind, found[:, DX]]
                self.work += _SECONDS_PER_CALL / 5 + 6e-8 * self.n_things**2
                if settle(things, found):
                    self.layout = Layout(self._kinds[things.kind], things.boxes)
                    return
        self.impossible = self._depth < 0 and not self._fits_without_rules

    def _new_tree(self) -> Tree:
        n, turns = self.n_things, self._turns
        is_new = np.ones(len(turns), bool)  # kinds that have the same turns count as one
        is_new[1:] = (turns[1:] != turns[:-1]).any(axis=(1, 2))
        depth = n * (n + 1) // 2 + 2
        tree = Tree(
            self._sides,
            self._hulls[is_new],
            self._n_turns[is_new],
            kind=(is_new.cumsum() - 1).repeat(self._counts),
            nodes=np.empty(depth, NODE),
            lead=np.empty((depth, 3, n + 1, n + 1), np.int64),
            size=np.zeros((n + 1, 4), np.int64),
            in_line=np.empty((3, n + 1), np.int64),
            excess=self._excess[is_new],
            spare=np.empty((n + 1, len(self._spare))),
        )
        tree.nodes[0], tree.lead[0, :, 0, 0], tree.spare[0] = (0, -1), 0, self._spare
        self.work += _SECONDS_PER_CALL
        return tree

    def fill(self, seconds: float) -> None:
        """Try the search for the fullest load."""
        if self._filling is None:
            solids, counts = self._solids.take(self._kinds), self._counts
            no_amounts = np.zeros((len(counts), 0), np.int64)
            filler = Filler(self._room, solids, counts, no_amounts, np.zeros(0, np.int64), self._rng)
            self._filling = filler.search(counts, solids.volume.astype(float))
        end = self.work + seconds
        for layout, work in self._filling:
            self.work += work
            if layout is not None and len(layout.kind) == self.n_things:
                self.layout = Layout(self._kinds[layout.kind], layout.boxes)
            if self.layout is not None or self.work >= end:
                return
