"""The measures of a run, and the mean that suits run times."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

SHIFT_SECONDS = 1.0


def shifted_geometric_mean(seconds: pd.Series) -> float:
    return float(np.exp(np.log(seconds + SHIFT_SECONDS).mean()) - SHIFT_SECONDS)


def relative_gaps(objective: pd.Series, bound: pd.Series) -> pd.Series:
    """(cost - bound) / cost, and null with no packing. Costs are never negative, so 0 is always a bound."""
    gap = (1 - bound.fillna(0) / objective).clip(0, 1)
    return gap.mask(objective == 0, 0.0)


def open_gaps(observations: pd.DataFrame) -> pd.Series:
    """The gap that each run left: none after a proof, and 100% with no packing."""
    return observations["gap"].fillna(1.0).mask(observations["proven"], 0.0)


def primal_integral(trace: Iterable[Mapping[str, float | None]], best_known: float, limit: float) -> float:
    """Berthold's primal gap, averaged over the time limit.

    The primal gap is 1 until there is a packing, and then (cost - best known cost) / cost.
    """
    area, since, gap = 0.0, 0.0, 1.0
    for point in trace:
        seconds, cost = point["seconds"], point["objective"]
        if seconds is None or cost is None or not cost >= 0:
            continue
        seconds = min(max(seconds, since), limit)
        area += gap * (seconds - since)
        since, gap = seconds, min(gap, 1 - best_known / cost if cost > best_known else 0.0)
    return (area + gap * (limit - since)) / limit
