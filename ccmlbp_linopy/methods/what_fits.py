"""Any method as one that leaves the least size behind, and then pays the least.

The lines that fit nowhere are set aside, and the others are first tried whole. If that fails, the method is
run twice more with a `cost_if_left` on them: once with free bins, for the least size, and once for the cost.
Lines that have a `cost_if_left` of their own stay optional at that cost, and do not count as size left.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.methods.method import Choice, Method, Request
from ccmlbp_linopy.problem.amounts import format_amount
from ccmlbp_linopy.problem.diagnosis import explain_infeasible, hopeless_lines
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Bin, Instance, Item, size_unit
from ccmlbp_linopy.problem.result import Refuted
from ccmlbp_linopy.problem.scaled import MUST_GO
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.constructing.forests import empty_forest
from ccmlbp_linopy.search.simple_bounds import simple_bound

_SHARE_TO_FIND_A_WHOLE_PACKING = 0.4  # of the time that is left, as is the next
_SHARE_FOR_THE_SIZE = 0.7
_MOST_PENALTY_IN_ALL = 2**50  # so that all the costs add up exactly in a double
_MOST_PENALTY_PAID = 10**9  # so that a solver still tells one unit of cost from the next
_GRAINS = 100_000


def what_fits_method(choose: Choice, instance: Instance, request: Request, known: Forest | None) -> Method:
    """`known` is a packing that the answer must be no worse than."""
    plain = choose(instance, request)

    def run(tracker: Tracker) -> None:
        if plain.problem is None and instance.variant is None:
            _Stages(choose, instance, request, tracker).run(known)
            return
        plain.run(tracker)
        if tracker.infeasible:
            raise UnsupportedError(
                "the order does not fit whole, and items cannot be left under a variant or under a spec's "
                "own rules and costs; give the lines a `cost_if_left` instead"
            )

    return Method(run, problem=plain.problem, diagnoses=True)


class _Stages:
    """The *shortfall* of a packing is the size that it leaves, in the whole numbers of `_weights`."""

    def __init__(self, choose: Choice, instance: Instance, request: Request, tracker: Tracker) -> None:
        self._choose, self._request, self._tracker = choose, request, tracker
        self._as_given = self._instance = instance  # the second loses the lines that fit nowhere
        self._weights: list[int] = [0] * len(instance.items)
        self._shortfall = math.inf  # of the tracker's best packing
        self._least_shortfall = 0  # proven

    def run(self, known: Forest | None) -> None:
        tracker, instance = self._tracker, self._instance
        if reason := explain_infeasible(instance):
            hopeless = hopeless_lines(instance, lambda: tracker.elapsed > 0.1 * tracker.time_limit)
            if hopeless:
                items = [
                    replace(item, quantity=0) if item.name in hopeless else item for item in instance.items
                ]
                self._instance = instance = replace(instance, items=items)
                reason = explain_infeasible(instance)
        self._weights, unit = _weights(instance.items)
        if known is not None:
            self._offer(known)
        if reason or self._try_whole():
            self._least_shortfall = min(filter(None, self._weights), default=0)
        if self._shortfall > 0:
            self._offer(self._request.start or empty_forest(tracker.scaled))
            if self._shortfall > self._least_shortfall and not tracker.finished:
                self._minimise_size()
            if not tracker.finished:
                self._minimise_cost()
            if not tracker.proven:
                least_cost = _cost_of_room(instance, most_left=int(self._shortfall) * unit)
                tracker.raise_bound(least_cost // tracker.cost_unit)

        if self._shortfall < self._least_shortfall:
            tracker.failure = f"{Refuted.CLAIM} that more must be left than one packing leaves"
        elif self._shortfall > self._least_shortfall:
            tracker.is_first_aim_open = True
            doubt = (int(self._shortfall) - self._least_shortfall) * unit
            tracker.message = (
                f"another packing might leave less behind, by a size of up to {_spelt(doubt, instance)}"
            )

    def _try_whole(self) -> bool:
        """It has all the time, unless it finds no packing in its share. Returns whether there is none."""
        tracker = self._tracker

        def bound_if_whole(side: Tracker) -> int | None:
            if self._shortfall > 0 or side.bound is None:
                return None
            return side.bound * side.cost_unit // tracker.cost_unit

        patience = _SHARE_TO_FIND_A_WHOLE_PACKING * tracker.remaining if self._shortfall > 0 else math.inf
        return self._solve(self._instance, tracker.remaining, bound_if_whole, patience).infeasible

    def _minimise_size(self) -> None:
        instance, weights = self._instance, self._weights
        rate = min(Fraction(1), Fraction(_MOST_PENALTY_IN_ALL, self._total(weights)))
        items = [
            replace(item, cost_if_left=int(rate * w)) for item, w in zip(instance.items, weights, strict=True)
        ]
        bins = [replace(bin_, cost=0, cost_per_group=0) for bin_ in instance.bins]
        seconds = _SHARE_FOR_THE_SIZE * self._tracker.remaining
        side = self._solve(replace(instance, items=items, bins=bins), seconds, lambda _: None)
        self._tracker.infeasible = side.infeasible
        self._least_shortfall = max(
            self._least_shortfall, math.ceil((side.bound or 0) * side.cost_unit / rate)
        )

    def _minimise_cost(self) -> None:
        """Lagrangian relaxation of "leave no more than the best packing does".

        If each unit of shortfall is charged at most `rate`, a packing that leaves no more than ours pays at
        most `rate` times our shortfall for it. So a bound, less that amount, is one on its real cost. At a
        rate above our cost, leaving more never pays, and the bound can be tight.
        """
        tracker, instance, shortfall = self._tracker, self._instance, int(self._shortfall)
        scaled = tracker.scaled
        assert tracker.cost is not None
        weights = [weight if weight <= shortfall else 0 for weight in self._weights]  # the others must go
        rate = min(
            Fraction(tracker.cost + 1),
            Fraction(_MOST_PENALTY_PAID, max(1, shortfall)),
            Fraction(_MOST_PENALTY_IN_ALL, max(1, self._total(weights))),
        )
        # All of these are in the tracker's unit of cost.
        items, own_costs = [], scaled.items.cost_if_left.tolist()
        for item, weight, own_cost in zip(instance.items, weights, own_costs, strict=True):
            if weight:
                items.append(replace(item, cost_if_left=int(rate * weight)))
            else:
                items.append(item if own_cost == MUST_GO else replace(item, cost_if_left=own_cost))
        fixed, fees = scaled.by_type("cost").tolist(), scaled.by_type("group_cost").tolist()
        costs = zip(instance.bins, fixed, fees, strict=True)
        bins = [replace(bin_, cost=cost, cost_per_group=fee) for bin_, cost, fee in costs]

        def real_bound(side: Tracker) -> int:
            return max(0, int((side.bound or 0) * side.cost_unit) - int(rate * int(self._shortfall)))

        side = self._solve(replace(instance, items=items, bins=bins), tracker.remaining, real_bound)
        tracker.infeasible = side.infeasible

    def _solve(
        self,
        restated: Instance,
        seconds: float,
        bound_of: Callable[[Tracker], int | None],
        patience: float = math.inf,
    ) -> Tracker:
        """The restated order has the same rows, so its packings are packings of ours."""
        tracker, request = self._tracker, self._request

        def report(_: object = None) -> None:
            if side.best is not None:
                self._offer(side.best)
            if (bound := bound_of(side)) is not None:
                tracker.raise_bound(bound)

        scaled = tracker.scaled if restated is self._as_given else scale(restated)
        side = tracker.for_side_solve(scaled, seconds, report)
        side.patience = patience
        if not request.keep and tracker.best is not None and len(tracker.best.kind[0]):
            request = replace(request, start=tracker.best)
        self._choose(restated, request).run(side)
        report()
        tracker.take_record(side)
        if side.infeasible:
            tracker.message = None
        return side

    def _offer(self, forest: Forest) -> None:
        """Of equal packings the later is kept, because a method tidies its last one."""
        tracker = self._tracker
        left = forest.left(tracker.scaled)
        shortfall = sum(self._weights[line] * int(left[line]) for line in np.flatnonzero(left).tolist())
        cost = forest.cost(tracker.scaled)
        if (shortfall, cost) <= (self._shortfall, tracker.cost or 0):
            self._shortfall = shortfall
            tracker.put(forest, cost, tracker.bound)

    def _total(self, weights: Sequence[int]) -> int:
        return sum(weight * item.quantity for weight, item in zip(weights, self._instance.items, strict=True))


def _weights(items: Sequence[Item]) -> tuple[list[int], Fraction]:
    """What leaving one unit of each line counts, and the size that a weight of 1 stands for.

    A unit of size 0 counts 1, and all of those together count less than any size. Otherwise an order that has
    only weights would be left whole.
    """
    must_go = [item for item in items if item.quantity and item.cost_if_left is None]
    sizes = {size: Fraction(size) for size in {item.size for item in must_go}}
    denominator = math.lcm(*(size.denominator for size in sizes.values()))
    unit = Fraction(math.gcd(*(int(size * denominator) for size in sizes.values())) or 1, denominator)
    unit /= 1 + sum(item.quantity for item in must_go if item.size == 0)
    by_size = {size: max(1, int(exact / unit)) for size, exact in sizes.items()}
    return [by_size[item.size] if item.quantity and item.cost_if_left is None else 0 for item in items], unit


def _cost_of_room(instance: Instance, most_left: Fraction) -> Fraction:
    """A bound for when the size left is far from proven: bins must have room for all the rest of it.

    That size is taken as sand, under no rule, and the capacities are rounded up to whole grains.
    """
    boxed = [item for item in instance.items if item.into_level == 1 and item.cost_if_left is None]
    grain = (sum(Fraction(item.size) * item.quantity for item in boxed) - most_left) / _GRAINS
    if grain <= 0:
        return Fraction(0)
    bins = []
    for bin_ in instance.bins:
        room = min(math.ceil(Fraction(bin_.capacity) / grain), _GRAINS) if bin_.level == 1 else bin_.capacity
        bins.append(Bin(bin_.level, bin_.name, room, bin_.size, bin_.cost, bin_.available))
    try:
        scaled = scale(Instance([Item("sand", 1, quantity=_GRAINS)], bins))
    except UnsupportedError:  # so many bins as there are grains would cost too much to add up
        return Fraction(0)
    return simple_bound(scaled) * scaled.cost_unit


def _spelt(size: Fraction, instance: Instance) -> str:
    """Rounded up, and with its unit if the items have only one."""
    text = format_amount(Fraction(math.ceil(size * 10**6), 10**6))
    unit, *others = {size_unit(instance, item.into_level) for item in instance.items}
    return f"{text} {unit}" if unit and not others else text
