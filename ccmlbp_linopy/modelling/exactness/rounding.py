"""Keeping a compact model exact when its sizes are too fine for a solver's tolerances.

A solver takes 0.999999 for 1, which with sizes in the millions overfills a bin or, worse, rules out a
packing that fits. So such sizes and capacities are rounded down to a coarser unit. That is a relaxation:
its bounds are valid, and each packing is checked exactly and cut off if it does not fit. Only the built-in
constraints see the rounded sizes, since a user's own might not be relaxed by them.
"""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.compact import CompactEncoding
from ccmlbp_linopy.modelling.data.limits import LARGEST_COEFFICIENT
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.solvers.interface import Values


@dataclass(frozen=True, eq=False)
class Overload:
    """The parameters of overloads.yaml for one set of objects."""

    count: int
    items: NDArray[np.bool_]
    bins: NDArray[np.bool_]


class Rounding:
    def __init__(self, encoding: CompactEncoding, exact: xr.Dataset) -> None:
        self.overloads: list[Overload] = []
        self._encoding = encoding
        self._exact = exact
        size, capacity = self._exact["size"].values.copy(), self._exact["capacity"].values.copy()
        self._units = [_coarsen(*rows) for rows in zip(size, capacity, strict=True)]
        self._rounded = self._exact.assign(
            size=(("level", "item"), size), capacity=(("level", "bin"), capacity)
        )

    def relaxation(self, spec: Spec) -> tuple[Spec, xr.Dataset]:
        """The model to solve, with a cut for each overload found so far."""
        if not self.overloads:
            return spec, self._rounded
        cuts = load_spec("overloads")
        spec = replace(
            spec,
            dimensions={**cuts.dimensions, **spec.dimensions},
            parameters={**cuts.parameters, **spec.parameters},
            constraints={**spec.constraints, "no_overload": cuts.constraints["no_overload"]},
            files={**cuts.files, **spec.files},
        )
        return spec, self._rounded.assign(
            overload_count=("overload", [overload.count for overload in self.overloads]),
            overload_item=(("overload", "level", "item"), [overload.items for overload in self.overloads]),
            overload_bin=(("overload", "level", "bin"), [overload.bins for overload in self.overloads]),
        )

    def record_overloads(self, values: Values, keep_empty: bool) -> bool:
        """Whether the solution owes something to the rounding."""
        known = len(self.overloads)
        size, capacity = self._exact["size"].values, self._exact["capacity"].values
        for level, (objects, bins, _) in enumerate(self._encoding.assignments(values, keep_empty)):
            if self._units[level] == 1:
                continue
            loads = np.zeros(capacity.shape[1], np.int64)
            np.add.at(loads, bins, size[level, objects])
            for overfull in np.flatnonzero(loads > capacity[level]):
                # The fewer objects a cut names, the stronger it is.
                held = objects[bins == overfull]
                held = held[np.argsort(-size[level, held], kind="stable")]
                n_fitting = np.searchsorted(np.cumsum(size[level, held]), capacity[level, overfull], "right")
                held = held[: n_fitting + 1]
                items, too_small = np.zeros(size.shape, bool), np.zeros(capacity.shape, bool)
                items[level] = size[level] >= size[level, held[0]]
                items[level, held] = True
                # Any others that are as large as the smallest will do too, if even the smallest overfill.
                if len(held) * int(size[level, held[-1]]) > int(capacity[level, overfull]):
                    items[level] = size[level] >= size[level, held[-1]]
                too_small[level] = capacity[level] < np.sort(size[level, items[level]])[: len(held)].sum()
                self.overloads.append(Overload(len(held), items, too_small))
        return len(self.overloads) > known


def _coarsen(size: NDArray[np.int64], capacity: NDArray[np.int64]) -> int:
    """Round one level's rows in place, and return the new unit."""
    if max(size.max(initial=0), capacity.max(initial=0)) <= LARGEST_COEFFICIENT:
        return 1
    # These two steps change no answer, and often leave nothing to round.
    largest = int(capacity.max(initial=0))
    np.minimum(capacity, min(largest, sum(size[size <= largest].tolist())), out=capacity)
    unit = max(1, -(-int(capacity.max(initial=0)) // LARGEST_COEFFICIENT))
    np.minimum(size, capacity.max(initial=0) + unit, out=size)
    size //= unit
    capacity //= unit
    return unit
