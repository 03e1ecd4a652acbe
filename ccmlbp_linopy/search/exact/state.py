"""Into and out of the arrays of the exact search."""

from collections.abc import Sequence
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import n_words
from ccmlbp_linopy.compiled.labels import rivals_of
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import CLASSES, Reduction
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search.exact.kernels.arrays import (
    FRAME,
    LEVEL,
    NODE,
    NONE,
    NOT_STARTED,
    STATE,
    Rules,
    Search,
)
from ccmlbp_linopy.solvers.interface import Floats


def start_search(
    selected: Scaled, ranks: Sequence[Floats], failures: NDArray[np.uint64], salt: int, filling_salt: int
) -> Search:
    """Each level's kinds of bin are filled by rising rank.

    `salt` keeps this search's failures in nesting apart. Its failures in filling are shared with the searches
    that have the same `filling_salt`, which must have the same kinds.
    """
    levels = np.zeros(len(selected.kinds), LEVEL)
    levels["n_unplaced"] = [kinds.count.sum() for kinds in selected.kinds]
    levels["end"] = np.cumsum(levels["n_unplaced"])
    levels["first"] = levels["end"] - levels["n_unplaced"]
    nodes = np.zeros(levels["end"][-1], NODE)
    nodes["parent"] = nodes["fixed_parent"] = nodes["last_parent"] = nodes["item_class"] = NONE
    twins = np.arange(len(selected.items))
    if selected.allows(Reduction.EXCHANGE_EQUALS):
        twins = _twins(selected.items)
    by_capacity, orders, n_kinds = np.arange(len(nodes)), [], 0
    for level, (part, kinds) in enumerate(
        zip(np.split(nodes, levels["first"][1:]), selected.kinds, strict=True)
    ):
        largest_first = np.lexsort((np.arange(len(kinds)) if level else twins, kinds.size))[::-1]
        kind = np.repeat(largest_first, kinds.count[largest_first])
        part["level"], part["kind"], part["size"] = level, n_kinds + kind, kinds.size[kind]
        levels["unplaced_size"][level] = part["size"].sum()
        n_kinds += len(kinds)
        if level == 0:
            for name in ("item_class", "group", "vertex", "access"):
                part[name] = getattr(selected.items, name)[kind]
            continue
        bins, first = selected.levels[level - 1], levels["first"][level]
        part["capacity"], part["group_cost"] = bins.capacity[kind], bins.group_cost[kind]
        levels["least_fee"][level] = part["group_cost"].min()
        if selected.allows(Reduction.EXCHANGE_BIN_TYPES):
            has_no_limits = (bins.limits == NO_LIMIT).all(axis=1) & bins.admits.all(axis=1)
            part["is_interchangeable"] = (has_no_limits & (bins.group_cost == 0))[kind]
        part["separates_rivals"] = level == len(selected.levels) and len(selected.conflicts) > 0
        part["class_limit"] = part["reach"] = bins.class_limit[kind]
        levels["slack"][level] = part["capacity"].sum() - levels["unplaced_size"][level - 1]
        by_capacity[first : first + len(part)] = first + np.argsort(-part["capacity"], kind="stable")
        orders.append(first + np.lexsort((kind, ranks[level - 1][kind])))
    order = np.concatenate([*orders[1:], orders[0]])
    nodes["position"][order] = nodes["rank"][order] = np.arange(len(order))
    hashes = _kind_hashes(n_kinds).copy()
    hashes[: len(twins)] = hashes[twins]
    nodes["subtree_hash"] = hashes[nodes["kind"]]

    items = nodes[: selected.n_items]
    class_left = _counts_and_sizes(items["item_class"], items["size"], selected.n_classes)
    classes = np.zeros((len(nodes) + 1, n_words(selected.n_classes)), np.uint64)
    is_class = np.arange(64 * classes.shape[1]) < selected.n_classes
    classes[-1] = np.packbits(is_class, bitorder="little").view("<u8")
    state = np.zeros(1, STATE)
    state["depth"], state["n_classes"], state["salt"] = NOT_STARTED, selected.n_classes, salt
    state["filling_salt"] = filling_salt
    state["has_rules"] = any(rule is not CLASSES for rule in selected.rules)
    state["fills_maximally"] = selected.allows(Reduction.FILL_MAXIMALLY)
    state["fills_finished_trees"] = selected.allows(Reduction.FILL_FINISHED_TREES)
    state["forgets_filled_bins"] = selected.allows(Reduction.FORGET_FILLED_BINS)
    frames = np.zeros(2 * len(nodes) + 2, FRAME)
    rules = _rules(selected, nodes)
    return Search(nodes, levels, order, by_capacity, frames, classes, class_left, state, failures, rules)


@lru_cache(maxsize=4)
def _kind_hashes(n_kinds: int) -> NDArray[np.uint64]:
    return np.random.default_rng(0).integers(2**64, size=(n_kinds, 2), dtype=np.uint64)


@lru_cache(maxsize=4)
def _twins(items: ItemKinds) -> Ints:
    """Equal numbers for kinds that can trade places: they differ only in classes that no other item has."""
    is_alone = np.bincount(items.item_class + 1, items.count)[items.item_class + 1] == 1
    alike = replace(items, item_class=np.where(is_alone & (items.item_class >= 0), -2, items.item_class))
    columns = [getattr(alike, column.name) for column in fields(alike)]
    return np.unique(np.column_stack(columns), axis=0, return_inverse=True)[1].ravel()


def _rules(selected: Scaled, nodes: np.ndarray) -> Rules:
    items, n_bins = nodes[: selected.n_items], len(nodes) - selected.n_items
    n_top = selected.levels[-1].count.sum()
    amounts = np.vstack([kinds.measures for kinds in selected.kinds])[nodes["kind"]]
    limits = np.vstack([selected.items.measures, *(bins.limits for bins in selected.levels)])[nodes["kind"]]
    admits = [bins.admits for bins in selected.levels]
    return Rules(
        amounts=amounts,
        limits=limits,
        spare=limits.copy(),
        unplaced=amounts[: len(items)].sum(axis=0),
        admits=np.vstack([np.zeros((len(selected.items), admits[0].shape[1]), bool), *admits]),
        rivals=rivals_of(selected),
        barred=np.zeros((n_top, selected.n_vertices), np.int32),
        visitors=np.zeros((n_bins, selected.n_groups), np.int32),
        group_left=_counts_and_sizes(items["group"], items["size"], selected.n_groups)[:-1],
    )


def _counts_and_sizes(label: Ints, size: Ints, n_labels: int) -> Ints:
    """The last row is for the items with no label."""
    totals = np.zeros((n_labels + 1, 2), np.int64)
    np.add.at(totals, label, np.column_stack([np.ones(len(label), np.int64), size]))
    return totals


def packing_found(search: Search, selected: Scaled) -> Forest:
    parts, firsts = np.split(search.nodes, search.levels["first"][1:]), search.levels["first"][1:]
    first_kinds = np.cumsum([0, *map(len, selected.kinds)])
    return Forest(
        tuple(part["kind"] - first for part, first in zip(parts, first_kinds, strict=False)),
        tuple(part["parent"] - first for part, first in zip(parts, firsts, strict=False)),
    )
