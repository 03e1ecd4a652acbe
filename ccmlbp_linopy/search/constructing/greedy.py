"""The greedy heuristic, which gives the first packings."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ccmlbp_linopy.compiled.labels import CLASS, GROUP, NO_LABEL, VERTEX, labels_of, rivals_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.constructing.forests import cram
from ccmlbp_linopy.search.constructing.kernels.arrays import KIND, NONE, OPEN_BIN, STACK, Builder
from ccmlbp_linopy.search.constructing.kernels.greedy import build_greedily
from ccmlbp_linopy.search.constructing.stock import STOCK_MARGIN, thrifty_counts, thrifty_stock

_TIERS = (1, 1.05, 1.3, 3)  # multiples of the preferred bins that are offered in turn, before the whole stock
_FAILURES_PER_ITEM = 8  # bins opened in vain, before the heuristic gives up


class Construction(NamedTuple):
    """A forest that keeps to the stock. It is a packing only if no item had to be crammed in."""

    forest: Forest
    n_crammed: int
    promise: float = 0.0  # the cost of the last top-level bin, times how near to empty it is


class Plan(NamedTuple):
    """All that the greedy heuristic leaves open."""

    wanted: Ints  # for each kind of item, how many to pack if there is room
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
        """One for each sort of label, and for each first choice of the items to pack."""
        scaled, choices = self.scaled, [self.scaled.items.count]
        if len(scaled.optional_kinds):
            choices += [thrifty_counts(scaled), scaled.required_counts]
        orders, plans = self._first_orders(), []
        for wanted in choices:
            preferred = thrifty_stock(scaled.with_exactly(wanted), STOCK_MARGIN)
            plans += [Plan(wanted, preferred, sort, rank) for sort, rank in orders]
        return plans

    def _first_orders(self) -> list[tuple[int, Ints]]:
        """The labels with the largest items go first, while all bins are in stock."""
        scaled, labels, orders = self.scaled, labels_of(self.scaled.items), []
        for sort in [sort for sort in (CLASS, GROUP, VERTEX) if labels[:, sort].max() >= 0] or [CLASS]:
            largest = np.zeros(labels[:, sort].max() + 2, np.int64)
            np.maximum.at(largest, labels[:, sort], scaled.items.size)
            largest[-1] = -1
            orders.append((sort, np.argsort(np.argsort(-largest, kind="stable"))))
        if scaled.n_groups and scaled.n_classes:
            orders.append((GROUP, _groups_by_shared_classes(scaled)))
        return orders

    def run(self, plan: Plan) -> Construction:
        """Of the wanted items that find no room, those that must go are crammed in, and the others left."""
        scaled, builder, n_levels = self.scaled, self._builder(plan), len(self.scaled.levels)
        n_wanted = int(plan.wanted.sum())
        most_failures = _FAILURES_PER_ITEM * (n_wanted + 100) * n_levels
        has_loose_items = bool((scaled.items.into_level > 1).any())
        n_placed = build_greedily(builder, n_wanted, plan.eagerness, has_loose_items, most_failures)
        placed = builder.placed[:n_placed]
        by_level = [placed[placed[:, 0] == level] for level in range(n_levels + 1)]
        kinds = tuple(self._original[rows[:, 1]] for rows in by_level)
        forest = Forest(kinds, tuple(rows[:, 2] for rows in by_level[:-1]), scaled.items.into_level[kinds[0]])
        missing = np.minimum(builder.kinds["left"][len(self._stock) :], scaled.required_counts)
        if missing.any():
            if (crammed := cram(scaled, forest, missing)) is None:
                return Construction(spread(scaled.with_exactly(scaled.required_counts)), scaled.n_items)
            forest = crammed
        last = builder.open_bins[-1]
        of_last = builder.kinds[last["kind"]]
        room_used = 1 - last["room"] / max(1, of_last["capacity"])
        use = room_used + last["n_classes"] / max(1, of_last["class_limit"])
        return Construction(forest, int(missing.sum()), (1 - use / 2) * of_last["cost"])

    def _builder(self, plan: Plan) -> Builder:
        scaled, n_levels, stock = self.scaled, len(self.scaled.levels), self._stock
        preferred = np.concatenate([[0], *map(np.take, plan.preferred, self._orders)])
        tiers = [np.minimum(stock, np.ceil(preferred * more).astype(np.int64)) for more in _TIERS]
        kinds, lots = self._kinds.copy(), self._stacks[n_levels + 1 :]
        kinds["left"] = np.append(tiers[0], plan.wanted)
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
