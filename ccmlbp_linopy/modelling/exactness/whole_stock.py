"""For which bin types a spec's own rules and costs must see the whole stock.

A model has only the copies of a type that a packing could need. That states the same problem as long as the
others would change nothing by being there unused. They do change it if a rule counts them, tells one copy
from another, or asks something of every copy.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ccmlbp_linopy.modelling.data.axes import Axes
from ccmlbp_linopy.modelling.data.entries import Entries, StockUse
from ccmlbp_linopy.modelling.exactness.bin_columns import NO_BIN, BinColumns
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.language.checks import BY_LEVEL
from ccmlbp_linopy.modelling.language.schema import Component
from ccmlbp_linopy.modelling.language.spec import mentions
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.matrix import Matrix

BinType = tuple[int, int]  # its level, from 1, and its row there


@dataclass
class StockNeeds:
    """Each type comes with the place that needs it, and what that does."""

    whole: dict[BinType, str] = field(default_factory=dict)
    # A row on an unused copy may limit other variables. Of an unlimited stock, one can stand for them all.
    one_unused: dict[BinType, str] = field(default_factory=dict)
    tells_copies_apart: bool = False


def stock_needs(
    parts: Mapping[str, Component],
    uses: Sequence[StockUse],
    rules: Sequence[tuple[ExactRows, Entries]],
    matrix: Matrix,
    bins: BinColumns,
    axes: Axes,
) -> StockNeeds:
    """`parts` are those that state the problem. `rules` have the entry of each of their rows."""
    types = [(level, kind) for level, kinds in enumerate(axes.bins, start=1) for kind in kinds.tolist()]

    def blame(found: dict[BinType, str], numbers: Ints, cause: str) -> None:
        for number in np.unique(numbers[numbers != NO_BIN]).tolist():
            found.setdefault(types[number], cause)

    needs = StockNeeds()
    for use in uses:
        if use.place in parts and (numbers := _bins_used(use, bins)).max(initial=NO_BIN) != NO_BIN:
            does = "tells apart" if use.tells_apart else "counts"
            blame(needs.whole, numbers, f"{use.place} {does} the copies")
            needs.tells_copies_apart |= use.tells_apart

    if "x" not in matrix.columns:  # an arc-flow model has no single copies
        return needs

    # An unused copy may need a value in its own variables. That is harmless unless they are added up.
    variables = [place.partition(".")[2] for place, part in parts.items() if _is_bin_variable(place, part)]
    is_added_up = any(mentions(part) & set(variables) for part in parts.values() if not _is_by_bin(part))
    for_nonzero = needs.one_unused if variables and not is_added_up else needs.whole
    for name in variables:
        is_nonzero = matrix.is_of([name]) & ((matrix.lower > 0) | (matrix.upper < 0))
        for bin_of_column in (bins.as_bin, bins.as_object):
            blame(for_nonzero, bin_of_column[is_nonzero], f"variables.{name} is not 0 for the unused copies")

    for rows, entries in rules:
        if rows.place not in parts or "level" not in entries.positions:
            continue
        cause = f"{rows.place} asks something even of the unused copies"
        for dim in entries.positions.keys() & set(BY_LEVEL):
            bin_of_row = bins.bins_at(entries.positions, dim)
            row = np.flatnonzero(bin_of_row != NO_BIN)
            bin_ = bin_of_row[row]
            has_other_terms = bins.sum_without(rows, np.ones(len(rows.row)), row, bin_) > 0
            for side in rows.inequalities():
                may_fail = bins.most_without(side, row, bin_) > 0
                blame(for_nonzero, bin_[may_fail & ~has_other_terms], cause)
                blame(needs.one_unused, bin_[may_fail & has_other_terms], cause)
    return needs


def _bins_used(use: StockUse, bins: BinColumns) -> Ints:
    positions = use.entries.positions
    if "level" not in positions:
        return np.zeros(0, np.int64) if use.dim.endswith("item") else np.arange(bins.n_bins)
    if not use.is_by_number:
        return bins.bins_at(positions, use.dim)
    # A number along a dimension depends on the copies of every type that stands before it.
    levels = np.unique(positions["level"] - 1 if use.dim.endswith("item") else positions["level"])
    ranges = [np.arange(*bins.first_bin[level : level + 2]) for level in levels[levels >= 0]]
    return np.concatenate([np.zeros(0, np.int64), *ranges])


def _is_by_bin(part: Component) -> bool:
    return not set(BY_LEVEL).isdisjoint(getattr(part, "dims", ()))


def _is_bin_variable(place: str, part: Component) -> bool:
    return place.startswith("variables.") and _is_by_bin(part)
