"""The selection model: how many bins of each type to use, such that they could be filled fractionally."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ccmlbp_linopy.problem.rules import CLASSES, INTO_LEVEL
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.bounding.covers import direct_cover, nested_covers
from ccmlbp_linopy.search.bounding.room import Room, room_rows
from ccmlbp_linopy.search.bounding.tallies import tallies
from ccmlbp_linopy.search.parameters import DEFAULTS, Trees
from ccmlbp_linopy.search.patterns.cover import ColumnSource
from ccmlbp_linopy.search.simple_bounds import least_visits
from ccmlbp_linopy.search.trees.contents import Contents
from ccmlbp_linopy.search.trees.cover import TreeCover, inexact_levels
from ccmlbp_linopy.search.trees.volumes import VolumeCover
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix

_MOST_NESTED_OBJECTS = 300  # kinds in a cover of the items in an upper level's bins
_CRAMPING_CLASS_LIMIT = 2  # up to this limit on level 1, its graph is not enough and it gets patterns too


@dataclass(frozen=True)
class SelectionModel:
    matrix: Matrix
    first_branched: Ints  # the columns that count the bins of a whole level, or say if a class is packed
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


def volume_model(scaled: Scaled, largest_volume: int, parameters: Trees = DEFAULTS.trees) -> SelectionModel:
    """Whole trees that have room for the volumes of their contents."""
    return _completed(scaled, *_room_matrix(scaled), [VolumeCover(scaled, largest_volume, parameters)], 0)


def graph_model(
    scaled: Scaled, max_arcs: int, most_objects: int, with_strands: bool, trusts_graphs: bool = False
) -> SelectionModel:
    """From the spec `selection`. A level gets patterns where its graph is too large or knows too little.

    `trusts_graphs` leaves them out where the graph of level 1 misses nothing but a limit of several classes.
    It also leaves out the nested covers of conflicts, which are slow and add little where rivals are few.
    """
    from ccmlbp_linopy.search.bounding.selection_data import selection_matrix

    assert not len(scaled.optional_kinds), "the graphs place every item"
    matrix, has_graph = selection_matrix(scaled, max_arcs, with_strands)
    is_enough = np.array(has_graph)
    has_other_rules = any(rule not in (CLASSES, INTO_LEVEL) for rule in scaled.rules)
    if has_other_rules or _classes_cramp_level_1(scaled, trusts_graphs):
        is_enough[0] = False
    matrix = replace(matrix, columns={**matrix.columns, "left": np.zeros(0, np.int64)})
    level_counts = matrix.columns["count"][tallies(scaled).is_whole_level]
    sources = _direct_covers(scaled, (1 + np.flatnonzero(~is_enough)).tolist(), most_objects)
    if scaled.n_groups or not trusts_graphs:
        sources += _nested_covers(scaled, most_objects)
    return _completed(scaled, matrix, level_counts, sources, most_objects)


def _room_matrix(scaled: Scaled) -> tuple[Matrix, Ints]:
    """The rows that need no graph, and the columns that count the bins of a whole level."""
    room = Room(*map(np.concatenate, zip(room_rows(scaled), _no_empty_bins(scaled), strict=True)))
    items, optional, stock = scaled.items, scaled.optional_kinds, scaled.by_type("count")
    runs, tally_stock, is_whole_level = tallies(scaled)
    n_types, n_tallies = len(stock), len(tally_stock)
    outer = sparse.diags_array(
        np.where(is_whole_level[1:], 0.0, 1.0), offsets=1, shape=(n_tallies, n_tallies)
    )
    counted = sparse.csr_array((np.ones(n_types), (runs, np.arange(n_types))))
    rows = sparse.block_array(
        [
            [sparse.csr_array(room.of_types), None, sparse.csr_array(room.of_left)],
            [counted, outer - sparse.eye_array(n_tallies), None],
        ]
    )
    level_counts = n_types + np.flatnonzero(is_whole_level)
    lower = np.zeros(n_types + n_tallies + len(optional))
    lowest_level = items.into_level[scaled.required_counts > 0].min(initial=len(scaled.levels) + 1)
    lower[level_counts[lowest_level - 1 :]] = 1
    matrix = Matrix(
        cost=np.concatenate([scaled.by_type("cost"), np.zeros(n_tallies), items.cost_if_left[optional]]),
        lower=lower,
        upper=np.concatenate([stock, tally_stock, items.count[optional]], dtype=float),
        integral=np.ones(len(lower), bool),
        rows=rows.tocsr(),
        row_lower=np.append(room.need, np.zeros(n_tallies)),
        row_upper=np.append(np.full(len(room.need), np.inf), np.zeros(n_tallies)),
        columns={"y": np.arange(n_types), "left": n_types + n_tallies + np.arange(len(optional))},
    )
    return matrix, level_counts


def _no_empty_bins(scaled: Scaled) -> Room:
    """A level has no more bins than objects."""
    levels, items = np.arange(1, len(scaled.levels) + 1)[:, None], scaled.items
    level_of = np.repeat(levels, list(map(len, scaled.levels)))
    bins_below, own_bins = level_of == levels - 1, level_of == levels
    own_items = (items.into_level == levels).astype(float)
    return Room(
        of_types=bins_below.astype(float) - own_bins,
        of_left=-own_items[:, scaled.optional_kinds],
        need=-own_items @ items.count,
    )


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
    has_visit_rows = any(link.variable == "visits" for source in sources for link in source.links)
    matrix = _with_visits(scaled, matrix, level_counts, has_visit_rows or scaled.n_groups <= most_objects)
    matrix = _with_optional_classes(scaled, matrix)
    return SelectionModel(matrix, np.append(level_counts, matrix.columns["is_packed"]), sources, extra)


def _extended(
    matrix: Matrix, name: str, cost: Floats, lower: Floats, upper: Floats, rows: sparse.sparray, need: Floats
) -> Matrix:
    """With a further variable, and further rows `rows @ all columns >= need`."""
    no_entries = sparse.csr_array((len(matrix.row_lower), len(cost)))
    return Matrix(
        cost=np.append(matrix.cost, cost),
        lower=np.append(matrix.lower, lower),
        upper=np.append(matrix.upper, upper),
        integral=np.append(matrix.integral, np.zeros(len(cost), bool)),
        rows=sparse.vstack([sparse.hstack([matrix.rows, no_entries]), rows], format="csr"),
        row_lower=np.append(matrix.row_lower, need),
        row_upper=np.append(matrix.row_upper, np.full(len(need), np.inf)),
        columns={**matrix.columns, name: len(matrix.cost) + np.arange(len(cost))},
    )


def _with_optional_classes(scaled: Scaled, matrix: Matrix) -> Matrix:
    """For each class that may be left altogether, whether any of it is packed. It then takes class room."""
    items, n_columns = scaled.items, len(matrix.cost)
    classes = np.setdiff1d(np.arange(scaled.n_classes), items.item_class[scaled.required_counts > 0])
    if not len(classes):
        return replace(matrix, columns={**matrix.columns, "is_packed": classes})
    optional = items.take(scaled.optional_kinds)
    members = np.flatnonzero(np.isin(optional.item_class, classes))
    column = np.searchsorted(classes, optional.item_class[members])
    counts, shape = optional.count[members], (len(members), n_columns + len(classes))
    # A kind is left altogether unless its class is packed: left + count * is_packed >= count.
    row = np.arange(len(members))
    all_left = sparse.csr_array((np.ones(len(row)), (row, matrix.columns["left"][members])), shape)
    all_left += sparse.csr_array((counts, (row, n_columns + column)), shape)

    highest_level = np.zeros(len(classes), np.int64)
    np.maximum.at(highest_level, column, optional.into_level[members])
    class_room, n_required = np.zeros((len(scaled.levels), shape[1])), []
    starts = np.cumsum([0, *map(len, scaled.levels)])
    for level, bins in enumerate(scaled.levels, start=1):
        class_room[level - 1, matrix.columns["y"][starts[level - 1] : starts[level]]] = bins.class_limit
        class_room[level - 1, n_columns + np.flatnonzero(highest_level <= level)] = -1
        is_required = (scaled.required_counts > 0) & (items.into_level <= level) & (items.item_class >= 0)
        n_required.append(len(np.unique(items.item_class[is_required])))
    rows, zeros = sparse.vstack([all_left, sparse.csr_array(class_room)]), np.zeros(len(classes))
    matrix = _extended(matrix, "is_packed", zeros, zeros, zeros + 1, rows, np.append(counts, n_required))
    matrix.integral[matrix.columns["is_packed"]] = True
    return matrix


def _with_visits(scaled: Scaled, matrix: Matrix, level_counts: Ints, is_by_group: bool) -> Matrix:
    """For each level and group, the number of bins that it is in, at the level's least cost for a group.

    Where every item has a group, each used bin has a visit. Unless `is_by_group`, the groups are added up.
    """
    if not scaled.n_groups:
        return matrix
    least = least_visits(scaled.with_exactly(scaled.required_counts))
    if not is_by_group:
        least = least.sum(axis=1, keepdims=True)
    n_levels, n_columns = len(least), len(matrix.cost)
    items = scaled.items
    is_grouped = [(items.group[items.into_level <= level] >= 0).all() for level in range(1, n_levels + 1)]
    counts = sparse.csr_array(
        (-np.array(is_grouped, float), (np.arange(n_levels), level_counts)), (n_levels, n_columns)
    )
    visits = sparse.kron(sparse.eye_array(n_levels), np.ones((1, least.shape[1])))
    cost = np.repeat([bins.group_cost.min() for bins in scaled.levels], least.shape[1])
    lower = least.ravel().astype(float)
    rows = sparse.hstack([counts, visits])
    return _extended(
        matrix, "visits", cost, lower, np.maximum(lower, scaled.n_items), rows, np.zeros(n_levels)
    )
