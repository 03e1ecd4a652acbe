"""A first guess at the selection, with no solver."""

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.simple_bounds import most_volume, packed_volume
from ccmlbp_linopy.solvers.interface import Floats

STOCK_MARGIN = 0.02  # of room, over what the sizes need, in the bins to use first
_SIZE_BANDS = 4


def full_prices(scaled: Scaled) -> list[Floats]:
    """For each bin type, its cost and that of the room that it takes up on the levels above."""
    prices, price_above = [], 0.0
    for bins in reversed(scaled.levels):
        prices.append(bins.cost + bins.group_cost + price_above * bins.size)
        price_above = float(np.median(prices[-1] / np.maximum(bins.capacity, 0.5)))
    return prices[::-1]


def thrifty_stock(scaled: Scaled, margin: float) -> list[Ints]:
    """On each level, the bins that cost least for their room, up to what the level needs and a margin."""
    stock: list[Ints] = []
    for level, (bins, price) in enumerate(zip(scaled.levels, full_prices(scaled), strict=True), start=1):
        objects = scaled.objects(level)
        sizes, counts = objects.size, objects.count.astype(float)
        if stock:
            counts[: len(stock[-1])] = stock[-1]
        room = _usable_room(scaled, level, float(sizes @ counts))
        chosen, cheap_first = np.zeros(len(bins), np.int64), np.argsort(price / room, kind="stable")
        largest = sizes[counts > 0].max(initial=0)
        # Bins too small for some of the objects do not count towards the need of those.
        for least in np.unique(np.append(largest // _SIZE_BANDS * np.arange(_SIZE_BANDS), largest))[::-1]:
            need = (
                1
                + (1 + margin) * float(sizes[sizes >= least] @ counts[sizes >= least])
                - float(room @ chosen)
            )
            order = cheap_first[bins.capacity[cheap_first] >= sizes[sizes >= least].min()]
            spare = (bins.count - chosen)[order]
            before = np.cumsum(room[order] * spare) - room[order] * spare
            chosen[order] += np.clip(np.ceil((need - before) / room[order]), 0, spare).astype(np.int64)
        stock.append(chosen)
    return stock


def thrifty_counts(scaled: Scaled) -> Ints:
    """The items that must go, and then those that are worth most for their room, while the stock lasts.

    An item that is worth less than its share of the bins is left.
    """
    items, shares, prices = scaled.items, [], []
    for level, (bins, most) in enumerate(zip(scaled.levels, most_volume(scaled), strict=True), start=1):
        rooms = np.column_stack([most, bins.capacity, bins.limits]).astype(float)
        uses = np.column_stack(
            [packed_volume(scaled), items.size * (items.into_level == level), items.measures]
        )
        uses = uses * (items.into_level <= level)[:, None]
        shares.append(uses / np.maximum(bins.count @ rooms, 1))
        prices.append((uses * (bins.cost[:, None] / np.maximum(rooms, 1)).min(axis=0)).max(axis=1))
    share, gain = np.hstack(shares), items.cost_if_left - np.sum(prices, axis=0)
    wanted, optional = scaled.required_counts, scaled.optional_kinds
    optional = optional[gain[optional] > 0]
    # A limit counts the more, the further the whole order is over it.
    bulk = share @ np.minimum(items.count @ share, 100) ** 4
    order = optional[np.argsort(bulk[optional] / gain[optional], kind="stable")]
    needs = share[order] * items.count[order, None]
    spare = 1 - wanted @ share - (np.cumsum(needs, axis=0) - needs)
    fitting = np.floor((np.maximum(spare, 0) + 1e-30) / (share[order] + 1e-40)).min(axis=1)
    wanted[order] = np.minimum(fitting, items.count[order])
    return wanted


def _usable_room(scaled: Scaled, level: int, volume: float) -> Floats:
    """The capacity that an average load fills before it reaches the limit of a measure."""
    bins, items = scaled.levels[level - 1], scaled.items
    totals = items.measures.T.astype(float) @ (items.count * (items.into_level <= level))
    by_measure = bins.limits[:, totals > 0] * (volume / totals[totals > 0])
    return np.maximum(np.minimum(bins.capacity, by_measure.min(axis=1, initial=np.inf)), 1.0)
