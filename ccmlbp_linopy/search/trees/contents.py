"""Every set of items that one top-level bin could hold, and every way to split each in two."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.scaled import Bools, Ints, Scaled
from ccmlbp_linopy.search.parameters import DEFAULTS, Trees
from ccmlbp_linopy.search.simple_bounds import most_volume


class Contents(NamedTuple):
    """Content 0 is empty, and each comes after all its parts."""

    copies: Ints  # [content, kind of item]
    split_start: Ints  # the splits of content c are the rows from `split_start[c]` to `split_start[c + 1]`
    splits: Ints  # [split, 2]: a part that has the content's first item, and the rest, which is not empty
    fits: Bools  # [content, bin type of any level]: by every rule but the sizes of the bins in between


def contents_for_trees(scaled: Scaled, parameters: Trees = DEFAULTS.trees) -> Contents | None:
    """None unless trees suit the order, and its contents are few enough."""
    return list_contents(scaled, parameters) if suits_trees(scaled, parameters) else None


def suits_trees(scaled: Scaled, parameters: Trees) -> bool:
    """Trees know neither fees nor loose items."""
    is_small = max(len(scaled.items), scaled.n_vertices) <= parameters.most_kinds and (
        sum(map(len, scaled.levels)) <= parameters.most_types
    )
    is_known = not scaled.n_groups and bool((scaled.items.into_level == 1).all())
    return len(scaled.levels) > 1 and len(scaled.conflicts) > 0 and is_small and is_known


def list_contents(scaled: Scaled, parameters: Trees = DEFAULTS.trees) -> Contents | None:
    """None if there are too many."""
    items, rivals = scaled.items, rival_kinds(scaled)
    kinds, rooms = np.arange(len(items)), [scaled.levels[0].capacity, *most_volume(scaled)[1:]]
    # The contents with equally many items, each as a rising row of kinds.
    members, copies = np.zeros((1, 0), np.int64), np.zeros((1, len(items)), np.int64)
    layers, fitting, n_splits = [copies], [_fits(scaled, rooms, copies)], 0
    grown = np.zeros((0, len(items)), np.int64)  # [content, kind]: the content with one more of the kind
    parts, splits = np.zeros((1, 1), np.int64), [np.zeros((1, 0, 2), np.int64)]
    while len(members):
        may_grow = (copies < items.count) & (copies.astype(np.float32) @ rivals == 0)
        before, added = np.nonzero(may_grow & (kinds >= members.max(axis=1, initial=0)[:, None]))
        if (
            n_splits + len(before) * parts.shape[1] > parameters.most_splits
            or len(before) > parameters.most_contents
        ):
            return None
        larger = copies[before] + (kinds == added[:, None])
        fits = _fits(scaled, rooms, larger)
        kept = fits[:, -len(scaled.levels[-1]) :].any(axis=1)
        before, added, first = before[kept], added[kept], len(grown)
        grown = np.vstack([grown, np.zeros_like(copies)])
        grown[first + before, added] = len(grown) + np.arange(len(before))
        members, copies = np.column_stack([members[before], added]), larger[kept]
        # Bit i of a column's number says whether the part has member i.
        parts = np.hstack([parts[before], grown[parts[before], added[:, None]]])
        splits.append(np.stack([parts[:, 1:-1:2], parts[:, -2:0:-2]], axis=2))
        n_splits += parts.size // 2
        layers.append(copies)
        fitting.append(fits[kept])
    counts = np.repeat([layer.shape[1] for layer in splits], list(map(len, splits)))
    rows = np.concatenate([layer.reshape(-1, 2) for layer in splits])
    return Contents(np.vstack(layers), np.cumsum([0, *counts]), rows, np.vstack(fitting))


def rival_kinds(scaled: Scaled) -> NDArray[np.float32]:
    edges = np.zeros((scaled.n_vertices + 1,) * 2, np.float32)  # the last is for no vertex
    edges[scaled.conflicts[:, 0], scaled.conflicts[:, 1]] = 1
    return (edges + edges.T)[np.ix_(scaled.items.vertex, scaled.items.vertex)]


def _fits(scaled: Scaled, rooms: list[NDArray[Any]], copies: Ints) -> Bools:
    """A part of a content fits wherever the content does. Tares are left out."""
    items, is_held = scaled.items, (copies > 0).astype(np.float32)
    volume, measures = copies @ items.size, copies @ items.measures
    n_classes = (is_held @ (items.item_class[:, None] == np.arange(scaled.n_classes)) > 0).sum(axis=1)
    return np.hstack(
        [
            (volume[:, None] <= room)
            & (n_classes[:, None] <= bins.class_limit)
            & (measures[:, None] <= bins.limits).all(axis=2)
            & (is_held @ ~bins.admits[:, items.access].T == 0)
            for bins, room in zip(scaled.levels, rooms, strict=True)
        ]
    )
