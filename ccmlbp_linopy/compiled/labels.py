"""The rules that are about sets, in the one form that every kernel reads.

An item carries up to four labels: its class, its group, its list of allowed bins, and its vertex of the
conflict graph. A bin holds the labels of all that is nested in it.
"""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.problem.scaled import Ints, ItemKinds, Scaled

CLASS, GROUP, ACCESS, VERTEX = range(4)
NO_LABEL = -1


class Rivals(NamedTuple):
    """The conflict graph: the neighbours of vertex v are `vertices[start[v] : start[v + 1]]`."""

    start: Ints
    vertices: Ints


def labels_of(items: ItemKinds) -> Ints:
    """[kind, CLASS or GROUP or ACCESS or VERTEX]. The access is never NO_LABEL: every bin admits 0."""
    return np.stack([items.item_class, items.group, items.access, items.vertex], axis=1)


def rivals_of(scaled: Scaled) -> Rivals:
    low, high = scaled.conflicts.T
    tails, heads = np.append(low, high[low != high]), np.append(high, low[low != high])
    order = np.argsort(tails, kind="stable")
    return Rivals(np.searchsorted(tails[order], np.arange(scaled.n_vertices + 1)), heads[order])
