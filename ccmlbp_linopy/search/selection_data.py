"""The parameters of the `selection` spec, which describes each of them."""

from collections import defaultdict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from ccmlbp_linopy.modelling.spec import Spec
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, Scaled
from ccmlbp_linopy.search.networks import Network, with_two_objects
from ccmlbp_linopy.search.simple_bounds import class_rooms

_NOWHERE = -1
_TYPES_PER_TALLY = 4
_MOST_TALLIES = 48
_MOST_TYPES_COMPARED = 400
_VOLUME_STEPS = 2**20  # keeps the coefficients of a row within the solvers' tolerances


class SelectionData:
    """Collects each parameter piece by piece. Levels are added from 1 up."""

    def __init__(self, scaled: Scaled) -> None:
        self._scaled = scaled
        self._pieces: dict[str, list[NDArray[np.generic]]] = defaultdict(list)
        self._rooms: list[tuple[int, NDArray[np.float64]]] = []  # each with its level's first type
        self._has_tokens_below = False
        self._strands_below: dict[int, int] = {}  # class limit -> the first of the level below's strands

    def add_level(
        self, level: int, sizes: Network | None, tokens: Network | None, max_strand_arcs: int
    ) -> None:
        below, bins = self._scaled.kinds[level - 1], self._scaled.levels[level - 1]
        self._add_types(level)
        strands: dict[int, int] = {}
        if sizes is not None:
            shared = with_two_objects(sizes, max_strand_arcs) if level > 1 and tokens else None
            exits, groups = self._add_network(shared or sizes, below.count * (level == 1))
            self._pieces["type_exit"][-1] = exits
            if level > 1:
                self._pieces["type_group"][-2] = groups
            if shared:
                strands = self._add_strands(level, groups)
        if tokens is not None:
            self._add_tokens(level, tokens, np.unique([0, *strands, *bins.class_limit]))
        self._has_tokens_below, self._strands_below = tokens is not None, strands

    def dataset(self, spec: Spec) -> xr.Dataset:
        room = np.zeros((len(self._rooms), self._length("stock")))
        for row, (first_type, values) in zip(room, self._rooms, strict=True):
            row[first_type : first_type + len(values)] = values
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
                "room": (("measure", "type"), room),
                "share_above": (("threshold", "share"), share_above),
                "type_above": (("threshold", "type"), type_above),
                "strand_below": (("threshold", "strand"), strand_below),
            }
        )

    def _add_types(self, level: int) -> None:
        scaled, bins = self._scaled, self._scaled.levels[level - 1]
        is_top, nowhere = level == len(scaled.levels), np.full(len(bins), _NOWHERE)
        first_type, first_tally = self._length("stock"), self._length("tally_stock")
        better, worse = _dominance(bins)
        rooms = class_rooms(scaled, level)
        self._rooms += [(first_type, room) for room, _ in rooms]
        step = max(_TYPES_PER_TALLY, -(-len(bins) // _MOST_TALLIES))
        tally_stock = np.minimum(np.cumsum(bins.count[::-1])[::-1][::step], scaled.n_items)
        self._add(
            type_cost=bins.cost,
            stock=bins.count,
            type_limit=bins.class_limit,
            need=[need for _, need in rooms],
            type_level=np.full(len(bins), level),
            parent_level=nowhere if is_top else np.full(len(bins), level + 1),
            type_capacity=-_volume(-bins.capacity, bins),
            type_size=0 * bins.size if is_top else _volume(bins.size, scaled.levels[level]),
            item_volume=_volume(np.array([scaled.items.total_size * (level == 1)]), bins),
            most_objects=[scaled.n_items * (level == 1)],
            type_exit=nowhere,
            type_group=nowhere,
            better=first_type + better,
            worse=first_type + worse,
            type_tally=first_tally + np.arange(len(bins)) // step,
            outer_tally=np.append(_NOWHERE, first_tally + np.arange(len(tally_stock) - 1)),
            tally_stock=tally_stock,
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
        given = np.full(len(network.group), 0 if self._has_tokens_below else self._scaled.n_classes)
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
        nothing = dict.fromkeys(("arc_group", "arc_partner", "arc_type", "arc_strand"), 0 * tail + _NOWHERE)
        self._add(tail=tail, head=head, **(nothing | placed))

    def _add(self, **pieces: ArrayLike) -> None:
        for name, piece in pieces.items():
            self._pieces[name].append(np.asarray(piece))

    def _all(self, name: str) -> NDArray[np.int64]:
        return np.concatenate([np.zeros(0, np.int64), *self._pieces[name]])

    def _length(self, name: str) -> int:
        return sum(map(len, self._pieces[name]))


def _volume(amounts: Ints, bins: BinKinds) -> NDArray[np.float64]:
    """Rounded down to the level's steps, then scaled exactly, so that its capacities are at most 1."""
    largest = max(1, int(bins.capacity.max()))
    step = -(-largest // _VOLUME_STEPS)
    return (amounts // step).astype(float) * 2.0 ** -(largest // step).bit_length()


def _dominance(bins: BinKinds) -> tuple[Ints, Ints]:
    """The pairs (better, worse) that follow from no others. No two kinds are equal, so there is no cycle."""
    if len(bins) > _MOST_TYPES_COMPARED:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    merits = np.stack([bins.capacity, bins.class_limit, -bins.size, -bins.cost])
    no_worse = (merits[:, :, None] >= merits[:, None, :]).all(axis=0) & ~np.eye(len(bins), dtype=bool)
    paths = no_worse.astype(np.float32)
    better, worse = np.nonzero(no_worse & (paths @ paths == 0))
    return better, worse
