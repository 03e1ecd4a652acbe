"""The greedy heuristic, which gives the first packings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ccmlbp_linopy.compiled.labels import CLASS, GROUP, NO_LABEL, VERTEX, labels_of, rivals_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.constructing.kernels.arrays import KIND, NONE, OPEN_BIN, STACK, Builder
from ccmlbp_linopy.search.constructing.kernels.greedy import build_greedily
from ccmlbp_linopy.search.constructing.stock import STOCK_MARGIN, thrifty_stock

_TIERS = (1, 1.05, 1.3, 3)  # multiples of the preferred bins that are offered in turn, before the whole stock
_FAILURES_PER_ITEM = 8  # bins opened in vain, before the heuristic gives up
_SCATTER = 7919  # a prime, to deal items out over bins


class Construction(NamedTuple):
    """A forest that keeps to the stock. It is a packing only if no item had to be crammed in."""

    forest: Forest
    n_crammed: int
    promise: float = 0.0  # the cost of the last top-level bin, times how near to empty it is


class Plan(NamedTuple):
    """All that the greedy heuristic leaves open."""

    preferred: Sequence[Ints]  # the bins to use first, by level
    sort: int  # of label, by which the lots are ordered: CLASS, GROUP or VERTEX
    rank: Ints  # of each label of that sort; the last is for items with none
    eagerness: int = 1  # see `kernels.choices.next_lot`


def spread(scaled: Scaled) -> Forest:
    """Every bin in stock, with the objects below shared out in class order and no regard for any limit."""
    kinds = [np.repeat(np.arange(len(kinds)), kinds.count) for kinds in scaled.kinds]
    lengths, into_level = np.array(list(map(len, kinds))), scaled.items.into_level[kinds[0]]
    above = [lengths[into_level], *lengths[2:]]
    parents = (np.arange(low) * high // low for low, high in zip(lengths, above, strict=False))
    return Forest(tuple(kinds), tuple(parents), into_level).without_empty_bins()


class Greedy:
    """What does not depend on the plan is worked out once. The items must be sorted as preprocessing does."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled, items, n_levels = scaled, scaled.items, len(scaled.levels)
        # The top level has no sizes, so its bins are taken by falling capacity.
        self._orders = [np.lexsort((bins.capacity, bins.size)) for bins in scaled.levels]
        bins = scaled.levels[0].take(self._orders[0][:1])  # the sentinel
        for level, order in zip(scaled.levels, self._orders, strict=True):
            bins = bins.joined(level.take(order))
        self._stock = np.append(0, bins.count[1:])
        self._original = np.concatenate([[NONE], *self._orders, np.arange(len(items))])
        self._kinds = np.zeros(len(self._original), KIND)
        for name in ("size", "capacity", "class_limit", "cost", "group_cost"):
            self._kinds[name][: len(bins)] = getattr(bins, name)
        self._kinds["size"][len(bins) :] = items.size
        rules = np.column_stack([bins.limits, bins.measures, bins.admits])
        self._kinds["profile"][: len(bins)] = np.unique(rules, axis=0, return_inverse=True)[1].ravel()
        self._measures = np.vstack([bins.measures, items.measures])
        self._limits, self._admits = bins.limits, bins.admits
        self._rivals = rivals_of(scaled)

        keys = np.column_stack([labels_of(items), items.into_level])
        starts = np.flatnonzero(np.append(True, (keys[1:] != keys[:-1]).any(axis=1)))
        if tuple(keys[0]) != (NO_LABEL, NO_LABEL, 0, NO_LABEL, 1):
            starts = np.append(0, starts)  # the lot with no labels is empty
        self._stacks = np.zeros(n_levels + len(starts), STACK)
        self._stacks["first"] = np.append(
            1 + np.cumsum([0, *map(len, self._orders[:-1])]), len(bins) + starts
        )
        self._stacks["end"] = np.append(self._stacks["first"][1:], len(self._kinds))
        self._stacks["level"] = np.concatenate([2 + np.arange(n_levels), [1], keys[starts[1:], -1]])
        self._stacks["labels"][n_levels:] = keys[starts, :-1]

    def first_plans(self) -> list[Plan]:
        """One for each sort of label. Those with the largest items go first, while all bins are in stock."""
        scaled, labels = self.scaled, labels_of(self.scaled.items)
        preferred, plans = thrifty_stock(scaled, STOCK_MARGIN), []
        for sort in [sort for sort in (CLASS, GROUP, VERTEX) if labels[:, sort].max() >= 0] or [CLASS]:
            largest = np.zeros(labels[:, sort].max() + 2, np.int64)
            np.maximum.at(largest, labels[:, sort], scaled.items.size)
            largest[-1] = -1
            plans.append(Plan(preferred, sort, np.argsort(np.argsort(-largest, kind="stable"))))
        if scaled.n_groups and scaled.n_classes:
            plans.append(Plan(preferred, GROUP, _groups_by_shared_classes(scaled)))
        return plans

    def run(self, plan: Plan) -> Construction:
        scaled, builder, n_levels = self.scaled, self._builder(plan), len(self.scaled.levels)
        most_failures = _FAILURES_PER_ITEM * (scaled.n_items + 100) * n_levels
        has_loose_items = bool((scaled.items.into_level > 1).any())
        n_placed = build_greedily(builder, scaled.n_items, plan.eagerness, has_loose_items, most_failures)
        placed = builder.placed[:n_placed]
        by_level = [placed[placed[:, 0] == level] for level in range(n_levels + 1)]
        if not all(map(len, by_level)):
            return Construction(spread(scaled), scaled.n_items)
        kind = [self._original[rows[:, 1]] for rows in by_level]
        parent = [rows[:, 2] for rows in by_level[:-1]]
        left_over = np.repeat(np.arange(len(scaled.items)), builder.kinds["left"][len(self._stock) :])
        if len(left_over):
            parent[0] = np.append(parent[0], _bins_to_cram(scaled, kind, parent[0], left_over))
            kind[0] = np.append(kind[0], left_over)
        last = builder.open_bins[-1]
        of_last = builder.kinds[last["kind"]]
        room_used = 1 - last["room"] / max(1, of_last["capacity"])
        use = room_used + last["n_classes"] / max(1, of_last["class_limit"])
        forest = Forest(tuple(kind), tuple(parent), scaled.items.into_level[kind[0]])
        return Construction(forest, len(left_over), (1 - use / 2) * of_last["cost"])

    def _builder(self, plan: Plan) -> Builder:
        scaled, n_levels, stock = self.scaled, len(self.scaled.levels), self._stock
        preferred = np.concatenate([[0], *map(np.take, plan.preferred, self._orders)])
        tiers = [np.minimum(stock, np.ceil(preferred * more).astype(np.int64)) for more in _TIERS]
        kinds, lots = self._kinds.copy(), self._stacks[n_levels + 1 :]
        kinds["left"] = np.append(tiers[0], scaled.items.count)
        kinds["lower"][1:] = np.arange(1, len(kinds)) - (kinds["left"][1:] == 0)
        n_rows = scaled.n_items + sum(min(scaled.n_items, int(bins.count.sum())) for bins in scaled.levels)
        return Builder(
            kinds=kinds,
            stacks=self._stacks.copy(),
            tiers=np.stack([*tiers, stock]),
            open_bins=np.zeros(n_levels + 1, OPEN_BIN),
            held=np.zeros((n_levels + 1, len(lots)), np.int64),
            lot_holder=np.full((n_levels + 1, len(self._stacks)), NONE),
            class_holder=np.full((n_levels + 1, scaled.n_classes), NONE),
            barred_from=np.full(len(self._rivals.start), NONE),
            failed_capacity=np.zeros((n_levels + 1, kinds["profile"].max() + 1), np.int64),
            measures=self._measures,
            limits=self._limits,
            spare=np.zeros((n_levels + 1, scaled.n_measures), np.int64),
            admits=self._admits,
            rivals=self._rivals,
            waiting=n_levels + 1 + np.lexsort((-lots["level"], plan.rank[lots["labels"][:, plan.sort]])),
            placed=np.empty((n_rows, 3), np.int64),
        )


