"""The order's own names for the positions of a model.

In a spec, `bin` counts from 0 on each level, so one position stands for several bins. A coordinate can have
only one name for it. So a labelled `bin` lists the bins of all levels, and a labelled `item` all objects.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ccmlbp_linopy.modelling.building.evaluate import first_label
from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.problem.forest import rank_among_equals
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.rotation import SIDES
from ccmlbp_linopy.problem.scaled import Ints


class Labels:
    """`names` has, for `item`, `bin` and `unit`, the name in the order that each label was made from."""

    def __init__(self, instance: Instance, axes: Axes, own_labels: Mapping[str, Sequence[str]]) -> None:
        tables: list[Sequence[Item | Bin]] = [instance.items, *instance.levels]
        names: list[str] = []
        labels: list[str] = []
        for level, (rows, kinds) in enumerate(zip(tables, [axes.units, *axes.bins], strict=True)):
            n_copies, on_lower_levels = Counter(kinds.tolist()), set(names)
            for kind, copy in zip(kinds.tolist(), rank_among_equals(kinds).tolist(), strict=True):
                name = rows[kind].name
                label = f"{name} (level {level})" if name in on_lower_levels else name
                names.append(name)
                labels.append(f"{label} #{copy}" if n_copies[kind] > 1 else label)
        labels = _made_unique(labels)

        n_units = len(axes.units)
        first_bin = np.cumsum([0, *map(len, axes.bins)])
        first_unit = np.cumsum([0, *map(len, axes.items)])
        parts = {"unit": slice(n_units), "bin": slice(n_units, None), "item": slice(n_units + first_bin[-2])}
        self.names = {dim: names[part] for dim, part in parts.items()}
        self._labels = {dim: labels[part] for dim, part in parts.items()}
        self._labels |= {"other": self._labels["unit"], "other_item": self._labels["item"]}
        self._labels["class"] = _in_order_of_use(
            [item.item_class for item in instance.items if item.quantity]
        )
        self._labels["order_group"] = _in_order_of_use(
            [item.group for item in instance.items if item.quantity]
        )
        self._labels["shape_axis"] = list(SIDES)
        self._labels |= {dim: list(texts) for dim, texts in own_labels.items()}

        bins = [np.arange(first, end) for first, end in pairwise(first_bin)]
        objects = [np.arange(first, end) for first, end in pairwise(first_unit)]
        for level in range(1, len(objects)):
            objects[level] = np.append(n_units + bins[level - 1], objects[level])
        # For each level and position, the place of its label.
        self._places = {"bin": _padded(bins, len(self._labels["bin"]))}
        self._places["item"] = self._places["other_item"] = _padded(objects, len(self._labels["item"]))

    def index(self, dim: str, size: int) -> pd.Index:
        """`size` is that of the dimension in the spec. One that has no names keeps its numbers."""
        if dim in self._places or (dim in self._labels and len(self._labels[dim]) == size):
            return pd.Index(self._labels[dim], name=dim, dtype=object)
        return pd.RangeIndex(first_label(dim), first_label(dim) + size, name=dim)

    def places(self, positions: Mapping[str, Ints]) -> tuple[Ints, ...]:
        """Where these entries stand among the labels. Without a level, they are of level 1."""
        level = positions.get("level", 0)
        return tuple(
            self._places[dim][level, at] if dim in self._places else at for dim, at in positions.items()
        )


def _made_unique(labels: list[str]) -> list[str]:
    """The order may itself have a name such as `Mug #0`."""
    unique: dict[str, None] = {}
    for label in labels:
        while label in unique:
            label += "'"
        unique[label] = None
    return list(unique)


def _in_order_of_use(names: list[str | None]) -> list[str]:
    return [name for name in dict.fromkeys(names) if name is not None]


def _padded(by_level: list[Ints], n_labels: int) -> Ints:
    """The padding of a short level stands for nothing, so it borrows labels of other levels."""
    width = max(map(len, by_level))
    return np.array([np.append(own, np.setdiff1d(np.arange(n_labels), own))[:width] for own in by_level])
