"""The dynamic program, level by level, with as few resources as will do.

It first ignores tares and the stock, which gives a bound. If its packing breaks a limit, it runs again and
tracks those that were broken (decremental state-space relaxation). If not, that packing is optimal.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints, Scaled
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.constructing.forests import nested_measures
from ccmlbp_linopy.search.parameters import Subsets, Work
from ccmlbp_linopy.search.subsets.contents import AllContents
from ccmlbp_linopy.search.subsets.kernels.fronts import (
    COST,
    FIRST_AMOUNT,
    NONE,
    SEVERAL,
    SIZE,
    STATE,
    Level,
    make_fronts,
)

_STEPS_PER_SLICE = 1_000_000


class _TooManyWaysError(Exception):
    pass


@dataclass
class Tracked:
    """The resources of a way after its cost and its size: first these tares, then these counts of bins."""

    measures: list[int] = field(default_factory=list)
    types: list[int] = field(default_factory=list)  # counted through all levels

    def __len__(self) -> int:
        return len(self.measures) + len(self.types)


def suits_subsets(scaled: Scaled, parameters: Subsets) -> bool:
    """Where many types are scarce, it would track one after another and then give up."""
    n_contents, stock = math.prod((scaled.items.count + 1).tolist()[:64]), scaled.by_type("count")
    is_small = n_contents <= parameters.most_contents and len(stock) <= parameters.most_types
    return is_small and int((stock == 1).sum()) <= parameters.most_single_bins


def solve_by_subsets(board: Blackboard) -> Iterator[float]:
    """Settles the order, unless there are too many ways or too many resources to track."""
    scaled, parameters = board.scaled, board.parameters.subsets
    contents, tracked = AllContents(scaled), Tracked()
    yield Work.subset_set_up * len(contents) * len(scaled.levels)
    while len(tracked) <= parameters.most_tracked:
        to_beat = board.best_cost()
        try:
            forest = yield from Program(scaled, contents, tracked, parameters).cheapest(to_beat)
        except _TooManyWaysError:
            return
        board.prove(to_beat if forest is None else forest.cost(scaled))
        if forest is None:
            return
        measures, types = _broken_measures(scaled, forest), _overused_types(scaled, forest)
        if not measures and not types:
            board.offer(forest)
            return
        tracked = Tracked(tracked.measures + measures, tracked.types + types)


class Program:
    """One run. Only the tracked tares and stock are sure to be within their limits."""

    def __init__(self, scaled: Scaled, contents: AllContents, tracked: Tracked, parameters: Subsets) -> None:
        self._scaled, self._contents, self._tracked, self._parameters = scaled, contents, tracked, parameters
        self._n_resources = 2 + len(tracked)
        self._tares = slice(2, 2 + len(tracked.measures))
        self._stock = slice(self._tares.stop, None)
        self._ways = np.zeros((4 * parameters.most_in_front, FIRST_AMOUNT + self._n_resources), np.int64)

    def cheapest(self, to_beat: float) -> Generator[float, None, Forest | None]:
        """None if nothing costs less than `to_beat`."""
        contents, state = self._contents, np.zeros(1, STATE)
        state["n_ways"] = 1
        below = np.zeros((len(contents), 2), np.int64)
        below[0, 1] = 1
        for number in range(1, len(self._scaled.levels) + 1):
            level = self._level(number, below, int(min(to_beat - 1, NO_LIMIT)), state)
            state["content"] = 1
            yield Work.subset_level + Work.subset_set_up * len(contents)
            while state["content"][0] < len(contents):
                work = int(state["work"][0])
                make_fronts(level, work + _STEPS_PER_SLICE)
                n_ways = int(state["n_ways"][0])
                if state["has_overflowed"][0] or n_ways > self._parameters.most_ways:
                    raise _TooManyWaysError
                if n_ways + 2 * level.most_new > len(self._ways):
                    self._ways = np.vstack([self._ways, np.zeros_like(self._ways)])
                    level = level._replace(ways=self._ways)
                yield Work.subset_step * (int(state["work"][0]) - work)
            below = level.fronts[SEVERAL]
        return self._cheapest_whole(level, to_beat)

    def _level(self, number: int, below: Ints, most_cost: int, state: np.ndarray) -> Level:
        scaled, contents, tracked = self._scaled, self._contents, self._tracked
        bins, items, is_top = scaled.levels[number - 1], scaled.items, number == len(scaled.levels)
        first_type = sum(map(len, scaled.levels[: number - 1]))
        load = np.zeros((len(contents), self._n_resources), np.int64)
        load[:, SIZE] = contents.total(items.size * (items.into_level == number))
        for resource, measure in enumerate(tracked.measures, start=self._tares.start):
            load[:, resource] = contents.measures[measure]
        limits = np.full((len(bins), self._n_resources), NO_LIMIT)
        limits[:, SIZE], limits[:, self._tares] = bins.capacity, bins.limits[:, tracked.measures]

        is_passed_up = np.ones(self._n_resources, bool)
        is_passed_up[SIZE] = False
        is_passed_up[self._tares] = [self._is_limited_above(number, measure) for measure in tracked.measures]
        own = np.zeros_like(limits)
        own[:, SIZE] = 0 if is_top else bins.size
        own[:, self._tares] = np.where(is_passed_up[self._tares], bins.measures[:, tracked.measures], 0)
        own[:, self._stock] = first_type + np.arange(len(bins))[:, None] == np.array(tracked.types)

        is_split = np.ones(len(contents), bool)
        if is_top and not len(scaled.optional_kinds):  # the first bin takes the order's first item
            is_split[contents.radix[0] - 1 : -1 : contents.radix[0]] = False
        fronts = np.zeros((2, len(contents), 2), np.int64)
        fronts[SEVERAL, 0, 1] = 1
        return Level(
            radix=contents.radix,
            stride=contents.stride,
            price=contents.prices[number - 1],
            load=load,
            limits=limits,
            own=own,
            is_passed_up=is_passed_up,
            lower_part=contents.total(contents.stride * (items.into_level < number)),
            most=self._most(number, most_cost, load),
            is_split=is_split,
            below=below,
            fronts=fronts,
            least=np.zeros((2, *load.shape), np.int64),
            ways=self._ways,
            most_new=self._parameters.most_in_front,
            trial=np.zeros(self._ways.shape[1], np.int64),
            digits=np.zeros((2, len(items)), np.int64),
            state=state,
        )

    def _is_limited_above(self, number: int, measure: int) -> bool:
        return any((bins.limits[:, measure] < NO_LIMIT).any() for bins in self._scaled.levels[number:])

    def _most(self, number: int, most_cost: int, load: Ints) -> Ints:
        """A way that is to go into one bin of the next level needs some bin on each level above."""
        scaled, contents = self._scaled, self._contents
        most = np.full(load.shape, NO_LIMIT)
        most[:, COST], most[:, self._stock] = most_cost, scaled.by_type("count")[self._tracked.types]
        is_possible = contents.total(scaled.items.into_level > number) == 0
        for above in range(number, len(scaled.levels)):
            bins, price = scaled.levels[above], contents.prices[above]
            least_price = np.full(len(contents), NO_LIMIT)
            roomiest = np.zeros((self._tares.stop, len(contents)), np.int64)
            for kind, fits in enumerate((price != NONE).T):
                np.minimum(least_price, price[:, kind], out=least_price, where=fits)
                limits = np.append([0, bins.capacity[kind]], bins.limits[kind, self._tracked.measures])
                np.maximum(roomiest, limits.astype(np.int64)[:, None], out=roomiest, where=fits)
            is_possible &= least_price < NO_LIMIT
            most[:, COST] -= np.where(is_possible, least_price, 0)
            most[:, self._tares] = np.minimum(
                most[:, self._tares], roomiest[self._tares].T - load[:, self._tares]
            )
            if above == number:
                most[:, SIZE] = roomiest[SIZE]
        most[~is_possible, COST] = NONE
        return most

    def _cheapest_whole(self, top: Level, to_beat: float) -> Forest | None:
        """Over the contents that have all the items that must go."""
        scaled, contents = self._scaled, self._contents
        n_required = contents.total(scaled.required_counts > 0)
        saved = contents.total(np.maximum(scaled.items.cost_if_left, 0))
        costs = top.least[SEVERAL, :, COST] + saved[-1] - saved
        starts, ends = top.fronts[SEVERAL].T
        possible = np.flatnonzero((starts < ends) & (n_required == n_required[-1]) & (costs < to_beat))
        if not len(possible):
            return None
        content = possible[costs[possible].argmin()]
        front = self._ways[starts[content] : ends[content]]
        return self._forest(int(starts[content] + front[:, FIRST_AMOUNT + COST].argmin()))

    def _forest(self, whole: int) -> Forest:
        into_level, n_levels = self._scaled.items.into_level, len(self._scaled.levels)
        kinds: list[list[int]] = [[] for _ in range(n_levels + 1)]
        parents: list[list[int]] = [[] for _ in range(n_levels + 1)]
        waiting = [(whole, n_levels, NONE)]
        while waiting:
            way, level, parent = waiting.pop()
            type_, content, inner, rest = self._ways[way, :FIRST_AMOUNT].tolist()
            if way == 0:
                continue
            if type_ == NONE:
                waiting += [(inner, level, parent), (rest, level, parent)]
                continue
            number = len(kinds[level])
            kinds[level].append(type_)
            parents[level].append(parent)
            own_items = np.repeat(
                np.arange(len(into_level)), self._contents.copies(content) * (into_level == level)
            )
            kinds[0] += own_items.tolist()
            parents[0] += [number] * len(own_items)
            waiting.append((inner, level - 1, number))
        kind, parent_by_level = (tuple(np.array(row, np.int64) for row in rows) for rows in (kinds, parents))
        return Forest(kind, parent_by_level[:-1], into_level[kind[0]])


def _overused_types(scaled: Scaled, forest: Forest) -> list[int]:
    return list(np.flatnonzero(np.concatenate(forest.selection(scaled)) > scaled.by_type("count")))


def _broken_measures(scaled: Scaled, forest: Forest) -> list[int]:
    levels = zip(scaled.levels, forest.kind[1:], nested_measures(scaled, forest), strict=True)
    is_over = np.vstack([nested > bins.limits[kind] for bins, kind, nested in levels])
    return list(np.flatnonzero(is_over.any(axis=0)))
