"""The fewest top-level bins that the conflicts allow: a lower bound on the colours of their graph."""

from functools import lru_cache

import numpy as np

from ccmlbp_linopy.compiled.labels import Rivals, rivals_of
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.bounding.kernels.dsatur import STEP, Colouring, refute_colouring

_CLIQUE_STARTS = 24  # vertices from which a clique of conflicts is grown
_MOST_VERTICES = 80  # for the exact search, which seldom gets as far as the covers do on a larger graph
_MOST_WORK = 40_000_000  # of that search, which is under 0.1 s


def least_colours(scaled: Scaled) -> int:
    """It starts from a clique, and then refutes one number of colours after another."""
    n_colours = _largest_clique(scaled)
    present = np.unique(scaled.items.vertex[(scaled.items.count > 0) & (scaled.items.vertex >= 0)])
    if not 0 < len(present) <= _MOST_VERTICES:
        return n_colours
    low, high = scaled.conflicts.T
    edges = scaled.conflicts[(low != high) & np.isin(low, present) & np.isin(high, present)]
    are_rivals = np.zeros((len(present), len(present)), bool)
    are_rivals[tuple(np.searchsorted(present, edges).T)] = True
    return _first_unrefuted((are_rivals | are_rivals.T).tobytes(), len(present), n_colours, _MOST_WORK)


@lru_cache(maxsize=1)  # each selection model of an order asks again
def _first_unrefuted(are_rivals: bytes, n_vertices: int, n_colours: int, work_left: int) -> int:
    tails, heads = np.divmod(np.flatnonzero(np.frombuffer(are_rivals, bool)), n_vertices)
    rivals = Rivals(np.searchsorted(tails, np.arange(n_vertices + 1)), heads)
    while n_colours < n_vertices:
        n_rivals_in = np.zeros((n_colours, n_vertices), np.int64)
        state = Colouring(rivals, n_rivals_in, np.diff(rivals.start), np.zeros(n_vertices, STEP))
        if (work := refute_colouring(state, work_left)) < 0:
            break
        n_colours, work_left = n_colours + 1, work_left - work
    return n_colours


def _largest_clique(scaled: Scaled) -> int:
    """Items that each need a top-level bin of their own, chosen greedily from several starts."""
    rivals, items = rivals_of(scaled), scaled.items
    counts = np.bincount(items.vertex + 1, items.count, scaled.n_vertices + 1)[1:]
    weight = np.minimum(counts, 1)
    loops = scaled.conflicts[scaled.conflicts[:, 0] == scaled.conflicts[:, 1], 0]
    weight[loops] = counts[loops]
    merit, best = weight + np.diff(rivals.start), 0
    for vertex in np.argsort(-merit, kind="stable")[:_CLIQUE_STARTS].tolist():
        size, common = 0, np.arange(len(weight))
        while True:
            size += int(weight[vertex])
            common = np.intersect1d(
                common[common != vertex], rivals.vertices[rivals.start[vertex] : rivals.start[vertex + 1]]
            )
            if not len(common):
                break
            vertex = int(common[merit[common].argmax()])
        best = max(best, size)
    return best
