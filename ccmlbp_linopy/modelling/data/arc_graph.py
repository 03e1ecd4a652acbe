"""The arc-flow graph of one level: every way to fill a bin is a path, and every path fits."""

from dataclasses import dataclass

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints

LOSS = -1
NO_GROUP = -1


@dataclass(frozen=True, eq=False)
class ArcGraph:
    """Node 0 is the source, and every arc leads to a higher node."""

    loads: Ints  # of each node, rising; a path to a node places no more than this
    tail: Ints
    head: Ints
    placed: Ints  # the index of the size that the arc places, or LOSS
    exit_node: Ints  # for each capacity: the highest node within it, which can be the source


def group_by_size(sizes: Ints, counts: Ints) -> tuple[Ints, Ints, Ints]:
    """The distinct positive sizes, how many objects have each, and each kind's group or NO_GROUP."""
    distinct = np.unique(sizes[sizes > 0])
    group = np.where(sizes > 0, np.searchsorted(distinct, sizes), NO_GROUP)
    return distinct, np.bincount(group + 1, counts, len(distinct) + 1)[1:].astype(np.int64), group


def build_arc_graph(sizes: Ints, counts: Ints, capacities: Ints, max_arcs: int) -> ArcGraph | None:
    """Sizes should be distinct; a size of 0 gets no arc. None if there are over `max_arcs` before lifting.

    Only loads that can be reached are listed, so large capacities alone cost nothing.
    """
    largest = int(capacities.max(initial=0))
    reached = np.zeros(1, np.int64)
    layers: list[tuple[int, Ints]] = []
    n_arcs = 0
    for index in np.argsort(-sizes, kind="stable").tolist():
        size, count = int(sizes[index]), int(counts[index])
        if 0 < size <= largest and count > 0:
            tails = _tails(reached, size, min(count, largest // size), largest, max_arcs - n_arcs)
            if (n_arcs := n_arcs + len(tails)) > max_arcs:
                return None
            layers.append((index, tails))
            reached = _union(reached, tails + size)

    # From the smallest size back: lift each load by the room that is lost whatever is placed after it.
    steps = np.unique(np.append(capacities, largest))
    lift = steps[np.searchsorted(steps, reached)] - reached
    arcs = [np.zeros((3, 0), np.int64)]
    for index, tails in reversed(layers):
        start, end = np.searchsorted(reached, tails), np.searchsorted(reached, tails + sizes[index])
        lift[start] = _least_along_chains(np.minimum(lift[start], lift[end]), tails, int(sizes[index]))
        arcs.append(np.stack([tails + lift[start], reached[end] + lift[end], np.full(len(tails), index)]))
    tail, head, placed = np.concatenate(arcs, axis=1)
    return _compressed(int(lift[0]), tail, head, placed, capacities)


def _compressed(source: int, tail: Ints, head: Ints, placed: Ints, capacities: Ints) -> ArcGraph:
    """A load that only a loss arc would lead to needs no node: it shares the one before it."""
    loads = np.unique(np.append(head, source))
    tail, head, exit_node = (np.searchsorted(loads, load, "right") - 1 for load in (tail, head, capacities))
    # Of the arcs that place one size from one node, the shortest will do: loss arcs give the others.
    order = np.argsort(head, kind="stable")
    kept = order[np.unique((placed * len(loads) + tail)[order], return_index=True)[1]]
    losses = np.arange(len(loads) - 1)
    return ArcGraph(
        loads=loads,
        tail=np.append(tail[kept], losses),
        head=np.append(head[kept], losses + 1),
        placed=np.append(placed[kept], np.full(len(losses), LOSS)),
        exit_node=exit_node,
    )


def _tails(reached: Ints, size: int, count: int, largest: int, most: int) -> Ints:
    """The loads at which one more object fits, after up to `count - 1` of them; cut short past `most`."""
    tails = reached[reached <= largest - size]
    covered = 1
    while covered < count and len(tails) <= most:
        step = min(covered, count - covered)
        tails = _union(tails, tails[tails <= largest - size - step * size] + step * size)
        covered += step
    return tails


def _least_along_chains(values: Ints, tails: Ints, size: int) -> Ints:
    """For each tail, the least value on it and on the tails that follow it in steps of `size`."""
    own = np.arange(len(tails))
    after = np.minimum(np.searchsorted(tails, tails + size), len(tails) - 1)
    after = np.where(tails[after] == tails + size, after, own)
    while True:
        values = np.minimum(values, values[after])
        if np.array_equal(further := after[after], after):
            return np.minimum(values, values[after])
        after = further


def _union(first: Ints, second: Ints) -> Ints:
    """Of two sorted arrays, which a stable sort merges in linear time."""
    merged = np.sort(np.concatenate([first, second]), kind="stable")
    return merged[np.append(True, merged[1:] != merged[:-1])]
