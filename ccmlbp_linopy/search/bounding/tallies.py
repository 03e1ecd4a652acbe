"""Counts of the bins of a level from some capacity up, on which the selection model branches."""

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.parameters import Bounding


def tallies(scaled: Scaled) -> tuple[Ints, Ints, Ints]:
    """Each type's run of capacities; the most bins in each run and those after it; whether a run is first."""
    stocks: list[Ints] = []
    runs, is_first = [], []
    for bins in scaled.levels:
        step = max(Bounding.types_per_tally, -(-len(bins) // Bounding.most_tallies))
        runs.append(sum(map(len, stocks)) + np.arange(len(bins)) // step)
        stocks.append(np.minimum(np.cumsum(bins.count[::-1])[::-1][::step], scaled.n_items))
        is_first.append(np.arange(len(stocks[-1])) == 0)
    return np.concatenate(runs), np.concatenate(stocks), np.concatenate(is_first)
