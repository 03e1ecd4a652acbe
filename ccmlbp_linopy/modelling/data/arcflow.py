"""The data of arc-flow models, which have a position for each type of item and bin, and their solutions."""

from collections import defaultdict

import numpy as np
import xarray as xr

from ccmlbp_linopy.modelling.data.arc_graph import LOSS, NO_GROUP, ArcGraph, build_arc_graph, group_by_size
from ccmlbp_linopy.modelling.data.axes import Axes, NotAPacking, by_level, instance_data
from ccmlbp_linopy.modelling.data.limits import TooLargeError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.solvers.interface import Values

MAX_ARCS = 1_000_000


class ArcFlowEncoding:
    """The levels' graphs, side by side along `arc`, `node` and `group`."""

    def __init__(self, scaled: Scaled, counts: list[Ints], may_be_empty: bool = False) -> None:
        self.scaled = scaled
        self._counts = counts
        types = [np.arange(len(count)) for count in counts]
        no_loose_items = [np.zeros(0, np.int64) for _ in types[2:]]
        self.axes = Axes(bins=types[1:], items=[types[0], *no_loose_items])
        self._most_bins = max(int(count.sum()) for count in counts) if may_be_empty else scaled.n_items
        self._graphs: list[ArcGraph] = []
        self._groups: list[Ints] = []  # of each kind below, counted within the level
        for below, count, bins in zip(scaled.kinds, self._counts, scaled.levels, strict=False):
            sizes, in_group, group = group_by_size(below.size, count)
            room = MAX_ARCS - sum(len(graph.tail) for graph in self._graphs)
            graph = build_arc_graph(sizes, in_group, np.where(bins.count > 0, bins.capacity, 0), room)
            if graph is None:
                raise TooLargeError(
                    f"this model is too large to build: its graphs have over {MAX_ARCS:,} arcs; "
                    "round the sizes to fewer digits"
                )
            self._graphs.append(graph)
            self._groups.append(group)

    def data(self) -> xr.Dataset:
        graphs = self._graphs
        first_node = np.cumsum([0, *(len(graph.loads) for graph in graphs)])
        first_group = np.cumsum([0, *(group.max(initial=NO_GROUP) + 1 for group in self._groups)])

        def shifted(rows: list[Ints], firsts: Ints) -> list[Ints]:
            return [np.where(row < 0, row, row + first) for row, first in zip(rows, firsts, strict=False)]

        quantity = by_level([self._counts[0], *(np.zeros_like(count) for count in self._counts[1:-1])])
        exit_node = shifted([graph.exit_node for graph in graphs], first_node)
        return instance_data(self.scaled, self.axes).assign(
            most_bins=self._most_bins,
            group=np.arange(first_group[-1]),
            quantity=(("level", "item"), quantity),
            stock=(("level", "bin"), by_level(self._counts[1:])),
            item_group=(("level", "item"), by_level(shifted(self._groups, first_group), NO_GROUP)),
            exit_node=(("level", "bin"), by_level(exit_node, -1)),
            arc_group=("arc", np.concatenate(shifted([graph.placed for graph in graphs], first_group))),
            tail=("arc", np.concatenate(shifted([graph.tail for graph in graphs], first_node))),
            head=("arc", np.concatenate(shifted([graph.head for graph in graphs], first_node))),
            is_source=("node", np.isin(np.arange(first_node[-1]), first_node)),
        )

    def encode(self, forest: Forest, is_complete: bool) -> Values | None:
        """A start for a solver: the numbers of bins. A partial packing fixes none of them."""
        return {"y": by_level(forest.selection(self.scaled)).astype(float)} if is_complete else None

    def decode(self, values: Values, keep_empty: bool = False) -> Forest:
        ends = np.cumsum([len(graph.tail) for graph in self._graphs])
        flows = np.split(np.rint(values["flow"]).astype(np.int64), ends[:-1])
        kinds, parents = [np.repeat(np.arange(len(self._counts[0])), self._counts[0])], []
        for graph, group, flow, y in zip(self._graphs, self._groups, flows, values["y"], strict=True):
            used = np.clip(np.rint(y[: len(graph.exit_node)]), 0, self._most_bins).astype(np.int64)
            bins = np.repeat(np.arange(len(used)), used)
            places = _places(graph, flow, graph.exit_node[bins])
            places[NO_GROUP] = [0] * len(kinds[-1]) if len(bins) else []
            try:
                parent = [places[of_object].pop() for of_object in group[kinds[-1]].tolist()]
            except IndexError:
                raise NotAPacking(f"the paths of level {len(kinds)} have too few places") from None
            kinds.append(bins)
            parents.append(np.array(parent, np.int64))
        forest = Forest(tuple(kinds), tuple(parents))
        return forest if keep_empty else forest.without_empty_bins()


def _places(graph: ArcGraph, flow: Ints, exits: Ints) -> dict[int, list[int]]:
    """Walk the bins back from their exits. Returns, by group, the bin of each place for an object."""
    waiting: dict[int, list[int]] = defaultdict(list)
    for bin_, node in enumerate(exits.tolist()):
        waiting[node].append(bin_)
    places: dict[int, list[int]] = defaultdict(list)
    arcs = np.flatnonzero(flow > 0)
    for arc in arcs[np.argsort(-graph.head[arcs], kind="stable")].tolist():
        here = waiting[graph.head[arc]]
        moving = here[-flow[arc] :]
        del here[-flow[arc] :]
        waiting[graph.tail[arc]] += moving
        if graph.placed[arc] != LOSS:
            places[graph.placed[arc]] += moving
    return places
