"""The data of compact models, which have a position for each single item and bin, and their solutions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ccmlbp_linopy.modelling.data.axes import Axes, NotAPacking, by_level, instance_data
from ccmlbp_linopy.modelling.data.copies import copies_needed, most_items
from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.scaled import NO_CLASS, Ints, Scaled
from ccmlbp_linopy.solvers.interface import Values


class CompactEncoding:
    def __init__(self, scaled: Scaled, counts: list[Ints] | None = None) -> None:
        """`counts` has the copies of each kind by level, from the items."""
        self.scaled = scaled
        self._counts = counts or copies_needed(scaled)
        lines = [self._counts[0] * (scaled.items.into_level == k + 1) for k in range(len(scaled.levels))]
        n_bins = [int(count.sum()) for count in self._counts[1:]]
        self._first_item = [0, *n_bins[:-1]]  # by level: the objects before it are bins
        n_objects = [first + int(count.sum()) for first, count in zip(self._first_item, lines, strict=True)]
        check_size(len(n_bins) * max(n_objects) * max(n_bins))
        bins, items = ([np.repeat(np.arange(len(n)), n) for n in ns] for ns in (self._counts[1:], lines))
        self.axes = Axes(bins, items)

    def data(self) -> xr.Dataset:
        scaled, axes, items = self.scaled, self.axes, self.scaled.items
        objects, bins, units = ("level", "item"), ("level", "bin"), axes.units
        nothing = [np.zeros(len(kinds), np.int64) for kinds in scaled.levels]
        is_loose = axes.of_objects([items.into_level > 1, *nothing])
        classes = axes.of_objects([items.item_class, *(row + NO_CLASS for row in nothing)], NO_CLASS)
        return instance_data(scaled, axes).assign(
            {
                "class": np.arange(scaled.n_classes),
                "other": np.arange(len(units)),
                "other_bin": np.arange(max(map(len, axes.bins))),
                "item_class": ("item", classes[0]),
                "copy": (bins, by_level([rank_among_equals(kind) for kind in axes.bins])),
                "most_items": (bins, axes.of_bins(most_items(scaled, self._counts))),
                "is_loose": (objects, is_loose),
                "loose_class": (objects, np.where(is_loose, classes, NO_CLASS)),
                "highest_into_level": items.into_level[units].max(initial=1),
                "unit_level": ("unit", items.into_level[units]),
                "unit_item": ("unit", np.concatenate(self._item_positions())),
                "unit_class": ("unit", items.item_class[units]),
            }
        )

    def decode(self, values: Values, keep_empty: bool = False) -> Forest:
        units = self.axes.units
        kinds, of_items, of_bins = [units], [], []
        for level, (objects, bins, used) in enumerate(self.assignments(values, keep_empty)):
            parent, is_item = np.searchsorted(used, bins), objects >= self._first_item[level]
            kinds.append(self.axes.bins[level][used])
            of_items.append(parent[is_item])
            of_bins.append(parent[~is_item])
        into_level = self.scaled.items.into_level[units]
        parents = (np.concatenate(of_items), *of_bins[1:])
        return Forest(tuple(kinds), parents, into_level if (into_level > 1).any() else None)

    def assignments(self, values: Values, keep_empty: bool = False) -> Iterator[tuple[Ints, Ints, Ints]]:
        """For each level, the positions of the objects in use, of their bins, and of all the bins in use.

        A bin is in use if it holds an item, or with `keep_empty` if `y` says so.
        """
        used = np.zeros(0, np.int64)
        for level, (x, items) in enumerate(zip(values["x"], self._item_positions(), strict=True), start=1):
            objects, n_bins = np.append(used, items), len(self.axes.bins[level - 1])
            which, bins = np.nonzero(x[objects, :n_bins] > 0.5)
            if len(astray := np.flatnonzero(np.bincount(which, minlength=len(objects)) != 1)):
                what = "an item" if astray[0] >= len(used) else f"a bin of level {level - 1} that is in use"
                raise NotAPacking(f"{what} is not in exactly one bin of level {level}")
            used = np.union1d(bins, np.flatnonzero(keep_empty & (values["y"][level - 1, :n_bins] > 0.5)))
            yield objects, bins, used

    def _item_positions(self) -> list[Ints]:
        pairs = zip(self._first_item, self.axes.items, strict=True)
        return [first + np.arange(len(items)) for first, items in pairs]
