"""From a packing to the draft that annealing works on, and back."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import n_words
from ccmlbp_linopy.compiled.labels import rivals_of
from ccmlbp_linopy.problem.forest import Forest, rank_among_equals
from ccmlbp_linopy.problem.scaled import NO_LIMIT, Bools, Ints, ItemKinds, Scaled
from ccmlbp_linopy.search.improving.kernels.annealing import link_nodes
from ccmlbp_linopy.search.improving.kernels.arrays import (
    ANY,
    KIND,
    LEVEL,
    NODE,
    NONE,
    STANDING,
    TOTALS,
    YARD,
    Draft,
    Leaving,
    Marks,
    Measures,
)

_MEASURE_PENALTY = 1.9  # in what a unit of the measure costs
_SPARE_COPIES = 50  # a draft has only so many more left copies of a kind than there are packed items
MOST_DRAFT_BYTES = 400 * 2**20  # a larger order is not annealed

Words = NDArray[np.uint64]
TidyLabel = tuple[Ints, int]  # for each item a label or -1, and the disorder of each label in each bin


def draft_bytes(scaled: Scaled) -> int:
    n_bits = (scaled.n_classes, scaled.n_groups, 2 * scaled.n_vertices, scaled.levels[0].admits.shape[1] - 1)
    return sum(_node_counts(scaled, scaled.n_items)) * (
        NODE.itemsize + 16 * sum(map(n_words, n_bits)) + 8 * scaled.n_measures
    )


def build_draft(
    scaled: Scaled, forest: Forest, tidy_labels: Sequence[TidyLabel] = (), groups: Ints | None = None
) -> Draft:
    """A draft in the state of `forest`, which must keep to the stock and have no empty bin.

    Each of `groups`, which has one or -1 for each kind of item, counts as disorder while it is short.
    """
    has_yards, n_packed = len(scaled.optional_kinds) > 0, len(forest.kind[0])
    left = forest.left(scaled)
    in_yard = np.minimum(left, n_packed + _SPARE_COPIES)
    item_kind = np.append(forest.kind[0], np.repeat(np.arange(len(left)), in_yard))
    items, counts = scaled.items.take(item_kind), _node_counts(scaled, len(item_kind))
    levels = np.zeros(len(counts), LEVEL)
    levels["n_nodes"], levels["first_node"] = counts, np.cumsum([0, *counts[:-1]])
    levels["n_kinds"][1:] = [len(bins) for bins in scaled.levels]
    levels["first_kind"][1:] = YARD + 1 + np.cumsum(levels["n_kinds"][:-1])
    levels["n_used"][0] = counts[0]
    levels["yard"] = np.cumsum(counts) - 1 if has_yards else NONE

    kinds = np.zeros(YARD + 1 + levels["n_kinds"].sum(), KIND)
    for name in ("capacity", "size", "cost", "class_limit", "group_cost"):
        kinds[name] = _by_kind(scaled, name)
    kinds["stock"] = _by_kind(scaled, "count")
    kinds["capacity"][YARD] = NO_LIMIT
    kinds["per_capacity"] = 1 / np.maximum(kinds["capacity"], 1)

    nodes = np.zeros(sum(counts), NODE)
    nodes["parent"] = nodes["first"] = nodes["item_class"] = NONE
    nodes["level"] = np.repeat(np.arange(len(counts)), counts)
    nodes["place"] = np.arange(len(nodes))
    leaves = nodes[: len(items)]
    leaves["kind"], leaves["size"], leaves["item_class"] = item_kind, items.size, items.item_class

    wanted = np.zeros((2, len(nodes)), np.int32)
    for level, kind in enumerate(forest.kind):
        span = slice(levels["first_node"][level], levels["first_node"][level] + len(kind))
        wanted[0, span] = kind + levels["first_kind"][level]
        if level < len(forest.parent):
            wanted[1, span] = (
                forest.parent[level] + levels["first_node"][level + 1 if level else forest.item_levels]
            )
    if has_yards:
        yards = levels["yard"][1:]
        nodes["kind"][yards], nodes["parent"][yards[:-1]] = YARD, yards[1:]
        wanted[1, n_packed : len(items)] = levels["yard"][items.into_level[n_packed:]]
    totals = np.zeros(1, TOTALS)
    totals["cost"] = scaled.cost_of_leaving(left - in_yard)
    worth = _worth_of_room(scaled, forest)
    totals["worth_of_room"] = worth
    totals["best_cost"] = np.iinfo(np.int64).max
    measures = _measures(scaled, items, forest, len(nodes), worth)
    marks = _marks(scaled, items, tidy_labels, len(nodes))
    has_rules = scaled.n_measures > 0 or marks.sets.shape[2] > 0
    draft = Draft(
        nodes=nodes,
        kinds=kinds,
        levels=levels,
        roster=nodes["place"].copy(),
        classes=_node_sets(_one_bit_each(items.item_class, scaled.n_classes), len(nodes)),
        mates=_mates([items.item_class, items.group, *(labels for labels, _ in tidy_labels)], len(items)),
        suspects=np.zeros(len(nodes), np.int32),
        totals=totals,
        best=wanted,
        standings=np.zeros(len(nodes) if has_rules else 0, STANDING),
        measures=measures,
        marks=marks,
        leaving=Leaving(
            cost=items.cost_if_left if has_yards else np.zeros(0, np.int64),
            group=np.zeros(0, np.int64) if groups is None else groups[item_kind],
            n_left=np.zeros(0 if groups is None else groups.max() + 1, np.int64),
        ),
    )
    link_nodes(draft)
    return draft


def to_forest(draft: Draft, best: bool = True) -> Forest:
    """The cheapest valid packing seen, or else the present state. The items keep their order."""
    kind, parent = draft.best.astype(np.int64) if best else (draft.nodes["kind"], draft.nodes["parent"])
    level, starts = draft.nodes["level"], draft.levels["first_node"]
    is_packed = ~np.isin(parent, draft.levels["yard"][1:])
    used = np.flatnonzero(np.where(level == 0, is_packed, kind > YARD))
    by_level = np.split(used, ends := np.searchsorted(used, starts[1:]))
    kinds = (kind[nodes] - first for nodes, first in zip(by_level, draft.levels["first_kind"], strict=True))
    parents = (
        np.searchsorted(used, parent[nodes]) - ends[level[parent[nodes]] - 1] for nodes in by_level[:-1]
    )
    return Forest(tuple(kinds), tuple(parents), level[parent[by_level[0]]].astype(np.int64))


def _worth_of_room(scaled: Scaled, forest: Forest) -> float:
    """What the room that the packed items take would be worth to those that are left.

    It sets the scale of temperatures and penalties where leaving costs far more than bins do.
    """
    if not len(scaled.optional_kinds):
        return 0.0
    items, left = scaled.items, forest.left(scaled)
    amounts = np.column_stack([items.size, items.measures]).astype(float)
    bulk = (amounts / np.maximum(items.count @ amounts, 1)).sum(axis=1) + 1e-3 / scaled.n_items
    return scaled.cost_of_leaving(left) * float((items.count - left) @ bulk) / max(float(left @ bulk), 1e-12)


def _node_counts(scaled: Scaled, n_items: int) -> list[int]:
    """Each level has a spare node, so that a move always finds one, and last any yard."""
    n_extra = 2 if len(scaled.optional_kinds) else 1
    return [n_items, *(min(n_items, int(bins.count.sum())) + n_extra for bins in scaled.levels)]


def _by_kind(scaled: Scaled, column: str) -> NDArray[np.int64]:
    """A column of all bin types, after rows of zeros for UNUSED and YARD."""
    values = scaled.by_type(column)
    return np.concatenate([np.zeros((YARD + 1, *values.shape[1:]), values.dtype), values])


def _measures(
    scaled: Scaled, items: ItemKinds, forest: Forest, n_nodes: int, worth_of_room: float
) -> Measures:
    """A unit of a measure is worth its share of the cost of its level and those above."""
    gross = np.zeros((n_nodes, scaled.n_measures), np.int64)
    gross[: len(items)] = items.measures
    pairs = zip(scaled.levels, forest.kind[1:], strict=True)
    costs = np.cumsum([0, *(float(bins.cost[kind].sum()) for bins, kind in pairs)][::-1])[::-1]
    costs += worth_of_room
    packed = items.measures[: len(forest.kind[0])].sum(axis=0)
    worth = np.maximum(costs, 0.1 * costs[0] + 1)[:, None] / np.maximum(packed, 1)
    shift = np.zeros((2, scaled.n_measures), np.int64)
    penalty = _MEASURE_PENALTY * worth
    limits = _by_kind(scaled, "limits")
    limits[YARD] = NO_LIMIT
    return Measures(gross, _by_kind(scaled, "measures"), limits, penalty, shift)


def _marks(scaled: Scaled, items: ItemKinds, tidy_labels: Sequence[TidyLabel], n_nodes: int) -> Marks:
    refuses = np.logical_not(_by_kind(scaled, "admits")[:, 1:])
    tidy = [_one_bit_each(labels, int(labels.max()) + 1) for labels, _ in tidy_labels]
    groups = _one_bit_each(items.group, scaled.n_groups)
    access = _one_bit_each(items.access - 1, refuses.shape[1])
    held, barred = _conflict_sets(scaled, items)
    widths = [groups.shape[1], sum(run.shape[1] for run in tidy), access.shape[1], held.shape[1]]
    disorder = np.repeat(
        [0, *(weight for _, weight in tidy_labels)], [run.shape[1] for run in (groups, *tidy)]
    )
    sets = _node_sets(np.hstack([groups, *tidy, access, held, barred]), n_nodes)
    return Marks(sets, np.cumsum(widths), disorder, _packed(refuses), np.zeros((2, sets.shape[2]), np.uint64))


def _conflict_sets(scaled: Scaled, items: ItemKinds) -> tuple[Words, Words]:
    """For each item, the bits that it holds and those that it bars.

    The items of a vertex with a loop are numbered in binary. Each holds its own digits and bars the opposite
    ones, so that any two of them clash, and none clashes with itself.
    """
    n_vertices, rivals = scaled.n_vertices if len(scaled.conflicts) else 0, rivals_of(scaled)
    vertex = items.vertex if n_vertices else np.full(len(items), NONE)
    tails = np.repeat(np.arange(scaled.n_vertices), np.diff(rivals.start))
    loops = tails[tails == rivals.vertices]
    n_units = np.bincount(vertex + 1, minlength=n_vertices + 1)[1:][loops]
    n_digits = np.zeros(n_vertices + 1, np.int64)
    n_digits[loops] = [max(0, count - 1).bit_length() for count in n_units.tolist()]
    first_bit = n_vertices + 2 * (np.cumsum(n_digits) - n_digits)
    n_bits = n_vertices + 2 * int(n_digits.sum())
    neighbours = np.zeros((n_vertices + 1, n_words(n_bits)), np.uint64)
    _set_bits(neighbours, tails[tails != rivals.vertices], rivals.vertices[tails != rivals.vertices])
    held, barred, number = _one_bit_each(vertex, n_bits), neighbours[vertex], rank_among_equals(vertex)
    for digit in range(n_digits.max()):
        rows = np.flatnonzero(n_digits[vertex] > digit)
        pair, value = first_bit[vertex[rows]] + 2 * digit, number[rows] >> digit & 1
        _set_bits(held, rows, pair + value)
        _set_bits(barred, rows, pair + 1 - value)
    return held, barred


def _mates(labels: Sequence[Ints], n_items: int) -> NDArray[np.int32]:
    tables = []
    for label in (label for label in labels if label.max() >= 0):
        order = np.argsort(label, kind="stable")
        tables.append([order, *(np.searchsorted(label[order], label, side) for side in ("left", "right"))])
    return np.ascontiguousarray(np.array(tables, np.int32).reshape(-1, 3, n_items).transpose(0, 2, 1))


def _one_bit_each(labels: Ints, n_bits: int) -> Words:
    words, rows = np.zeros((len(labels), n_words(n_bits)), np.uint64), np.flatnonzero(labels >= 0)
    _set_bits(words, rows, labels[rows])
    return words


def _set_bits(words: Words, rows: Ints, bits: Ints) -> None:
    np.bitwise_or.at(words, (rows, bits >> 6), np.uint64(1) << (bits & 63).astype(np.uint64))


def _packed(flags: Bools) -> Words:
    words = np.zeros((len(flags), n_words(flags.shape[1])), np.uint64)
    _set_bits(words, *np.nonzero(flags))
    return words


def _node_sets(of_items: Words, n_nodes: int) -> Words:
    sets = np.zeros((n_nodes, 2, of_items.shape[1]), np.uint64)
    sets[: len(of_items), ANY] = of_items
    return sets
