"""The data of compact models, which have a position for each single item and bin, and their solutions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ccmlbp_linopy.modelling.copies import copies_needed, most_items
from ccmlbp_linopy.modelling.data import NotAPacking, by_level, instance_data
from ccmlbp_linopy.modelling.points import check_size
from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.scaled import NO_CLASS, Ints, Scaled
from ccmlbp_linopy.solvers.interface import Values


class CompactLayout:
    """Position p of level k (0: the items) is a copy of the kind `kinds[k][p]`."""

    def __init__(self, scaled: Scaled, start: Forest | None = None) -> None:
        """There are enough copies for `start`."""
        self.scaled = scaled
        self._counts = copies_needed(scaled)
        for count, kind in zip(self._counts[1:], start.kind[1:] if start else (), strict=False):
            np.maximum(count, np.bincount(kind, minlength=len(count)), out=count)
        totals = [int(count.sum()) for count in self._counts]
        self._shape = (len(scaled.levels), max(totals[:-1]), max(totals[1:]))
        check_size(self._shape[0] * self._shape[1] * self._shape[2])
        self.kinds = [np.repeat(np.arange(len(count)), count) for count in self._counts]

    def data(self) -> xr.Dataset:
        scaled, bins = self.scaled, self.kinds[1:]
        item_class = np.full(self._shape[1], NO_CLASS)
        item_class[: scaled.n_items] = scaled.items.item_class[self.kinds[0]]
        most = [of_kind[kind] for of_kind, kind in zip(most_items(scaled, self._counts), bins, strict=True)]
        return instance_data(scaled, self.kinds).assign(
            {
                "class": np.arange(scaled.n_classes),
                "item_class": ("item", item_class),
                "copy": (("level", "bin"), by_level([rank_among_equals(kind) for kind in bins])),
                "most_items": (("level", "bin"), by_level(most)),
            }
        )

    def encode(self, forest: Forest) -> Values:
        """`x` and `y` of a packing that has no empty bin."""
        positions = [
            np.searchsorted(kinds, kind) + rank_among_equals(kind)
            for kinds, kind in zip(self.kinds, forest.kind, strict=True)
        ]
        x = np.zeros(self._shape)
        for level, parent in enumerate(forest.parent):
            x[level, positions[level], positions[level + 1][parent]] = 1
        return {"x": x, "y": x.max(axis=1, initial=0)}

    def decode(self, values: Values) -> Forest:
        kinds, parents = [self.kinds[0]], []
        for level, (_, bins) in enumerate(self.assignments(values), start=1):
            used, parent = np.unique(bins, return_inverse=True)
            kinds.append(self.kinds[level][used])
            parents.append(parent)
        return Forest(tuple(kinds), tuple(parents))

    def assignments(self, values: Values) -> Iterator[tuple[Ints, Ints]]:
        """For each level, the positions of the objects that hold an item, and of the bin that each is in."""
        objects = np.arange(self.scaled.n_items)
        for level, x in enumerate(values["x"], start=1):
            which, bins = np.nonzero(x[objects, : len(self.kinds[level])] > 0.5)
            if not np.array_equal(which, np.arange(len(objects))):
                what = "an item" if level == 1 else f"a bin of level {level - 1} that holds something"
                raise NotAPacking(f"{what} is not in exactly one bin of level {level}")
            yield objects, bins
            objects = np.unique(bins)
