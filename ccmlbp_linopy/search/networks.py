"""The graphs of the selection model: for each level one that packs sizes, and one that packs class tokens."""

from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.modelling.arc_graph import LOSS, NO_GROUP, ArcGraph, build_arc_graph, group_by_size
from ccmlbp_linopy.problem.scaled import BinKinds, Ints, ItemKinds, Kinds, Scaled

_MOST_TOKENS = 24
_ARCS_BEFORE_LIFTING = 8  # as a multiple of those allowed after it
# Rich in divisors, so that objects just over a half, a third or a quarter of a bin stay so when rounded.
_GRIDS = (27720, 5040, 2520, 840, 420, 240, 120, 60, 24, 12)
_LEAST_SHARE_KEPT = 0.9


@dataclass(frozen=True)
class Network:
    graph: ArcGraph
    group: Ints  # for each kind of object, the index of its size in the graph, or NO_GROUP
    sizes: Ints  # of the groups
    is_exact: bool = True
    partner: Ints | None = None  # for each arc, the group of a second object that it places, or LOSS


def size_network(below: Kinds, bins: BinKinds, max_arcs: int) -> Network | None:
    """The exact graph if it is small enough, else one with sizes and capacities rounded down to a grid.

    What fits still fits after such rounding. None where it would lose more than the graph could find.
    """
    largest = int(bins.capacity.max())
    if network := _network(below.size, below.count, bins.capacity, max_arcs):
        return network
    weights = below.count.astype(float)
    for grid in (grid for grid in _GRIDS if grid <= min(largest, max_arcs)):
        sizes, capacities = (
            (values.astype(object) * grid // (largest + 1)).astype(np.int64)
            for values in (below.size, bins.capacity)
        )
        if sizes @ weights * (largest + 1) / (grid - 1) < _LEAST_SHARE_KEPT * (below.size @ weights):
            break
        if network := _network(sizes, below.count, capacities, max_arcs):
            return replace(network, is_exact=False)
    return None


def class_by_class_network(items: ItemKinds, bins: BinKinds, max_arcs: int) -> Network | None:
    """For level-1 bins that hold one class only: a graph for each class, all ending in one node for each
    capacity. Items without a class are left out. None if it takes too many arcs."""
    capacities, exit_node = np.unique(bins.capacity, return_inverse=True)
    ends = 1 + np.arange(len(capacities))
    group, sizes, loads, arcs = np.full(len(items), NO_GROUP), [], [np.append(0, capacities)], []
    starts = np.searchsorted(items.item_class, np.arange(items.item_class.max() + 2))
    n_nodes, n_groups = 1 + len(ends), 0
    for kinds in map(slice, starts, starts[1:]):
        part = _network(items.size[kinds], items.count[kinds], capacities, max_arcs)
        if part is None or (max_arcs := max_arcs - len(part.graph.tail) - len(ends)) < 0:
            return None
        graph = part.graph
        node = np.append(0, n_nodes + np.arange(len(graph.loads) - 1))
        placed = np.where(graph.placed == LOSS, LOSS, n_groups + graph.placed)
        arcs += [(node[graph.tail], node[graph.head], placed), (node[graph.exit_node], ends, 0 * ends + LOSS)]
        group[kinds] = np.where(part.group == NO_GROUP, NO_GROUP, n_groups + part.group)
        sizes.append(part.sizes)
        loads.append(graph.loads[1:])
        n_nodes, n_groups = n_nodes + len(loads[-1]), n_groups + len(part.sizes)
    arcs.append((0 * ends, ends, 0 * ends + LOSS))  # a bin with none of these items
    tail, head, placed = np.concatenate(arcs, axis=1)
    return Network(
        ArcGraph(np.concatenate(loads), tail, head, placed, ends[exit_node]), group, np.concatenate(sizes)
    )


def with_two_objects(network: Network, max_arcs: int) -> Network | None:
    """The same graph without the paths that place fewer than two objects: every first arc places a pair.

    None if that takes too many arcs, or if some object has no arc, having no size.
    """
    graph, sizes = network.graph, network.sizes
    if (network.group == NO_GROUP).any() or len(sizes) ** 2 > 2 * max_arcs:
        return None
    first, second = np.triu_indices(len(sizes))
    head = np.maximum(1, np.searchsorted(graph.loads, sizes[first] + sizes[second]))
    first, second, head = (values[head < len(graph.loads)] for values in (first, second, head))
    kept = graph.tail >= head.min(initial=len(graph.loads))
    tails, heads = np.append(0 * head, graph.tail[kept]), np.append(head, graph.head[kept])
    nodes = np.unique(np.concatenate([[0], tails, heads, graph.exit_node]))
    tails, heads, exits = (np.searchsorted(nodes, values) for values in (tails, heads, graph.exit_node))
    paired = ArcGraph(graph.loads[nodes], tails, heads, np.append(first, graph.placed[kept]), exits)
    return replace(network, graph=paired, partner=np.append(second, np.full(kept.sum(), LOSS)))


def token_networks(scaled: Scaled) -> list[Network | None]:
    """Give one item of each class a token. A bin then holds no more tokens than it may hold classes, and
    tokens add up like sizes. Exit r - 1 of a graph is for bins with r tokens; its objects are the exits of
    the graph below, or single tokens where there is none."""
    networks: list[Network | None] = []
    tokens = np.array([1])
    for bins in scaled.levels:
        most = int(bins.class_limit.max())
        exits, network = np.arange(1, most + 1), None
        if most <= _MOST_TOKENS and bins.class_limit.min() < scaled.n_classes:
            network = _network(tokens, np.full(len(tokens), most), exits, _MOST_TOKENS**2)
        networks.append(network)
        tokens = np.array([1]) if network is None else exits
    return networks


def _network(sizes: Ints, counts: Ints, capacities: Ints, max_arcs: int) -> Network | None:
    distinct, in_group, group = group_by_size(sizes, counts)
    if not 0 < len(distinct) <= max_arcs:
        return None
    graph = build_arc_graph(distinct, in_group, capacities, _ARCS_BEFORE_LIFTING * max_arcs)
    return Network(graph, group, distinct) if graph is not None and len(graph.tail) <= max_arcs else None
