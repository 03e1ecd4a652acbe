"""Starting points for the local search."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.kernels.greedy import KIND, NONE, OPEN_BIN, SHELF, Workshop, build_greedily

_TIERS = (1, 1.05, 1.3, 3)  # of the wish, before the whole stock


class Start(NamedTuple):
    """A forest that keeps to the stock. It is a packing only if no item had to be crammed in."""

    forest: Forest
    n_crammed: int
    promise: float = 0.0  # the cost of the last top-level bin, times how near to empty it is


def with_stock(scaled: Scaled, stock: Sequence[Ints]) -> Scaled:
    levels = (replace(bins, count=count) for bins, count in zip(scaled.levels, stock, strict=True))
    return replace(scaled, levels=tuple(levels))


def thrifty_stock(scaled: Scaled, margin: float) -> list[Ints]:
    """On each level, the bins that cost least for their capacity, up to what the level needs and a margin."""
    prices, price_above = [], 0.0
    for bins in reversed(scaled.levels):
        prices.append((bins.cost + price_above * bins.size) / np.maximum(bins.capacity, 0.5))
        price_above = float(np.median(prices[-1]))
    stock, sizes, counts = [], scaled.items.size, scaled.items.count
    for bins, price in zip(scaled.levels, reversed(prices), strict=True):
        chosen = np.zeros(len(bins), np.int64)
        cheap_first = np.argsort(price, kind="stable")
        largest = sizes[counts > 0].max()
        # Bins too small for some of the objects do not count towards the need of those.
        for least in np.unique(np.append(0, largest * np.arange(1, 5) // 4))[::-1]:
            need = (1 + margin) * float(sizes[sizes >= least] @ counts[sizes >= least].astype(float))
            need += 1 - float(bins.capacity @ chosen.astype(float))
            order = cheap_first[bins.capacity[cheap_first] >= sizes[sizes >= least].min()]
            capacity, spare = np.maximum(bins.capacity[order], 1), (bins.count - chosen)[order]
            before = np.cumsum(capacity * spare.astype(float)) - capacity * spare.astype(float)
            chosen[order] += np.clip(np.ceil((need - before) / capacity), 0, spare).astype(np.int64)
        stock.append(chosen)
        sizes, counts = bins.size, chosen
    return stock


def spread(scaled: Scaled) -> Forest:
    """Every bin in stock, with the objects below shared out in class order and no regard for any limit."""
    kinds = [np.repeat(np.arange(len(kinds)), kinds.count) for kinds in scaled.kinds]
    parents = (np.arange(len(low)) * len(high) // len(low) for low, high in pairwise(kinds))
    return Forest(tuple(kinds), tuple(parents)).without_empty_bins()


class Plan(NamedTuple):
    """All that the greedy heuristic leaves open."""

    wish: Sequence[Ints]  # the bins to use first, by level
    class_order: Ints
    eagerness: int = 1  # see `kernels.greedy._next_shelf`


def first_plan(scaled: Scaled) -> Plan:
    """The classes with the largest items go first, while all sizes of bin are still in stock."""
    largest = np.zeros(scaled.n_classes + 1, np.int64)
    np.maximum.at(largest, scaled.items.item_class, scaled.items.size)
    return Plan(thrifty_stock(scaled, 0.02), np.argsort(-largest[:-1], kind="stable"))


def greedy(scaled: Scaled, plan: Plan) -> Start:
    items, n_levels = scaled.items, len(scaled.levels)
    # The top level has no sizes, so its bins are taken by falling capacity.
    orders = [np.lexsort((bins.capacity, bins.size)) for bins in scaled.levels]
    shelved = [bins.take(order) for bins, order in zip(scaled.levels, orders, strict=True)]
    class_lengths = np.bincount(items.item_class + 1, minlength=scaled.n_classes + 1)
    shelves = np.zeros(n_levels + len(class_lengths), SHELF)
    shelves["end"] = 1 + np.cumsum(np.append(list(map(len, orders)), class_lengths))
    shelves["first"] = np.append(1, shelves["end"][:-1])

    stock = np.concatenate([[0], *(bins.count for bins in shelved)])
    wish = np.concatenate([[0], *(wish[order] for wish, order in zip(plan.wish, orders, strict=True))])
    tiers = np.stack([*(np.minimum(stock, np.ceil(wish * more).astype(np.int64)) for more in _TIERS), stock])
    kinds = np.zeros(shelves["end"][-1], KIND)
    for name in ("size", "capacity", "class_limit", "cost"):
        kinds[name][1 : len(stock)] = np.concatenate([getattr(bins, name) for bins in shelved])
    kinds["size"][len(stock) :], kinds["left"] = items.size, np.append(tiers[0], items.count)
    kinds["lower"][1:] = np.arange(1, len(kinds)) - (kinds["left"][1:] == 0)

    n_rows = scaled.n_items + sum(min(scaled.n_items, int(bins.count.sum())) for bins in scaled.levels)
    shop = Workshop(
        kinds,
        shelves,
        tiers,
        np.zeros(n_levels + 1, OPEN_BIN),
        np.zeros((n_levels + 1, scaled.n_classes), np.int64),
        np.full((n_levels + 1, len(shelves)), NONE),
        n_levels + 1 + plan.class_order,
        np.empty((n_rows, 3), np.int64),
    )
    placed = shop.placed[: build_greedily(shop, scaled.n_items, plan.eagerness)]
    if not len(placed):
        return Start(spread(scaled), scaled.n_items)

    original = np.concatenate([[NONE], *orders, np.arange(len(items))])
    by_level = [placed[placed[:, 0] == level] for level in range(n_levels + 1)]
    kind, parent = [original[rows[:, 1]] for rows in by_level], [rows[:, 2] for rows in by_level[:-1]]
    left_over = np.repeat(np.arange(len(items)), kinds["left"][len(stock) :])
    if len(left_over):
        homes = _bins_to_cram(items.item_class[kind[0]], parent[0], items.item_class[left_over])
        kind[0], parent[0] = np.append(kind[0], left_over), np.append(parent[0], homes)
    last = shop.open_bins[-1]
    use = 1 - last["room"] / max(1, kinds["capacity"][last["kind"]])
    use += last["n_classes"] / max(1, kinds["class_limit"][last["kind"]])
    return Start(
        Forest(tuple(kind), tuple(parent)), len(left_over), (1 - use / 2) * kinds["cost"][last["kind"]]
    )


def _bins_to_cram(placed_class: Ints, placed_bin: Ints, left_class: Ints) -> Ints:
    """For each item left over, a bin that holds its class; any bin if none does."""
    order = np.argsort(placed_class, kind="stable")
    first, end = (np.searchsorted(placed_class[order], left_class, side) for side in ("left", "right"))
    scatter = np.arange(len(left_class)) * 7919
    return placed_bin[
        order[np.where(end > first, first + scatter % np.maximum(end - first, 1), scatter % len(order))]
    ]
