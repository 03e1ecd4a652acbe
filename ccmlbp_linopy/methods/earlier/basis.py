"""The earlier plans that a solve was given, and what they ask of its answer."""

from dataclasses import replace
from fractions import Fraction
from functools import cache

from ccmlbp_linopy.files.notes import note, pass_on
from ccmlbp_linopy.methods.earlier.matching import copy_numbers, is_whole, match
from ccmlbp_linopy.methods.earlier.plan import plan_to_keep, plan_to_start_from
from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Unit
from ccmlbp_linopy.problem.scaled import MUST_GO, Ints
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.verifier import verify

KEPT_NOTE = "keep: the bound and the status are for the plan as it is kept; packing afresh may be cheaper"


class Basis:
    """A plan to keep, a plan to start from, both or neither."""

    def __init__(self, instance: Instance, start: object, keep: object) -> None:
        self._instance = instance
        self._match = cache(match)  # an answer is first checked, and then numbered
        self._kept = None if keep is None else plan_to_keep(keep, instance)
        self._start = None if start is None else plan_to_start_from(start, instance)
        if self._start and not self.is_kept_in(self._start.forest):
            note("start", "it changes the plan that is to be kept, so the search starts without it")
            self._start = None

    @property
    def start(self) -> Forest | None:
        return self._start.forest if self._start else None

    def added_to(self, request: Request) -> Request:
        if self._kept:
            return replace(request, start=self._kept.forest, keep=True)
        return replace(request, start=self.start)

    def is_kept_in(self, forest: Forest) -> bool:
        kept = self._kept
        return kept is None or is_whole(kept.forest, self._match(kept.forest, forest, True))

    def note_what_is_proven(self) -> None:
        if self._kept:
            pass_on(KEPT_NOTE)

    def offer_start(self, tracker: Tracker) -> None:
        """After the method, whatever use that has made of it. At equal cost, the plan stays as it was."""
        forest, scaled = self.start, tracker.scaled
        if forest is None or forest.left(scaled)[scaled.items.cost_if_left == MUST_GO].any():
            return
        cost = forest.cost(scaled) * scaled.cost_unit
        if self._instance.variant:
            cost = Fraction(verify(self._instance, forest.to_packing(self._instance)).cost)
            tracker.refine_unit(cost)
        if tracker.cost is None or cost <= tracker.cost * tracker.cost_unit:
            tracker.put(forest, cost // tracker.cost_unit, tracker.bound)

    def numbering(self, forest: Forest) -> tuple[list[Ints] | None, dict[Unit, int]]:
        """The copy numbers of a packing's things, and the dock's numbers of the bins that had one."""
        earlier = self._kept or self._start
        if earlier is None or self._instance.variant == "precedences":  # there, copies give the order
            return None, {}
        found = self._match(earlier.forest, forest, earlier is self._kept)
        copies = []
        numbers: dict[Unit, int] = {}
        for kind, rows, pairs in zip(forest.kind, earlier.rows, found, strict=True):
            copies.append(copy_numbers(kind, {new: rows[old].copy for old, new in pairs.items()}))
            numbers |= {unit: earlier.numbers[unit] for old in pairs if (unit := rows[old][:3])[0] > 0}
        return copies, numbers