def _groups_by_shared_classes(scaled: Scaled) -> Ints:
    """A rank that puts groups with a class in common side by side, so that a bin has class room for many."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # slow to load, and seldom needed

    items, n_nodes = scaled.items, scaled.n_groups + scaled.n_classes
    has_both = (items.group >= 0) & (items.item_class >= 0)
    ends = items.group[has_both], scaled.n_groups + items.item_class[has_both]
    order = reverse_cuthill_mckee(sparse.csr_array((np.ones(len(ends[0])), ends), (n_nodes, n_nodes)))
    return np.append(np.argsort(order[order < scaled.n_groups]), scaled.n_groups)


def _bins_to_cram(scaled: Scaled, kind: list[Ints], placed_bin: Ints, left_over: Ints) -> Ints:
    """For each item left over, a bin of its level that holds its class; any bin of the level if none does."""
    key = scaled.items.item_class * (len(kind) + 1) + scaled.items.into_level
    order = np.argsort(key[kind[0]], kind="stable")
    first, end = (np.searchsorted(key[kind[0]][order], key[left_over], side) for side in ("left", "right"))
    scatter = np.arange(len(left_over)) * _SCATTER
    of_class = placed_bin[order[(first + scatter % np.maximum(end - first, 1)) % len(order)]]
    n_bins = np.array(list(map(len, kind)))[scaled.items.into_level[left_over]]
    return np.where(end > first, of_class, scatter % n_bins)
