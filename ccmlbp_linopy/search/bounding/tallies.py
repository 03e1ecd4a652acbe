"""Counts of the bins of a level from some capacity up, on which the selection model branches."""

import math
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Bools, Ints, Scaled

_TYPES_PER_TALLY = 4  # the fewest bin types between two tallies
_MOST_TALLIES = 48  # on one level


class Tallies(NamedTuple):
    """A level's types, by rising capacity, are cut into runs. A tally counts one run and those after it."""

    run: Ints  # for each type, the tally at which its run starts
    stock: Ints  # for each tally, the most bins that it can count
    is_whole_level: Bools  # for each tally, whether it starts at its level's first run


def tallies(scaled: Scaled) -> Tallies:
    stocks: list[Ints] = []
    runs, is_first = [], []
    for bins in scaled.levels:
        step = max(_TYPES_PER_TALLY, math.ceil(len(bins) / _MOST_TALLIES))
        runs.append(sum(map(len, stocks)) + np.arange(len(bins)) // step)
        stocks.append(np.minimum(np.cumsum(bins.count[::-1])[::-1][::step], scaled.n_items))
        is_first.append(np.arange(len(stocks[-1])) == 0)
    return Tallies(np.concatenate(runs), np.concatenate(stocks), np.concatenate(is_first))
