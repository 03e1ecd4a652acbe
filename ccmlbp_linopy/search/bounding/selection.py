"""The selection model: how many bins of each type to use, such that they could be filled fractionally."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ccmlbp_linopy.problem.rules import CLASSES, INTO_LEVEL
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.bounding.covers import direct_cover, nested_covers
from ccmlbp_linopy.search.bounding.room import room_rows
from ccmlbp_linopy.search.bounding.tallies import tallies
from ccmlbp_linopy.search.parameters import DEFAULTS
from ccmlbp_linopy.search.patterns.cover import ColumnSource
from ccmlbp_linopy.search.simple_bounds import least_visits
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.cover import TreeCover, inexact_levels
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

_MOST_NESTED_OBJECTS = 300  # kinds in a cover of the items in an upper level's bins
_CRAMPING_CLASS_LIMIT = 2  # up to this limit on level 1, its graph is not enough and it gets patterns too


@dataclass(frozen=True)
class SelectionModel:
    matrix: Matrix
    level_counts: Ints  # the columns that count the bins of a whole level
    sources: Sequence[ColumnSource]
    most_extra_cost: int  # that the generated columns can add

    @property
    def size(self) -> tuple[int, int, int]:
        """Variables, constraints and non-zeros, before any column is generated."""
        n_variables, n_constraints, n_nonzeros = self.matrix.size
        return n_variables, n_constraints + sum(len(source.demand) for source in self.sources), n_nonzeros


def pattern_model(scaled: Scaled, most_objects: int) -> SelectionModel:
    """Patterns on every level. Its few fixed rows need no spec, and so none of the time to load linopy."""
    direct = _direct_covers(scaled, range(1, len(scaled.levels) + 1), most_objects)
    sources = [*direct, *_nested_covers(scaled, most_objects)]
    return _completed(scaled, *_room_matrix(scaled), sources, most_objects)


def tree_model(
    scaled: Scaled, contents: Contents, most_objects: int = DEFAULTS.trees.most_types
) -> SelectionModel:
    """Whole trees, and patterns on the levels where those are not exact."""
    sources = [TreeCover(scaled, contents), *_direct_covers(scaled, inexact_levels(scaled), most_objects)]
    return _completed(scaled, *_room_matrix(scaled), sources, 0)


def graph_model(
    scaled: Scaled, max_arcs: int, most_objects: int, with_strands: bool, trusts_graphs: bool = False
) -> SelectionModel:
    """From the spec `selection`. A level gets patterns where its graph is too large or knows too little.

    `trusts_graphs` leaves them out where the graph of level 1 misses nothing but a limit of several classes.
    It also leaves out the nested covers of conflicts, which are slow and add little where rivals are few.
    """
    from ccmlbp_linopy.search.bounding.selection_data import selection_matrix

    matrix, has_graph = selection_matrix(scaled, max_arcs, with_strands)
    is_enough = np.array(has_graph)
    has_other_rules = any(rule not in (CLASSES, INTO_LEVEL) for rule in scaled.rules)
    if has_other_rules or _classes_cramp_level_1(scaled, trusts_graphs):
        is_enough[0] = False
    level_counts = matrix.columns["count"][tallies(scaled).is_whole_level]
    sources = _direct_covers(scaled, (1 + np.flatnonzero(~is_enough)).tolist(), most_objects)
    if scaled.n_groups or not trusts_graphs:
        sources += _nested_covers(scaled, most_objects)
    return _completed(scaled, matrix, level_counts, sources, most_objects)


def _room_matrix(scaled: Scaled) -> tuple[Matrix, Ints]:
    """The rows that need no graph, and the columns that count the bins of a whole level."""
    room, need = (
        np.concatenate(parts) for parts in zip(room_rows(scaled), _no_empty_bins(scaled), strict=True)
    )
    stock = scaled.by_type("count")
    runs, tally_stock, is_whole_level = tallies(scaled)
    n_types, n_tallies = len(stock), len(tally_stock)
    outer = sparse.diags_array(
        np.where(is_whole_level[1:], 0.0, 1.0), offsets=1, shape=(n_tallies, n_tallies)
    )
    counted = sparse.csr_array((np.ones(n_types), (runs, np.arange(n_types))))
    rows = sparse.block_array(
        [[sparse.csr_array(room), None], [counted, outer - sparse.eye_array(n_tallies)]]
    )
    matrix = Matrix(
        cost=np.append(scaled.by_type("cost"), np.zeros(n_tallies)),
        lower=np.append(np.zeros(n_types), is_whole_level),
        upper=np.append(stock, tally_stock).astype(float),
        integral=np.ones(n_types + n_tallies, bool),
        rows=rows.tocsr(),
        row_lower=np.append(need, np.zeros(n_tallies)),
        row_upper=np.append(np.full(len(need), np.inf), np.zeros(n_tallies)),
        columns={"y": np.arange(n_types)},
    )
    return matrix, n_types + np.flatnonzero(is_whole_level)


def _no_empty_bins(scaled: Scaled) -> tuple[Floats, Floats]:
    """Rows like those of room: a level has no more bins than objects."""
    levels, items = np.arange(1, len(scaled.levels) + 1)[:, None], scaled.items
    level_of = np.repeat(levels, list(map(len, scaled.levels)))
    bins_below, own_bins = level_of == levels - 1, level_of == levels
    n_own_items = (items.into_level == levels) @ items.count
    return bins_below.astype(float) - own_bins, -n_own_items.astype(float)


def _classes_cramp_level_1(scaled: Scaled, trusts_graphs: bool) -> bool:
    most = 1 if trusts_graphs else _CRAMPING_CLASS_LIMIT
    return scaled.n_classes > 0 and scaled.levels[0].class_limit.max() <= most


def _direct_covers(scaled: Scaled, levels: Sequence[int], most_objects: int) -> list[ColumnSource]:
    return [cover for level in levels if (cover := direct_cover(scaled, level, most_objects))]


def _nested_covers(scaled: Scaled, most_objects: int) -> list[ColumnSource]:
    return list(nested_covers(scaled, min(most_objects, _MOST_NESTED_OBJECTS)))


def _completed(
    scaled: Scaled, matrix: Matrix, level_counts: Ints, sources: Sequence[ColumnSource], most_objects: int
) -> SelectionModel:
    extra = scaled.n_items * sum(int(bins.group_cost.max()) for bins in scaled.levels)
    return SelectionModel(
        _with_visits(scaled, matrix, level_counts, most_objects), level_counts, sources, extra
    )


def _with_visits(scaled: Scaled, matrix: Matrix, level_counts: Ints, most_objects: int) -> Matrix:
    """For each level and group, the number of bins that it is in, at the level's least cost for a group.

    Where every item has a group, each used bin has a visit. Groups too many for a cover are added up.
    """
    if not scaled.n_groups:
        return matrix
    least = least_visits(scaled)
    least = least.sum(axis=1, keepdims=True) if scaled.n_groups > most_objects else least
    n_levels, n_columns = len(least), len(matrix.cost)
    items = scaled.items
    is_grouped = [(items.group[items.into_level <= level] >= 0).all() for level in range(1, n_levels + 1)]
    counts = sparse.csr_array(
        (-np.array(is_grouped, float), (np.arange(n_levels), level_counts)), (n_levels, n_columns)
    )
    visits = sparse.kron(sparse.eye_array(n_levels), np.ones((1, least.shape[1])))
    return replace(
        matrix,
        cost=np.append(
            matrix.cost, np.repeat([bins.group_cost.min() for bins in scaled.levels], least.shape[1])
        ),
        lower=np.append(matrix.lower, least),
        upper=np.append(matrix.upper, np.maximum(least, scaled.n_items)),
        integral=np.append(matrix.integral, np.zeros(least.size, bool)),
        rows=sparse.block_array([[matrix.rows, None], [counts, visits]], format="csr"),
        row_lower=np.append(matrix.row_lower, np.zeros(n_levels)),
        row_upper=np.append(matrix.row_upper, np.full(n_levels, np.inf)),
        columns={**matrix.columns, "visits": n_columns + np.arange(least.size)},
    )
