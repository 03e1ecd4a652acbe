"""The fewest top-level bins that the conflicts allow: a lower bound on the colours of their graph."""

from functools import lru_cache

import numpy as np

from ccmlbp_linopy.compiled.labels import Rivals, rivals_of
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.bounding.kernels.dsatur import STEP, Colouring, refute_colouring

_CLIQUE_STARTS = 24  # vertices from which a clique of conflicts is grown
_MOST_VERTICES = 80  # for the exact search, which seldom gets as far as the covers do on a larger graph
_MOST_WORK = 40_000_000  # of that search, which is under 0.1 s


@lru_cache(maxsize=2)  # by the identity of `scaled`; each selection model of a solve asks again
def least_colours(scaled: Scaled) -> int:
    """For the items that must go. From a clique up, it refutes one number of colours after another."""
    required = scaled.with_exactly(scaled.required_counts)
    items, n_colours, work_left = required.items, _largest_clique(required), _MOST_WORK
    present = np.unique(items.vertex[(items.count > 0) & (items.vertex >= 0)])
    if not 0 < len(present) <= _MOST_VERTICES:
        return n_colours
    rivals = _rivals_among(present, scaled.conflicts)
    while n_colours < len(present):
        n_rivals_in = np.zeros((n_colours, len(present)), np.int64)
        state = Colouring(rivals, n_rivals_in, np.diff(rivals.start), np.zeros(len(present), STEP))
        if (work := refute_colouring(state, work_left)) < 0:
            break
        n_colours, work_left = n_colours + 1, work_left - work
    return n_colours


def _rivals_among(vertices: Ints, conflicts: Ints) -> Rivals:
    """With these vertices numbered from 0, and no loops."""
    edges = conflicts[(conflicts[:, 0] != conflicts[:, 1]) & np.isin(conflicts, vertices).all(axis=1)]
    are_rivals = np.zeros((len(vertices), len(vertices)), bool)
    are_rivals[tuple(np.searchsorted(vertices, edges).T)] = True
    tails, heads = np.divmod(np.flatnonzero(are_rivals | are_rivals.T), len(vertices))
    return Rivals(np.searchsorted(tails, np.arange(len(vertices) + 1)), heads)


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
