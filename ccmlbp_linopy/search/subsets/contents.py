"""All the subsets of a small order's items, and what each costs in each bin type."""

import numpy as np

from ccmlbp_linopy.problem.scaled import Bools, Ints, Scaled
from ccmlbp_linopy.search.simple_bounds import most_volume, packed_volume
from ccmlbp_linopy.search.subsets.kernels.fronts import NONE


class AllContents:
    """Content c has `c // stride % radix` items of each kind. Content 0 is empty, and the last has all."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled, items = scaled, scaled.items
        self.radix = items.count + 1
        self.stride = np.cumprod(self.radix) // self.radix
        self._kinds = self._merged(1 << np.arange(len(items)))  # a bit for each kind that it has
        self.measures = [self.total(use) for use in items.measures.T]
        n_classes, n_groups = self._n_labels(items.item_class), self._n_labels(items.group)
        is_lawful, volume = ~self._has_conflict(), self.total(packed_volume(scaled))
        self.prices: list[Ints] = []  # by level, [content, type]: NONE where the items alone break a rule
        for level, (bins, most) in enumerate(zip(scaled.levels, most_volume(scaled), strict=True), start=1):
            own_size = self.total(items.size * (items.into_level == level))
            price = np.empty((len(self), len(bins)), np.int64)
            for kind in range(len(bins)):
                is_refused = ~bins.admits[kind, items.access] | (items.into_level > level)
                fits = is_lawful & ~self._has_any(is_refused) & (n_classes <= bins.class_limit[kind])
                fits &= (volume <= most[kind]) & (own_size <= bins.capacity[kind])
                for amount, limit in zip(self.measures, bins.limits[kind], strict=True):
                    fits &= amount <= limit
                price[:, kind] = np.where(fits, bins.cost[kind] + n_groups * bins.group_cost[kind], NONE)
            self.prices.append(price)

    def __len__(self) -> int:
        return len(self._kinds)

    def copies(self, content: int) -> Ints:
        return content // self.stride % self.radix

    def total(self, amounts: Ints | Bools) -> Ints:
        """For each content, the sum over its items of an amount that is given by kind."""
        totals = np.zeros(1, np.int64)
        for amount, radix in zip(amounts, self.radix, strict=True):
            totals = (amount * np.arange(radix)[:, None] + totals).ravel()
        return totals

    def _merged(self, bits: Ints) -> Ints:
        merged = np.zeros(1, np.int64)
        for bit, radix in zip(bits, self.radix, strict=True):
            merged = np.append(merged, np.tile(merged | bit, radix - 1))
        return merged

    def _has_any(self, is_meant: Bools) -> Bools:
        return self._kinds & (1 << np.flatnonzero(is_meant)).sum() != 0

    def _n_labels(self, label: Ints) -> Ints:
        counts = np.zeros(len(self), np.int64)
        for value in np.unique(label[label >= 0]):
            counts += self._has_any(label == value)
        return counts

    def _has_conflict(self) -> Bools:
        vertex, has_conflict = self._scaled.items.vertex, np.zeros(len(self), bool)
        is_present = np.isin(self._scaled.conflicts, vertex).all(axis=1)
        for one, other in self._scaled.conflicts[is_present].tolist():
            if one == other:
                has_conflict |= self.total(vertex == one) > 1
            else:
                has_conflict |= self._has_any(vertex == one) & self._has_any(vertex == other)
        return has_conflict
