"""Trees for orders with too many contents to list: a tree need only have room for its content's volume."""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.parameters import DEFAULTS, Trees, Work
from ccmlbp_linopy.search.patterns.cover import Priced
from ccmlbp_linopy.search.patterns.pricing import Effort
from ccmlbp_linopy.search.simple_bounds import most_volume
from ccmlbp_linopy.search.trees.contents import Contents, rival_kinds, suits_trees
from ccmlbp_linopy.search.trees.cover import ROUNDING, TreeCover
from ccmlbp_linopy.search.trees.kernels.rival_free import ITEM, STATE, STEP, Sets, find_sets
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import Columns

_DUAL_BOX = 3  # the most that an item's dual may be, in its shares of the cost by number and by volume
_FIRST_GRID = 4096  # steps in the largest bin, while the largest content is sought
_TYPICAL_VOLUMES = (1 / 4, 2 / 3)  # as shares of the largest; the rate for volume is the slope between them


class _Found(NamedTuple):
    copies: Ints  # [set, kind]
    gain: float  # no set's profit is further above its price
    is_complete: bool
    seconds: float


class VolumeCover(TreeCover):
    """Volumes are rounded down to a grid. A content or a bin with less than one step counts as one."""

    def __init__(self, scaled: Scaled, largest_volume: int, parameters: Trees = DEFAULTS.trees) -> None:
        shift = (largest_volume // parameters.most_volumes).bit_length()
        self._volumes, self._most_work = scaled.items.size >> shift, parameters.work_for_sets
        self._may_share = (rival_kinds(scaled) == 0).astype(np.int8)
        self._shares = (1 / scaled.n_items + scaled.items.size / max(1, scaled.items.total_size)) / 2
        rooms = np.concatenate(most_volume(scaled)).astype(np.int64) >> shift
        super().__init__(scaled, _volumes_as_contents(max(1, largest_volume >> shift), np.maximum(rooms, 1)))

    def first_columns(self, penalty: float) -> Columns:
        """`penalty` is about the cost of a whole packing. Charging an item only a few times its share of that
        keeps the first duals within reason. It can weaken the bound, which a later model then mends."""
        columns = super().first_columns(penalty)
        columns.cost[: self._n_kinds] *= np.minimum(1, _DUAL_BOX * self._shares)
        return columns

    def price(self, duals: Floats, tolerance: float, effort: Effort) -> Priced:
        n_kinds, raised = self._n_kinds, duals.copy()
        seconds = self._fill_table(duals[n_kinds:], self._is_possible)
        by_top = self._table.price.copy()
        by_top[0] = by_top[1]
        by_top = by_top[np.isfinite(by_top).any(axis=1)]
        if not len(by_top):  # the stock has no tree at all
            return Priced(self._columns(np.zeros((0, n_kinds)), []), raised, True, seconds)
        prices, profits, counts = by_top.min(axis=1), duals[:n_kinds], self.demand[:n_kinds]
        found = _best_sets(profits, self._volumes, counts, self._may_share, prices, self._most_work)
        gain = found.gain + ROUNDING * (np.maximum(profits, 0) @ counts + prices[-1] * counts.sum())
        raised[-by_top.shape[1] :] += np.maximum((prices[:, None] + gain - by_top).max(axis=0), 0)
        volumes = (found.copies @ self._volumes).tolist()
        trees = [self._tree(max(1, volume), int(by_top[volume].argmin())) for volume in volumes]
        return Priced(self._columns(found.copies.astype(float), trees), raised, True, seconds + found.seconds)


def largest_content(scaled: Scaled, parameters: Trees = DEFAULTS.trees) -> int | None:
    """A bound on the volume in one top-level bin. None unless such trees suit the order, which needs
    conflicts enough for the search over the sets of items to end soon."""
    is_dense = scaled.mean_rivals >= parameters.least_rivals
    if not (is_dense and suits_trees(scaled, parameters) and scaled.n_items <= parameters.most_items):
        return None
    items, room = scaled.items, int(most_volume(scaled)[-1].max())
    shift = (room // _FIRST_GRID).bit_length()
    may_share, free = (rival_kinds(scaled) == 0).astype(np.int8), np.zeros(1 + (room >> shift))
    sizes = items.size.astype(float)
    found = _best_sets(sizes, items.size >> shift, items.count, may_share, free, parameters.work_for_sets)
    return min(room, int(found.gain * (1 + ROUNDING * scaled.n_items))) if found.is_complete else None


def _best_sets(
    profits: Floats, volumes: Ints, counts: Ints, may_share: np.ndarray, prices: Floats, most_work: int
) -> _Found:
    """For each item, a good set that has it. `prices` has one for each volume, and they do not fall.

    Prices rise almost in a line. With that line taken off both sides, a set's weight says nearly all about
    its gain, and so a bound on weights prunes well.
    """
    low, high = (int(share * len(prices)) for share in _TYPICAL_VOLUMES)
    rate = (prices[high] - prices[low]) / max(1, high - low)
    weights, net_prices = profits - rate * volumes, prices - rate * np.arange(len(prices))
    # An item that earns nothing can be taken out of a tree at no loss.
    kind = np.repeat(np.arange(len(counts)), counts * (profits > 0))
    kind = kind[np.argsort(-weights[kind], kind="stable")]
    items, n_items = np.zeros(len(kind), ITEM), len(kind)
    items["volume"], items["weight"] = volumes[kind], weights[kind]
    sets = Sets(
        items=items,
        may_share=np.ascontiguousarray(may_share[np.ix_(kind, kind)]),
        price=net_prices,
        least_price=np.minimum.accumulate(net_prices[::-1])[::-1].copy(),
        steps=np.zeros(n_items + 1, STEP),
        open_items=np.empty((n_items + 1, n_items), np.int64),
        state=np.zeros(1, STATE),
        best=np.zeros((n_items, n_items), np.int8),
    )
    is_complete, state = find_sets(sets, most_work), sets.state[0]
    gain = state["gain"] if is_complete else max(0, np.maximum(items["weight"], 0).sum() - net_prices.min())
    copies = sets.best[items["gain"] > 0] @ (kind[:, None] == np.arange(len(counts))).astype(np.float32)
    seconds = Work.tree_pricing_call + Work.rival_free_step * int(state["work"])
    return _Found(np.unique(copies.astype(np.int64), axis=0), float(gain), is_complete, seconds)


def _volumes_as_contents(largest: int, rooms: Ints) -> Contents:
    """Content v is v units of volume. Of the bins that share it, the first is one with the least."""
    volumes = np.arange(largest + 1)
    whole, part = np.nonzero((volumes > 0) & (2 * volumes <= volumes[:, None]))
    splits = np.column_stack([part, whole - part])
    return Contents(volumes[:, None], np.cumsum([0, *volumes // 2]), splits, volumes[:, None] <= rooms)
