"""Column generation over the loads of a level, and dives from its LP to a plan.

The loads come from a heuristic, so the LP's value is no bound.
"""

from collections.abc import Generator, Iterable

import numpy as np
from scipy import sparse

from ccmlbp_linopy.loading.filling import LoadFinder
from ccmlbp_linopy.loading.level import Level, LevelPlan, Load
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns, Ending, Iterate, Lp, size_limit
from ccmlbp_linopy.solvers.matrix import Matrix

_GAIN = 1e-4  # of a bin's price; a load that gains less is not worth a column
_MIXING = 1e-6  # of a bin's price, for each kind in it, so that loads of one product win a tie
_LOADS_A_ROUND = 4  # for each type
_SECONDS_AN_LP, _SECONDS_AN_ITERATION, _SECONDS_A_COLUMN = 3e-4, 3e-5, 1e-5


class Pool:
    """The loads that have been seen, for reuse by later dives."""

    def __init__(self, most: int) -> None:
        self._loads: dict[tuple[int, bytes], Load] = {}
        self._most = most

    def add(self, loads: Iterable[Load]) -> None:
        """The oldest are forgotten first; adding a load again makes it new."""
        for load in loads:
            self._loads[load.key] = self._loads.pop(load.key, load)
        while len(self._loads) > self._most:
            del self._loads[next(iter(self._loads))]

    def loads(self) -> list[Load]:
        return list(self._loads.values())


class _Cover:
    """The LP: loads or leaving cover each kind, within the stock. No load holds more than the demand."""

    def __init__(self, level: Level, demand: Ints, stock: Ints, solver: str) -> None:
        n_kinds, n_types = len(demand), len(stock)
        self._level, self.demand, self.stock = level, demand.copy(), stock.copy()
        self._unit = level.typical_price
        matrix = Matrix(
            cost=np.minimum(level.penalty / self._unit, 1e4),
            lower=np.zeros(n_kinds),
            upper=demand.astype(float),
            integral=np.zeros(n_kinds, bool),
            rows=sparse.csr_array(sparse.eye_array(n_kinds + n_types, n_kinds)),
            row_lower=np.append(demand, -stock).astype(float),
            row_upper=np.full(n_kinds + n_types, np.inf),
            columns={},
        )
        self._lp = Lp(matrix, solver)
        self._most_loads = (size_limit(solver) or 10**9) - n_kinds
        self.loads: list[Load] = []
        self._keys: set[tuple[int, bytes]] = set()

    def add(self, loads: Iterable[Load]) -> int:
        """Returns how many were new."""
        new = {load.key: load for load in loads if load.key not in self._keys and self.most_copies(load)}
        added = list(new.values())[: self._most_loads - len(self.loads)]
        if added:
            rows = [np.append(load.contents[0], len(self.demand) + load.type) for load in added]
            cost = [
                self._level.price_of(load) / self._unit + _MIXING * len(load.contents[0]) for load in added
            ]
            self._lp.add_columns(
                Columns(
                    cost=np.array(cost),
                    column=np.repeat(np.arange(len(added)), list(map(len, rows))),
                    row=np.concatenate(rows),
                    value=np.concatenate([np.append(load.contents[1], -1.0) for load in added]),
                )
            )
            self.loads += added
            self._keys.update(new)
        return len(added)

    def most_copies(self, load: Load) -> int:
        return min(load.most_copies(self.demand), int(self.stock[load.type]))

    def solve(self) -> Generator[float, None, Iterate]:
        iterate = self._lp.run(np.inf, 100_000, is_primal=True)
        yield _SECONDS_AN_LP + _SECONDS_AN_ITERATION * iterate.iterations * (1 + len(self.loads) / 1000)
        return iterate

    def duals(self, iterate: Iterate) -> tuple[Floats, Floats]:
        """The value of each thing, and the price of each type's scarcity."""
        duals = iterate.duals * self._unit
        return duals[: len(self.demand)], duals[len(self.demand) :]


def dive(
    level: Level, finder: LoadFinder, pool: Pool, effort: float, solver: str, rng: np.random.Generator
) -> Generator[float, None, LevelPlan]:
    """Fix the loads that the LP uses most, and generate columns again for what is left.

    `effort` is the time for one search of a load. The plan may be incomplete.
    """
    plan, demand, stock = (
        LevelPlan(),
        level.things.count * level.admitted.any(axis=1),
        level.types.stock.copy(),
    )
    loads, n_rounds = pool.loads(), 40
    while demand.any():
        cover = _Cover(level, demand, stock, solver)
        yield _SECONDS_AN_LP + _SECONDS_A_COLUMN * cover.add(reversed(loads))
        iterate = yield from _generate_columns(level, finder, cover, effort, n_rounds, rng)
        if iterate.ending is not Ending.OPTIMAL:
            break
        loads, n_rounds = cover.loads, 6
        used = iterate.values[len(demand) :]
        in_use = np.flatnonzero(used > 1e-6)
        if not plan:
            pool.add([*reversed(loads), *(loads[index] for index in in_use)])
        if not len(in_use):
            break
        in_use = in_use[np.argsort(-used[in_use] * rng.uniform(0.8, 1, len(in_use)))]
        # All whole copies, or else the most used few: one for every dozen bins that are still to fill.
        copies = np.floor(used[in_use] + 1e-6).astype(np.int64)
        if not copies.any():
            copies[: 1 + int(used.sum()) // 12] = 1
        for index, wanted in zip(in_use.tolist(), copies.tolist(), strict=True):
            load = loads[index]
            n_bins = min(wanted, cover.most_copies(load))
            plan.add(load, n_bins)
            cover.demand[load.contents[0]] -= n_bins * load.contents[1]
            cover.stock[load.type] -= n_bins
        demand, stock = cover.demand, cover.stock
    return plan


def _generate_columns(
    level: Level, finder: LoadFinder, cover: _Cover, effort: float, n_rounds: int, rng: np.random.Generator
) -> Generator[float, None, Iterate]:
    """Greedy loads come first, and searches only once those gain nothing."""
    seconds = 0.0
    for _ in range(n_rounds):
        iterate = yield from cover.solve()
        if iterate.ending is not Ending.OPTIMAL:
            return iterate
        values, scarcity = cover.duals(iterate)
        found = []
        for type_ in np.flatnonzero(cover.stock).tolist():
            counts = cover.demand.copy()
            for _ in range(_LOADS_A_ROUND):
                load = yield from finder.find(type_, counts, values + 1e-3 * level.worth, seconds)
                if load is None:
                    break
                gain = values[load.kinds].sum() - level.price_of(load) - scarcity[type_]
                if gain < _GAIN * level.typical_price:
                    break
                found.append(load)
                counts[rng.choice(load.kinds)] = 0  # so that the next load differs
        if not cover.add(found):
            if seconds or not effort:
                return iterate
            seconds = effort
    return (yield from cover.solve())
