"""Bounds that need no solver."""

import math
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.problem.scaled import NO_CLASS, BinKinds, Scaled

_NOISE = 1e-9  # taken off what is worked out in floats


def class_visits(scaled: Scaled) -> list[int]:
    """For each level, the sum over the classes of the fewest bins that can hold the class's volume."""
    classed = scaled.items.take(np.flatnonzero(scaled.items.item_class != NO_CLASS))
    volumes = np.zeros(scaled.n_classes, np.int64)
    np.add.at(volumes, classed.item_class, classed.size * classed.count)
    visits, density = [], 1.0  # the most item volume for each unit of size
    for bins in scaled.levels:
        most = np.minimum(density * bins.capacity if density < math.inf else math.inf, volumes.sum())
        most = np.broadcast_to(most, len(bins))
        visits.append(int(np.maximum(1, np.ceil(volumes / max(most.max(), 1) * (1 - _NOISE))).sum()))
        density = float((most / bins.size).max()) if bins.size.all() else math.inf
    return visits


def volume_bound(scaled: Scaled) -> int:
    """Each level costs at least its cheapest fractional cover of the least volume that can come from below."""
    bound, volume = 0, Fraction(scaled.items.total_size)
    for bins in scaled.levels:
        bound += max(math.ceil(_cheapest_cover(bins, bins.cost, volume)), int(bins.cost.min()))
        volume = max(_cheapest_cover(bins, bins.size, volume), Fraction(int(bins.size.min())))
    return bound


def _cheapest_cover(bins: BinKinds, price: np.ndarray, volume: Fraction) -> Fraction:
    useful = np.flatnonzero(bins.capacity)
    if not len(useful):
        return Fraction(0)
    rates = price[useful] / bins.capacity[useful]
    order = np.argsort(rates)
    capacity = (bins.capacity[useful] * bins.count[useful].astype(float))[order]
    taken = np.clip(float(volume) - np.append(0, np.cumsum(capacity)[:-1]), 0, capacity)
    return Fraction(float(taken @ rates[order]) * (1 - _NOISE))
