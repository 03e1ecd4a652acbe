"""What the compact and the arc-flow data have in common."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.points import check_size
from ccmlbp_linopy.problem.scaled import Ints, Scaled


class NotAPacking(Exception):
    """A model's solution cannot be read as a packing, so its spec lacks a constraint."""


def by_level(rows: Sequence[NDArray], fill: int = 0) -> Ints:
    """One row for each level, padded to the longest."""
    width = max(map(len, rows))
    check_size(len(rows) * width)
    table = np.full((len(rows), width), fill, np.int64)
    for level, row in enumerate(rows):
        table[level, : len(row)] = row
    return table


def instance_data(scaled: Scaled, kinds: Sequence[Ints]) -> xr.Dataset:
    """The shared parameters of instance.yaml. `kinds[k]` lists the kind at each position of level k."""
    objects = [rows.take(kind) for rows, kind in zip(scaled.kinds, kinds[:-1], strict=False)]
    bins = [rows.take(kind) for rows, kind in zip(scaled.levels, kinds[1:], strict=True)]
    return xr.Dataset(
        {
            "n_levels": len(bins),
            "n_items": scaled.n_items,
            "n_classes": scaled.n_classes,
            "has_item": (("level", "item"), by_level([rows.count > 0 for rows in objects])),
            "size": (("level", "item"), by_level([rows.size for rows in objects])),
            "has_bin": (("level", "bin"), by_level([rows.count > 0 for rows in bins])),
            "capacity": (("level", "bin"), by_level([rows.capacity for rows in bins])),
            "cost": (("level", "bin"), by_level([rows.cost for rows in bins])),
            "class_limit": (("level", "bin"), by_level([rows.class_limit for rows in bins])),
        }
    )
