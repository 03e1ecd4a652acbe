"""The parameters of the `selection` spec, which describes each of them."""

from collections import defaultdict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ccmlbp_linopy.modelling.building.builder import build_model
from ccmlbp_linopy.modelling.language.loading import Spec, load_spec
from ccmlbp_linopy.problem.rules import Reduction
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, Scaled
from ccmlbp_linopy.search.bounding.networks import Network, size_network, token_networks, with_two_objects
from ccmlbp_linopy.search.bounding.room import room_rows
from ccmlbp_linopy.search.bounding.tallies import tallies
from ccmlbp_linopy.search.preprocess import MOST_TYPES_COMPARED, dominance_pairs
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix

_NOWHERE = -1


def selection_matrix(scaled: Scaled, max_arcs: int, with_strands: bool) -> tuple[Matrix, list[bool]]:
    """Also says which levels have a graph of sizes. Strands tighten the class limits, but slow the LPs."""
    data, has_graph = SelectionData(scaled), []
    for level, tokens in enumerate(token_networks(scaled), start=1):
        sizes = size_network(scaled, level, max_arcs)
        data.add_level(level, sizes, tokens, max_arcs if with_strands else 0)
        has_graph.append(sizes is not None)
    spec = load_spec("selection")
    return to_matrix(build_model(spec, data.dataset(spec))), has_graph


