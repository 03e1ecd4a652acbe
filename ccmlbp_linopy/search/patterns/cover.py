"""A cover: the rows by which the patterns of one level must hold its objects, and the pricing of those."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search.patterns.pricing import Effort, KnapsackPricer
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.lp import NO_COLUMNS, Columns

MOST_OBJECTS = 2500  # kinds in one cover


class Link(NamedTuple):
    """Entries in a source's rows for variables of the master: for `y`, `left` or `visits`, by flat index."""

    variable: str
    column: Ints
    row: Ints
    sign: float


class Priced(NamedTuple):
    columns: Columns
    duals: Floats  # raised, so that no column at all has a negative reduced cost
    is_exact: bool  # False if more effort might find more columns
    seconds: float


class ColumnSource(Protocol):
    """Rows of the form `... >= demand`, and the columns that serve them. Rows count from 0."""

    wants_headroom: ClassVar[bool]  # see `Master._with_headroom`

    @property
    def demand(self) -> Ints: ...
    @property
    def links(self) -> Sequence[Link]: ...  # the first is for `y`
    def first_columns(self, penalty: float) -> Columns: ...
    def price(self, duals: Floats, tolerance: float, effort: Effort) -> Priced: ...


@dataclass(frozen=True)
class Pattern:
    """What a column holds, and the bins that it takes."""

    objects: Ints
    copies: Ints
    types: Ints
    n_bins: Ints

    @property
    def key(self) -> bytes:
        order = np.argsort(self.objects)
        return np.concatenate(
            [self.objects[order], self.copies[order], -1 - self.types, self.n_bins]
        ).tobytes()


FixedPatterns = tuple[tuple[Pattern, int], ...]  # each with its number of uses


class PackableCover(ColumnSource, Protocol):
    """Its first rows are for the items, and the next for the bin types."""

    def limit_copies(self, demand: Ints) -> None: ...
    def forest(self, fixed: FixedPatterns) -> Forest: ...


@dataclass(eq=False)
class Cover:
    """A row for each object, then one for each bin type, then one for each group if the level prices them.

    A pattern holds its objects, takes one bin of its type, and makes one visit for each of its groups.
    """

    objects: ItemKinds
    bins: BinKinds
    demand: Ints
    links: Sequence[Link]
    pricer: KnapsackPricer
    only_sizes_matter: bool  # and no item may be left
    wants_headroom: ClassVar = False  # it would cost more in reduced-cost fixing than it saves

    def first_columns(self, penalty: float) -> Columns:
        """Where only sizes matter, a place may also go to the next smaller object, which steadies the duals
        (dual-optimal inequalities)."""
        artificial, rising = artificial_columns(len(self.objects), penalty), np.argsort(self.objects.size)
        return artificial.joined(exchanges(rising[1:], rising[:-1]) if self.only_sizes_matter else NO_COLUMNS)

    def price(self, duals: Floats, tolerance: float, effort: Effort) -> Priced:
        n_objects, first_group = len(self.objects), len(self.objects) + len(self.bins)
        profits, thresholds, fees = duals[:n_objects], duals[n_objects:first_group], duals[first_group:]
        found = self.pricer.solve(profits, fees, thresholds + tolerance, effort)
        raised = np.concatenate([profits, np.maximum(thresholds, found.most), fees])
        return Priced(self.columns(*found.entries.T), raised, found.is_exact, found.seconds)

    def limit_copies(self, demand: Ints) -> None:
        self.pricer.counts = demand

    def forest(self, fixed: FixedPatterns) -> Forest:
        contents = [np.repeat(pattern.objects, pattern.copies) for pattern, _ in fixed]
        n_uses = [n_uses for _, n_uses in fixed]
        items = np.concatenate([np.tile(*pair) for pair in zip(contents, n_uses, strict=True)])
        bins = np.repeat([pattern.types[0] for pattern, _ in fixed], n_uses)
        return Forest(
            (items, bins), (np.repeat(np.arange(len(bins)), np.repeat(list(map(len, contents)), n_uses)),)
        )

    def columns(self, pattern: Ints, bin_: Ints, held: Ints, copies: Ints) -> Columns:
        """From an entry for each object of each pattern. The patterns are numbered from 0, in order."""
        if not len(pattern):
            return NO_COLUMNS
        n_objects, n_groups = len(self.objects), len(self.demand) - len(self.objects) - len(self.bins)
        numbers = np.arange(pattern[-1] + 1)
        bin_of = bin_[np.searchsorted(pattern, numbers)]
        column, row = np.append(pattern, numbers), np.append(held, n_objects + bin_of)
        cost = np.zeros(len(numbers))
        if n_groups:
            group = self.objects.group[held]
            visitor, visited = np.divmod(np.unique((pattern * n_groups + group)[group >= 0]), n_groups)
            column, row = np.append(column, visitor), np.append(row, n_objects + len(self.bins) + visited)
            cost += np.bincount(visitor, minlength=len(numbers)) * self.pricer.bin_fees[bin_of]
        value = np.append(copies, np.full(len(column) - len(copies), -1.0))
        order = np.argsort(column, kind="stable")
        return Columns(cost, column[order], row[order], value[order])


def make_cover(
    scaled: Scaled, level: int, objects: ItemKinds, bins: BinKinds, left: Link, supply: Link | None = None
) -> Cover:
    """`supply` says which bins of the level below are which objects; the other objects are items."""
    first_type = sum(len(lower) for lower in scaled.levels[: level - 1])
    n_groups = scaled.n_groups if bins.group_cost.any() and (objects.group >= 0).any() else 0
    if not n_groups:
        objects = replace(objects, group=np.full(len(objects), -1))
    types, groups = np.arange(len(bins)), np.arange(n_groups)
    links = [Link("y", first_type + types, len(objects) + types, 1.0), left]
    demand = np.append(objects.count, np.zeros(len(bins) + n_groups, np.int64))
    if n_groups:
        links.append(Link("visits", (level - 1) * n_groups + groups, len(objects) + len(bins) + groups, 1.0))
    if supply is not None:
        links.append(supply)
        np.subtract.at(demand, supply.row, scaled.levels[level - 2].count)
    pricer = KnapsackPricer(scaled, objects, bins)
    return Cover(objects, bins, demand, links, pricer, pricer.only_sizes_matter and not len(left.row))


def left_link(scaled: Scaled, kinds: Ints, rows: Ints) -> Link:
    """An item that is left needs no place. `rows` has the row of each of these kinds of item."""
    is_optional = np.isin(kinds, scaled.optional_kinds)
    return Link("left", np.searchsorted(scaled.optional_kinds, kinds[is_optional]), rows[is_optional], 1.0)


def artificial_columns(n_objects: int, penalty: float) -> Columns:
    """One for each object, which covers it at a penalty and so keeps the LP feasible."""
    rows = np.arange(n_objects)
    return Columns(np.full(n_objects, penalty), rows, rows, np.ones(n_objects))


def exchanges(giving: Ints, taking: Ints) -> Columns:
    """Free columns, each of which moves a unit from one row to another."""
    n_pairs, rows = len(giving), np.column_stack([taking, giving]).ravel()
    return Columns(np.zeros(n_pairs), np.repeat(np.arange(n_pairs), 2), rows, np.tile([1.0, -1.0], n_pairs))
