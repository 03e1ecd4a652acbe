"""Bounds that need no solver."""

import math
from fractions import Fraction

import numpy as np

from ccmlbp_linopy.problem.scaled import NO_CLASS, BinKinds, Ints, Scaled
from ccmlbp_linopy.solvers.interface import Floats

_NOISE = 1e-9  # taken off what is worked out in floats
_TYPICAL_QUANTILES = (0.15, 0.45, 0.8, 1.0)
_ROOM_STEPS = 1024


def class_rooms(scaled: Scaled, level: int) -> list[tuple[Floats, float]]:
    """Rows `room @ y >= need` over a level's kinds of bin.

    The first counts, for each class, the fewest bins that can hold its volume. The others count a class
    below a typical volume only in part, and give a small bin no more room than that volume fits into it.
    """
    classed = scaled.items.take(np.flatnonzero(scaled.items.item_class != NO_CLASS))
    volumes = np.bincount(classed.item_class, classed.size * classed.count.astype(float))
    if not len(volumes):
        return []
    density = 1.0  # the most item volume for each unit of size
    for bins in scaled.levels[:level]:
        most = np.full(len(bins), volumes.sum())
        if density < math.inf:
            most = np.minimum(most, density * bins.capacity)
        density = float((most / bins.size).max()) if bins.size.all() else math.inf
    visits = np.maximum(1, np.ceil(volumes / max(most.max(), 1) * (1 - _NOISE)))
    rows = [(bins.class_limit.astype(float), float(visits.sum()))]
    for typical in np.unique(np.quantile(np.maximum(volumes, 1), _TYPICAL_QUANTILES)):
        room = np.ceil(_ROOM_STEPS * most / typical * (1 + _NOISE)) / _ROOM_STEPS
        if (room < bins.class_limit).any() and (room > bins.class_limit).any():
            need = float(np.minimum(1, volumes / typical).sum() * (1 - _NOISE))
            rows.append((np.minimum(room, bins.class_limit), need))
    return rows


def volume_bound(scaled: Scaled) -> int:
    """Each level costs at least its cheapest fractional cover of the least volume from below."""
    bound, volume = 0, Fraction(scaled.items.total_size)
    for bins in scaled.levels:
        bound += max(math.ceil(_cheapest_cover(bins, bins.cost, volume)), int(bins.cost.min()))
        volume = max(_cheapest_cover(bins, bins.size, volume), Fraction(int(bins.size.min())))
    return bound


def _cheapest_cover(bins: BinKinds, price: Ints, volume: Fraction) -> Fraction:
    useful = np.flatnonzero(bins.capacity)
    if not len(useful):
        return Fraction(0)
    rates = price[useful] / bins.capacity[useful]
    order = np.argsort(rates)
    capacity = (bins.capacity[useful] * bins.count[useful].astype(float))[order]
    taken = np.clip(float(volume) - np.append(0, np.cumsum(capacity)[:-1]), 0, capacity)
    return Fraction(float(taken @ rates[order]) * (1 - _NOISE))
