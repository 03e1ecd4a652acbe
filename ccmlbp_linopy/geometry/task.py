"""One search for a load, and what can be known about it without placing anything."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccmlbp_linopy.geometry.catalogue import Catalogue
from ccmlbp_linopy.geometry.kernels.knapsack import balance_sizes, choose_counts
from ccmlbp_linopy.geometry.kernels.stacking import Floats
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX, Room

_SECONDS_PER_KNAPSACK = 5e-5
_SECONDS_PER_STEP = 1e-9


@dataclass
class Task:
    """The kinds that can go in and are worth something, what is in the room, and the value to beat."""

    room: Room
    catalogue: Catalogue
    kinds: Ints
    counts: Ints
    values: Floats
    volume: Ints
    weight: Floats
    amounts: Ints
    limits: Ints
    fixed: Ints  # boxes, from the floor up
    bearing: Floats  # of each fixed thing
    best_value: float = 0.0
    best_volume: int = 0

    @cached_property
    def free_volume(self) -> int:
        return max(
            1, self.room.volume - (int(self.fixed[:, DX:].prod(axis=1).sum()) if len(self.fixed) else 0)
        )

    @cached_property
    def _shares(self) -> Floats:
        """[kind, 1 + limit]: what one unit takes of the room and of each limit."""
        shares = np.empty((len(self.kinds), 1 + len(self.limits)))
        shares[:, 0] = self.volume / self.free_volume
        shares[:, 1:] = self.amounts / np.maximum(self.limits, 1)
        return shares

    @cached_property
    def is_limited(self) -> bool:
        """Whether the things take at least a quarter as much of some limit as they do of the room."""
        if not len(self.limits):
            return False
        of_room, *of_limits = (self.counts @ self._shares).tolist()
        return max(of_limits) > max(1, of_room / 4)

    def sizes(self, fill: float) -> Floats:
        """One size for each kind, in which each limit and this share of the room count by their scarcity."""
        if not self.is_limited:
            return self.volume / self.room.volume
        shares, sizes = self._shares.copy(), np.empty(len(self.kinds))
        shares[:, 0] /= fill
        balance_sizes(self.counts, self.values, shares, sizes, np.empty(2 * shares.shape[1] + len(sizes)))
        return sizes

    def bound(self) -> float:
        """The least of the fractional knapsacks of the room and of each limit."""
        bound = math.inf
        for share in self._shares.T:
            order = np.argsort(share / self.values, kind="stable")
            taken = (share * self.counts)[order]
            part = np.minimum(np.maximum(1 + 1e-13 - taken.cumsum() + taken, 0) / (taken + 1e-300), 1)
            bound = min(bound, float(part @ (self.values * self.counts)[order]))
        if (self.values == self.values[0]).all():
            return math.floor(bound / self.values[0] + 1e-9) * self.values[0]
        return bound

    def narrowed(self, fill: float, seconds: float) -> tuple["Task | None", float]:
        """The task of placing just the most valuable counts within the limits and this fill, and the work.

        It is None if no counts were found that beat the best load.
        """
        order = np.argsort(self.sizes(fill) / self.values, kind="stable")
        amounts, values = np.column_stack((self.volume, self.amounts))[order], self.values[order]
        rates = np.divide(values[:, None], amounts, out=np.full(amounts.shape, np.inf), where=amounts > 0)
        chosen = np.empty((2, len(order)), np.int64)
        is_found, steps = choose_counts(
            self.counts[order],
            values,
            amounts,
            np.append(int(fill * self.free_volume), self.limits),
            np.maximum.accumulate(rates[::-1])[::-1].copy(),
            self.best_value,
            chosen,
            int(seconds / _SECONDS_PER_STEP),
        )
        work = _SECONDS_PER_KNAPSACK + steps * _SECONDS_PER_STEP
        if not is_found:
            return None, work
        index = order[chosen[0] > 0]
        columns = {
            name: getattr(self, name)[index] for name in ("kinds", "values", "volume", "weight", "amounts")
        }
        return replace(self, counts=chosen[0, chosen[0] > 0], **columns), work
