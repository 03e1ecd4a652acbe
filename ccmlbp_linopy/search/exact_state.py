"""Into and out of the arrays of the exact search."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.search.kernels.bits import n_words
from ccmlbp_linopy.search.kernels.exact_arrays import FRAME, LEVEL, NONE, NOT_STARTED, STATE, UNIT, Search
from ccmlbp_linopy.solvers.interface import Floats


def start_search(
    selected: Scaled, ranks: Sequence[Floats], failures: NDArray[np.uint64], salt: int
) -> Search:
    """Each level's kinds of bin are filled by rising rank. `salt` keeps this search's failures apart."""
    levels = np.zeros(len(selected.kinds), LEVEL)
    levels["n_unplaced"] = [kinds.count.sum() for kinds in selected.kinds]
    levels["end"] = np.cumsum(levels["n_unplaced"])
    levels["first"] = levels["end"] - levels["n_unplaced"]
    units = np.zeros(levels["end"][-1], UNIT)
    units["parent"] = units["item_class"] = NONE
    by_capacity, orders, n_kinds = np.arange(len(units)), [], 0
    for level, (part, kinds) in enumerate(
        zip(np.split(units, levels["first"][1:]), selected.kinds, strict=True)
    ):
        largest_first = np.argsort(kinds.size, kind="stable")[::-1]
        kind = np.repeat(largest_first, kinds.count[largest_first])
        part["level"], part["kind"], part["size"] = level, n_kinds + kind, kinds.size[kind]
        levels["unplaced_size"][level] = part["size"].sum()
        n_kinds += len(kinds)
        if level == 0:
            part["item_class"] = selected.items.item_class[kind]
            continue
        bins, first = selected.levels[level - 1], levels["first"][level]
        part["capacity"] = bins.capacity[kind]
        part["class_limit"] = part["reach"] = bins.class_limit[kind]
        levels["slack"][level] = part["capacity"].sum() - levels["unplaced_size"][level - 1]
        by_capacity[first : first + len(part)] = first + np.argsort(-part["capacity"], kind="stable")
        orders.append(first + np.lexsort((kind, ranks[level - 1][kind])))
    order = np.concatenate([*orders[1:], orders[0]])
    units["position"][order] = units["rank"][order] = np.arange(len(order))
    shapes = np.random.default_rng(salt).integers(2**64, size=(n_kinds, 2), dtype=np.uint64)
    units["shape"] = shapes[units["kind"]]

    items = units[: selected.n_items]
    class_left = np.zeros((selected.n_classes + 1, 2), np.int64)
    np.add.at(class_left, items["item_class"], np.column_stack([np.ones(len(items), int), items["size"]]))
    classes = np.zeros((len(units) + 1, n_words(selected.n_classes)), np.uint64)
    is_class = np.arange(64 * classes.shape[1]) < selected.n_classes
    classes[-1] = np.packbits(is_class, bitorder="little").view("<u8")
    state = np.zeros(1, STATE)
    state["depth"], state["n_classes"], state["salt"] = NOT_STARTED, selected.n_classes, salt
    frames = np.zeros(2 * len(units) + 2, FRAME)
    return Search(units, levels, order, by_capacity, frames, classes, class_left, state, failures)


def packing_found(search: Search, selected: Scaled) -> Forest:
    parts, firsts = np.split(search.units, search.levels["first"][1:]), search.levels["first"][1:]
    first_kinds = np.cumsum([0, *map(len, selected.kinds)])
    return Forest(
        tuple(part["kind"] - first for part, first in zip(parts, first_kinds, strict=False)),
        tuple(part["parent"] - first for part, first in zip(parts, firsts, strict=False)),
    )
