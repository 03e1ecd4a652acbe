"""The data of compact models, which have a position for each single item and bin, and their solutions."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.axes import Axes, NotAPacking, by_level, instance_data
from ccmlbp_linopy.modelling.data.copies import copies_needed, most_items
from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.modelling.data.shapes import ShapeEncoding
from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.scaled import MUST_GO, NO_CLASS, Ints, Scaled
from ccmlbp_linopy.solvers.interface import Values


class Assignment(NamedTuple):
    """One level of a solution, by position. Object `objects[i]` is in the bin `bins[i]`."""

    objects: Ints  # the bins below that are in use, and then the items that are packed
    bins: Ints
    used_bins: Ints


class CompactEncoding:
    def __init__(
        self, scaled: Scaled, counts: list[Ints] | None = None, shapes_of: Instance | None = None
    ) -> None:
        """`counts` has the copies of each kind by level, from the items."""
        self.scaled = scaled
        self._counts = counts or copies_needed(scaled)
        lines = [
            np.where(scaled.items.into_level == level, self._counts[0], 0)
            for level in range(1, len(scaled.levels) + 1)
        ]
        n_bins = [int(count.sum()) for count in self._counts[1:]]
        self._first_item = [0, *n_bins[:-1]]  # by level: the objects before it are bins
        n_objects = [first + int(count.sum()) for first, count in zip(self._first_item, lines, strict=True)]
        check_size(len(n_bins) * max(n_objects) * max(n_bins))
        self.axes = Axes(bins=list(map(_each_copy, self._counts[1:])), items=list(map(_each_copy, lines)))
        self._may_be_left = self._of_items(scaled.items.cost_if_left != MUST_GO, 0) > 0
        self._shapes = None if shapes_of is None else ShapeEncoding(shapes_of, self.axes)

    def data(self) -> xr.Dataset:
        scaled, axes, items = self.scaled, self.axes, self.scaled.items
        objects, bins, units = ("level", "item"), ("level", "bin"), axes.units
        is_loose = self._of_items(items.into_level > 1, 0)
        classes = self._of_items(items.item_class, NO_CLASS)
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
                "may_be_left": (objects, self._may_be_left),
                "unit_may_be_left": ("unit", items.cost_if_left[units] != MUST_GO),
                "all_must_go": not self._may_be_left.any(),
                **(self._shapes.data() if self._shapes else {}),
            }
        )

    def decode(self, values: Values, keep_empty: bool = False) -> Forest:
        item_kinds, item_parents, item_positions = [], [], []
        bin_kinds, bin_parents, bin_positions = [], [], []
        for level, (objects, bins, used_bins) in enumerate(self.assignments(values, keep_empty)):
            parent, is_item = np.searchsorted(used_bins, bins), objects >= self._first_item[level]
            item_kinds.append(self.axes.items[level][objects[is_item] - self._first_item[level]])
            item_parents.append(parent[is_item])
            bin_kinds.append(self.axes.bins[level][used_bins])
            bin_parents.append(parent[~is_item])
            if self._shapes:
                positions = self._shapes.decode(values, level, objects, bins)
                item_positions.append(positions[is_item])
                bin_positions.append(positions[~is_item])
        units = np.concatenate(item_kinds)
        into_level = self.scaled.items.into_level[units]
        forest = Forest(
            kind=(units, *bin_kinds),
            parent=(np.concatenate(item_parents), *bin_parents[1:]),
            into_level=into_level if (into_level > 1).any() else None,
        )
        if self._shapes is None:
            return forest
        all_positions = (np.concatenate(item_positions), *bin_positions[1:])
        return replace(forest, positions=all_positions, length_unit=self._shapes.unit)

    def encode(self, forest: Forest, is_complete: bool) -> Values:
        """A start for a solver, with NaN for what the packing leaves open."""
        n_levels, n_objects = self._may_be_left.shape
        n_bins, unknown = max(map(len, self.axes.bins)), 0.0 if is_complete else np.nan
        start = {
            "x": np.full((n_levels, n_objects, n_bins), unknown),
            "y": np.full((n_levels, n_bins), unknown),
            **(self._shapes.empty_start() if self._shapes else {}),
        }
        bins_below = np.zeros(0, np.int64)
        for level in range(n_levels):
            used_bins = _first_copies(self.axes.bins[level], forest.kind[level + 1])
            is_here = forest.item_levels == level + 1
            items = self._first_item[level] + _first_copies(self.axes.items[level], forest.kind[0][is_here])
            objects, parents = items, forest.parent[0][is_here]
            if level > 0:
                objects, parents = np.append(bins_below, items), np.append(forest.parent[level], parents)
            start["x"][level, objects] = 0
            start["x"][level, objects, used_bins[parents]] = 1
            start["y"][level, used_bins] = 1
            if self._shapes and forest.positions:
                placed = forest.positions[0][is_here]
                if level > 0:
                    placed = np.concatenate([forest.positions[level], placed])
                in_steps = placed * float(forest.length_unit / self._shapes.unit)
                self._shapes.encode(level, objects, used_bins[parents], in_steps, start)
            bins_below = used_bins
        return start

    def assignments(self, values: Values, keep_empty: bool = False) -> Iterator[Assignment]:
        """Level by level. A bin is in use if it holds an item, or with `keep_empty` if `y` says so."""
        used = np.zeros(0, np.int64)
        for level, (x, items) in enumerate(zip(values["x"], self._item_positions(), strict=True)):
            objects, n_bins = np.append(used, items), len(self.axes.bins[level])
            is_in = x[objects, :n_bins] > 0.5
            n_parents = is_in.sum(axis=1)
            is_left = (n_parents == 0) & self._may_be_left[level, objects]
            if len(astray := np.flatnonzero((n_parents != 1) & ~is_left)):
                what = "an item" if astray[0] >= len(used) else f"a bin of level {level} that is in use"
                raise NotAPacking(f"{what} is not in exactly one bin of level {level + 1}")
            bins = np.nonzero(is_in)[1]
            used = np.unique(bins)
            if keep_empty:
                used = np.union1d(used, np.flatnonzero(values["y"][level, :n_bins] > 0.5))
            yield Assignment(objects[~is_left], bins, used)

    def _of_items(self, by_kind: NDArray, otherwise: int) -> Ints:
        """An array over [level, item], with `otherwise` for the objects that are bins."""
        of_bins = [np.full(len(bins), otherwise) for bins in self.scaled.levels]
        return self.axes.of_objects([by_kind, *of_bins], otherwise)

    def _item_positions(self) -> list[Ints]:
        pairs = zip(self._first_item, self.axes.items, strict=True)
        return [first + np.arange(len(items)) for first, items in pairs]


def _each_copy(counts: Ints) -> Ints:
    return np.repeat(np.arange(len(counts)), counts)


def _first_copies(kind_at_position: Ints, kinds: Ints) -> Ints:
    """The positions of objects of these kinds, if each kind's copies are used from the first."""
    return np.searchsorted(kind_at_position, kinds) + rank_among_equals(kinds)
