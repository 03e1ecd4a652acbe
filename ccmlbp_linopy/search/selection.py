"""The data of the `selection` spec, and the model built from it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ccmlbp_linopy.modelling.build import build_model
from ccmlbp_linopy.modelling.spec import load_spec
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, Scaled
from ccmlbp_linopy.search.networks import Network, size_network, token_networks
from ccmlbp_linopy.search.simple_bounds import class_visits
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix

_NOWHERE = -1
_TYPES_PER_TALLY = 2
_MOST_TALLIES = 48
_MOST_TYPES_COMPARED = 400
_VOLUME_STEPS = 2**20  # keeps the coefficients of a row within the solvers' tolerances


@dataclass(frozen=True)
class SelectionModel:
    matrix: Matrix
    level_counts: Ints  # the columns that count the bins of a whole level
    is_exact: bool  # whether every level has its graph, with no rounding


def build_selection(scaled: Scaled, max_arcs: int) -> SelectionModel:
    """`max_arcs` is for each level's graph of sizes."""
    sizes = [size_network(*pair, max_arcs) for pair in zip(scaled.kinds, scaled.levels, strict=False)]
    data = _Data(scaled)
    data.add_types()
    data.add_sizes(sizes)
    data.add_tokens(token_networks(scaled))
    dataset = data.dataset()
    matrix = to_matrix(build_model(load_spec("selection"), dataset))
    is_exact = all(
        not below.size.any() or (network is not None and network.is_exact)
        for below, network in zip(scaled.kinds, sizes, strict=False)
    )
    return SelectionModel(matrix, matrix.columns["count"][dataset["outer_tally"].values < 0], is_exact)


class _Data:
    """Collects each one-dimensional parameter piece by piece, level by level."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._pieces: dict[str, list[NDArray[np.generic]]] = defaultdict(list)
        self._thresholds: list[tuple[int, int]] = []
        self._shares: list[tuple[int, int]] = []

    def add_types(self) -> None:
        scaled = self._scaled
        # Each level's volumes are whole multiples of a unit, scaled by a power of two to at most 1.
        units = [-(-max(1, int(bins.capacity.max())) // _VOLUME_STEPS) for bins in scaled.levels]
        scales = [
            2.0 ** -(int(b.capacity.max()) // unit).bit_length()
            for b, unit in zip(scaled.levels, units, strict=True)
        ]
        for level, bins in enumerate(scaled.levels):
            is_top, first_type = level + 1 == len(scaled.levels), self._length("stock")
            better, worse = _dominance(bins)
            self._add(better=first_type + better, worse=first_type + worse)
            self._add_tallies(bins)
            self._add(
                type_cost=bins.cost,
                stock=bins.count,
                type_limit=bins.class_limit,
                type_level=np.full(len(bins), level + 1),
                parent_level=np.full(len(bins), _NOWHERE if is_top else level + 2),
                type_capacity=-(-bins.capacity // units[level]) * scales[level],
                type_size=bins.size * 0 if is_top else bins.size // units[level + 1] * scales[level + 1],
                item_volume=[0 if level else scaled.items.total_size // units[0] * scales[0]],
                most_objects=[0 if level else scaled.n_items],
            )
        self._add(class_visits=class_visits(scaled))

    def add_sizes(self, networks: list[Network | None]) -> None:
        for level, network in enumerate(networks):
            below, bins = self._scaled.kinds[level], self._scaled.levels[level]
            exits, groups = np.full(len(bins), _NOWHERE), np.full(len(below), _NOWHERE)
            if network is not None:
                exits, groups = self._add_network(network, below.count * (level == 0))
            self._add(type_exit=exits, type_group=groups if level else [])
        self._add(type_group=np.full(len(self._scaled.levels[-1]), _NOWHERE))

    def add_tokens(self, networks: list[Network | None]) -> None:
        for level, network in enumerate(networks):
            if network is None:
                continue
            is_chained = level > 0 and networks[level - 1] is not None
            given = np.full(len(network.group), 0 if is_chained else self._scaled.n_classes)
            exits, groups = self._add_network(network, given)
            if is_chained:
                self._pieces["share_group"][-1] = groups
            self._add(share_exit=exits, share_group=np.full(len(exits), _NOWHERE))
            self._shares += [(level + 1, tokens) for tokens in range(1, len(exits) + 1)]
            limits = np.unique(np.append(self._scaled.levels[level].class_limit, 0))
            self._thresholds += [(level + 1, limit + 1) for limit in limits[:-1].tolist()]

    def dataset(self) -> xr.Dataset:
        parameters = load_spec("selection").parameters
        data = xr.Dataset({"n_items": self._scaled.n_items, "n_classes": self._scaled.n_classes})
        for name, parameter in parameters.items():
            if len(parameter.dims) == 1:
                data[name] = parameter.dims, np.concatenate([np.zeros(0, int), *self._pieces[name]])
        level, tokens = np.array(self._thresholds, int).reshape(-1, 2).T[:, :, None]
        share_level, share_tokens = np.array(self._shares, int).reshape(-1, 2).T
        type_level, type_limit = data["type_level"].values, data["type_limit"].values
        return data.assign(
            share_above=(("threshold", "share"), (share_level == level) & (share_tokens >= tokens)),
            type_above=(("threshold", "type"), (type_level == level) & (type_limit >= tokens)),
        )

    def _add_tallies(self, bins: BinKinds) -> None:
        first = self._length("outer_tally")
        step = max(_TYPES_PER_TALLY, -(-len(bins) // _MOST_TALLIES))
        stock = np.minimum(np.cumsum(bins.count[::-1])[::-1][::step], self._scaled.n_items)
        self._add(
            type_tally=first + np.arange(len(bins)) // step,
            outer_tally=np.append(_NOWHERE, first + np.arange(len(stock) - 1)),
            tally_stock=stock,
        )

    def _add_network(self, network: Network, given: Ints) -> tuple[Ints, Ints]:
        """Returns the node of each exit, and the group of each kind of object."""
        graph, first_node, first_group = network.graph, self._length("is_source"), self._length("given")
        self._add(
            is_source=np.arange(len(graph.loads)) == 0,
            given=np.bincount(network.group + 1, given)[1:],
            tail=first_node + graph.tail,
            head=first_node + graph.head,
            arc_group=np.where(graph.placed < 0, _NOWHERE, first_group + graph.placed),
        )
        return first_node + graph.exit_node, np.where(
            network.group < 0, _NOWHERE, first_group + network.group
        )

    def _add(self, **pieces: ArrayLike) -> None:
        for name, piece in pieces.items():
            if len(array := np.asarray(piece)):
                self._pieces[name].append(array)

    def _length(self, name: str) -> int:
        return sum(map(len, self._pieces[name]))


def _dominance(bins: BinKinds) -> tuple[Ints, Ints]:
    """The pairs (better, worse) that do not follow from others. No two kinds are equal, so there is no cycle."""
    if len(bins) > _MOST_TYPES_COMPARED:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    merits = np.stack([bins.capacity, bins.class_limit, -bins.size, -bins.cost])
    no_worse = (merits[:, :, None] >= merits[:, None, :]).all(axis=0) & ~np.eye(len(bins), dtype=bool)
    paths = no_worse.astype(np.float32)
    better, worse = np.nonzero(no_worse & (paths @ paths == 0))
    return better, worse
