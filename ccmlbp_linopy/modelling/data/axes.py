"""What stands at each position of a model's dimensions, and the data that every model has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.problem.scaled import Ints, Scaled


class NotAPacking(Exception):
    """A model's solution cannot be read as a packing, so its spec lacks a constraint."""


class RefusedSolution(Exception):
    """A solution holds only within the solver's tolerance. The text is for the user."""


def by_level(rows: Sequence[NDArray], fill: object = 0, dtype: type = np.int64) -> NDArray:
    """One row for each level, padded to the longest."""
    width = max(map(len, rows))
    check_size(len(rows) * width)
    table: NDArray = np.full((len(rows), width, *rows[0].shape[1:]), fill, dtype)
    for level, row in enumerate(rows):
        table[level, : len(row)] = row
    return table


@dataclass(frozen=True, eq=False)
class Axes:
    """The kind that stands at each position of a model's dimensions.

    The objects of a level are the bins of the level below, and then the items that go straight into it.
    """

    bins: list[Ints]  # by level
    items: list[Ints]  # by the level that they go into

    @property
    def units(self) -> Ints:
        return np.concatenate(self.items)

    def of_bins(self, by_kind: Sequence[NDArray], fill: object = 0, dtype: type = np.int64) -> NDArray:
        """An array over [level, bin], from each level's values by kind."""
        return by_level([row[kind] for row, kind in zip(by_kind, self.bins, strict=True)], fill, dtype)

    def of_objects(self, by_kind: Sequence[NDArray], fill: object = 0, dtype: type = np.int64) -> NDArray:
        """An array over [level, item], from the values by kind of the items and of each level."""
        rows = [by_kind[0][self.items[0]]]
        for below, bins, items in zip(by_kind[1:], self.bins, self.items[1:], strict=False):
            rows.append(np.concatenate([below[bins], by_kind[0][items]]))
        return by_level(rows, fill, dtype)


def instance_data(scaled: Scaled, axes: Axes) -> xr.Dataset:
    """The parameters of instance.yaml that every model has."""
    objects, bins = ("level", "item"), ("level", "bin")
    return xr.Dataset(
        {
            "n_levels": len(scaled.levels),
            "n_items": scaled.n_items,
            "n_classes": scaled.n_classes,
            "has_item": (objects, axes.of_objects([kinds.count > 0 for kinds in scaled.kinds])),
            "size": (objects, axes.of_objects([kinds.size for kinds in scaled.kinds])),
            "has_bin": (bins, axes.of_bins([kinds.count > 0 for kinds in scaled.levels])),
            **{
                name: (bins, axes.of_bins([getattr(kinds, name) for kinds in scaled.levels]))
                for name in ("capacity", "cost", "class_limit")
            },
        }
    )
