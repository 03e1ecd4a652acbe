"""A relaxation with fewer selections: similar bin types become one, with the best of each column."""

from dataclasses import replace

import numpy as np

from ccmlbp_linopy.problem.rules import Reduction
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, Scaled
from ccmlbp_linopy.search.parameters import DEFAULTS, Aggregating


def aggregate(scaled: Scaled, parameters: Aggregating = DEFAULTS.aggregating) -> Scaled | None:
    """None where no types are similar."""
    if not scaled.allows(Reduction.SWAP_FOR_BETTER_BIN):
        return None
    levels = tuple(_merged(bins, _runs(bins, parameters)) for bins in scaled.levels)
    return replace(scaled, levels=levels) if sum(map(len, levels)) < sum(map(len, scaled.levels)) else None


def _runs(bins: BinKinds, parameters: Aggregating) -> Ints:
    """The starts of the runs of similar types, which are sorted by capacity."""
    columns, starts = np.column_stack([bins.capacity, bins.size, bins.cost]).astype(float), [0]
    for kind in range(1, len(bins)):
        pair = [starts[-1], kind]
        is_similar = (
            columns[pair].max(axis=0) <= np.multiply(parameters.similarity, columns[pair].min(axis=0))
        ).all()
        if not is_similar or bins.count[pair].min() < parameters.least_stock:
            starts.append(kind)
    return np.array(starts)


def _merged(bins: BinKinds, starts: Ints) -> BinKinds:
    merits = {name: np.maximum.reduceat(getattr(bins, name), starts) for name in BinKinds.MERITS}
    burdens = {name: np.minimum.reduceat(getattr(bins, name), starts) for name in BinKinds.BURDENS}
    return BinKinds(count=np.add.reduceat(bins.count, starts), **merits, **burdens)