class SelectionData:
    """Collects each parameter piece by piece. Levels are added from 1 up."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._pieces: dict[str, list[NDArray[np.generic]]] = defaultdict(list)
        self._has_tokens_below = False
        self._strands_below: dict[int, int] = {}  # class limit -> the first of the level below's strands

    def add_level(
        self, level: int, sizes: Network | None, tokens: Network | None, max_strand_arcs: int
    ) -> None:
        objects, bins = self._scaled.objects(level), self._scaled.levels[level - 1]
        n_below = len(self._scaled.levels[level - 2]) if level > 1 else 0
        given = objects.count * (np.arange(len(objects)) >= n_below)
        self._add_types(level, int(given.sum()))
        strands: dict[int, int] = {}
        if sizes is not None:
            # A strand's bin holds a single bin, so its level may have no items of its own.
            shared = with_two_objects(sizes, max_strand_arcs) if tokens and not given.any() else None
            exits, groups = self._add_network(shared or sizes, given)
            self._pieces["type_exit"][-1] = exits
            if level > 1:
                self._pieces["type_group"][-2] = groups[:n_below]
            if shared:
                strands = self._add_strands(level, groups)
        if tokens is not None:
            self._add_tokens(level, tokens, np.unique([0, *strands, *bins.class_limit]))
        self._has_tokens_below, self._strands_below = tokens is not None, strands

    def dataset(self, spec: Spec) -> xr.Dataset:
        room, _, need = room_rows(self._scaled)
        runs, tally_stock, is_first = tallies(self._scaled)
        outer = np.where(is_first, _NOWHERE, np.arange(len(is_first)) - 1)
        self._add(need=need, type_tally=runs, tally_stock=tally_stock, outer_tally=outer)
        arrays = {name: (p.dims, self._all(name)) for name, p in spec.parameters.items() if len(p.dims) == 1}
        level, tokens = self._all("threshold_level")[:, None], self._all("threshold_tokens")[:, None]
        share_above = (self._all("share_level") == level) & (self._all("share_tokens") >= tokens)
        type_above = (self._all("type_level") == level) & (self._all("type_limit") >= tokens)
        strand_below = type_above[:, self._all("strand_type")] & (self._all("strand_limit") < tokens)
        return xr.Dataset(
            {
                **arrays,
                "n_items": self._scaled.n_items,
                "n_classes": self._scaled.n_classes,
                "room": (("requirement", "type"), room),
                "share_above": (("threshold", "share"), share_above),
                "type_above": (("threshold", "type"), type_above),
                "strand_below": (("threshold", "strand"), strand_below),
            }
        )

    def _add_types(self, level: int, n_items: int) -> None:
        scaled, bins = self._scaled, self._scaled.levels[level - 1]
        first_type, nowhere = self._length("stock"), np.full(len(bins), _NOWHERE)
        better, worse = _dominance(scaled, bins)
        self._add(
            type_cost=bins.cost,
            stock=bins.count,
            type_limit=bins.class_limit,
            type_level=np.full(len(bins), level),
            parent_level=nowhere if level == len(scaled.levels) else np.full(len(bins), level + 1),
            own_items=[n_items],
            type_exit=nowhere,
            type_group=nowhere,
            better=first_type + better,
            worse=first_type + worse,
        )

    def _add_strands(self, level: int, groups: Ints) -> dict[int, int]:
        """For each class limit, a ladder of this level's capacities that one bin from below may climb."""
        below, bins = self._scaled.levels[level - 2], self._scaled.levels[level - 1]
        first_type, rungs = self._length("stock") - len(bins), np.arange(len(bins))
        sources = [(limit, "arc_strand", first) for limit, first in self._strands_below.items()]
        sources.append((int(below.class_limit.max()), "arc_type", first_type - len(below)))
        ladders, strands = {}, {}
        for limit, origin, first in sources:
            if limit not in ladders:
                ladders[limit], strands[limit] = self._length("is_source"), self._length("strand_type")
                self._add(is_source=np.arange(len(bins) + 1) == 0)
                self._add_arcs(ladders[limit] + rungs[1:], ladders[limit] + rungs[1:] + 1)
                self._add(
                    strand_type=first_type + rungs,
                    strand_exit=ladders[limit] + 1 + rungs,
                    strand_limit=np.full(len(bins), limit),
                )
            heads = ladders[limit] + 1 + np.searchsorted(bins.capacity, below.size)
            placed = {"arc_group": groups, origin: first + np.arange(len(below))}
            self._add_arcs(np.full(len(below), ladders[limit]), heads, **placed)
        return strands

    def _add_tokens(self, level: int, network: Network, limits: Ints) -> None:
        items = self._scaled.items
        n_tokens = len(np.unique(items.item_class[(items.into_level == 1) & (items.item_class >= 0)]))
        given = np.full(len(network.group), 0 if self._has_tokens_below else n_tokens)
        exits, groups = self._add_network(network, given)
        if self._has_tokens_below:
            self._pieces["share_group"][-1] = groups
        thresholds = limits[limits < len(exits)] + 1
        self._add(
            share_exit=exits,
            share_group=np.full(len(exits), _NOWHERE),
            share_level=np.full(len(exits), level),
            share_tokens=1 + np.arange(len(exits)),
            threshold_level=np.full(len(thresholds), level),
            threshold_tokens=thresholds,
        )

    def _add_network(self, network: Network, given: Ints) -> tuple[Ints, Ints]:
        """Returns the node of each exit, and the group of each kind of object."""
        graph, first_node, first_group = network.graph, self._length("is_source"), self._length("given")

        def shifted(groups: Ints) -> Ints:
            return np.where(groups < 0, _NOWHERE, first_group + groups)

        self._add(is_source=np.arange(len(graph.loads)) == 0, given=np.bincount(network.group + 1, given)[1:])
        partner = {} if network.partner is None else {"arc_partner": shifted(network.partner)}
        self._add_arcs(
            first_node + graph.tail, first_node + graph.head, arc_group=shifted(graph.placed), **partner
        )
        return first_node + graph.exit_node, shifted(network.group)

    def _add_arcs(self, tail: Ints, head: Ints, **placed: Ints) -> None:
        nowhere = np.full(len(tail), _NOWHERE)
        nothing = dict.fromkeys(("arc_group", "arc_partner", "arc_type", "arc_strand"), nowhere)
        self._add(tail=tail, head=head, **(nothing | placed))

    def _add(self, **pieces: ArrayLike) -> None:
        for name, piece in pieces.items():
            self._pieces[name].append(np.asarray(piece))

    def _all(self, name: str) -> NDArray[np.int64]:
        return np.concatenate([np.zeros(0, np.int64), *self._pieces[name]])

    def _length(self, name: str) -> int:
        return sum(map(len, self._pieces[name]))


def _dominance(scaled: Scaled, bins: BinKinds) -> tuple[Ints, Ints]:
    if not scaled.allows(Reduction.SWAP_FOR_BETTER_BIN) or len(bins) > MOST_TYPES_COMPARED:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    return dominance_pairs(bins)
