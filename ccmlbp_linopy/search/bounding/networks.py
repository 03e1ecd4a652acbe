"""The graphs of the selection model: for each level one that packs sizes, and one that packs class tokens."""

from dataclasses import dataclass, replace

import numpy as np

from ccmlbp_linopy.modelling.data.arc_graph import LOSS, NO_GROUP, ArcGraph, build_arc_graph, group_by_size
from ccmlbp_linopy.problem.scaled import Ints, Scaled

_MOST_TOKENS = 24  # a class limit above this gets no graph of tokens
_ARCS_BEFORE_LIFTING = 8  # as a multiple of those allowed after it


@dataclass(frozen=True)
class Network:
    graph: ArcGraph
    group: Ints  # for each kind of object, the index of its size in the graph, or NO_GROUP
    sizes: Ints  # of the groups
    partner: Ints | None = None  # for each arc, the group of a second object that it places, or LOSS


def size_network(scaled: Scaled, level: int, max_arcs: int) -> Network | None:
    """None if it takes too many arcs."""
    objects = scaled.objects(level)
    return _network(objects.size, objects.count, scaled.levels[level - 1].capacity, max_arcs)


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
    tails, heads = np.append(np.zeros_like(head), graph.tail[kept]), np.append(head, graph.head[kept])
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
