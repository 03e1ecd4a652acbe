"""Measures of things that no room can hold more than 1 of in all."""

import numpy as np

from ccmlbp_linopy.geometry.kernels.measures import N_ROUNDINGS, PRODUCT, SUM_WORDS, best_products, tabulate
from ccmlbp_linopy.geometry.kernels.stacking import Floats, Records
from ccmlbp_linopy.problem.scaled import Ints

_MOST_FUNCTIONS = 40


class Products:
    """Products of dual feasible functions, for up to `counts` of some kinds that each fit the room."""

    def __init__(self, sides: Ints, turns: Ints, n_turns: Ints, counts: Ints, most_steps: float) -> None:
        self._n_turns, n_rows = n_turns, int(n_turns.sum())
        most = min(_MOST_FUNCTIONS, max(N_ROUNDINGS + 2, int((most_steps / n_rows) ** (1 / 3))))
        self._table, self._n_functions = np.empty((3, most, len(counts), 6)), np.empty(3, np.int64)
        tabulate(
            turns, n_turns, counts, sides, np.empty(SUM_WORDS, np.uint64), self._table, self._n_functions
        )
        x, y, z = self._n_functions.tolist()
        self.steps = x * y * z * (n_rows + 2 * len(counts)) + 200 * (x + y + z) * len(counts)

    def best(self, counts: Ints, most: int) -> Records:
        """Those with the largest totals, largest first."""
        best = np.empty(most, PRODUCT)
        return best[: best_products(self._table, self._n_functions, self._n_turns, counts, best)]

    def by_turn(self, products: Records) -> Floats:
        """[product, kind, turn], with 1 for a turn that a kind lacks."""
        table = self._table
        return table[0, products["x"]] * table[1, products["y"]] * table[2, products["z"]]


def as_pillars(turns: Ints, height: int) -> Ints:
    """For things of which none can be above another, so that each might as well reach the ceiling."""
    pillars = turns.copy()
    pillars[:, :, 2] = height
    return pillars
