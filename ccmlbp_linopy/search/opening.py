"""The first steps of a solve: preprocessing, and the packing that it is to start from."""

from dataclasses import replace

import numpy as np

from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import (
    ALLOWED_BINS,
    APART_FROM,
    CLASSES,
    GROUPS,
    INTO_LEVEL,
    MAX_ITEMS,
    MEASURES,
    OPTIONAL_ITEMS,
)
from ccmlbp_linopy.problem.scaled import MUST_GO
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.blackboard import Blackboard
from ccmlbp_linopy.search.constructing.completion import completions
from ccmlbp_linopy.search.constructing.forests import empty_forest
from ccmlbp_linopy.search.constructing.greedy import Greedy
from ccmlbp_linopy.search.parameters import Parameters
from ccmlbp_linopy.search.preprocess import packable_counts, preprocess

# The rules that every part of the search obeys.
_KNOWN_RULES = (CLASSES, MEASURES, MAX_ITEMS, INTO_LEVEL, ALLOWED_BINS, APART_FROM, GROUPS, OPTIONAL_ITEMS)


def open_board(tracker: Tracker, parameters: Parameters, start: Forest | None = None) -> Blackboard | None:
    """None where that already settles the order. `start` keeps every rule, but may lack items."""
    scaled = tracker.scaled
    for rule in scaled.rules:
        if rule not in _KNOWN_RULES:
            raise UnsupportedError(f"`auto` cannot take {rule.label}")
    if not packable_counts(scaled).any():
        tracker.offer(empty_forest(scaled))
        tracker.raise_bound(scaled.cost_of_leaving(scaled.items.count))
        return None
    start = None if start is None else start.without_empty_bins()
    if (reduced := preprocess(scaled, start)) is None:
        tracker.infeasible = True
        return None
    board = Blackboard(reduced, tracker, parameters)
    if start is not None:
        _begin_with(board, start)
    if len(board.scaled.optional_kinds):
        return _without_dear_leaving(board)
    return board


def _begin_with(board: Blackboard, start: Forest) -> None:
    reduced = board.reduced.reduce(start)
    for construction in completions(board.scaled, reduced):
        if construction.n_crammed:
            board.unfinished = construction.forest
        else:
            board.offer(construction.forest, _with_kinds_of(start, construction.forest, board))
            board.completed_start = board.tracker.best


def _with_kinds_of(start: Forest, completed: Forest, board: Blackboard) -> Forest:
    """Restore a completed start so that its own objects keep their kinds. They come first in it."""
    used = [
        np.bincount(kind, minlength=len(kinds))
        for kind, kinds in zip(start.kind, board.tracker.scaled.kinds, strict=True)
    ]
    restored, first = board.reduced.restore(completed), 1 + board.reduced.n_skipped
    kinds = list(restored.kind)
    for level, merge, kind in zip(
        (0, *range(first, len(kinds))), board.reduced.merges, completed.kind, strict=True
    ):
        unused = replace(merge, count=merge.count - used[level][merge.original])
        kinds[level] = np.append(start.kind[level], unused.split(kind[len(start.kind[level]) :]))
    return replace(restored, kind=tuple(kinds))


def _without_dear_leaving(board: Blackboard) -> Blackboard:
    """An item must go if leaving it costs more than a whole packing that is known.

    So an order that fits, and whose items are dear to leave, is solved like any other.
    """
    greedy, tracker = Greedy(board.scaled), board.tracker
    for construction in map(greedy.run, greedy.first_plans()):
        if not construction.n_crammed:
            board.offer(construction.forest)
    if tracker.best is None or tracker.cost is None or board.scaled.items.cost_if_left.max() <= tracker.cost:
        return board
    items = tracker.scaled.items
    cost_if_left = np.where(items.cost_if_left > tracker.cost, MUST_GO, items.cost_if_left)
    narrowed = replace(tracker.scaled, items=replace(items, cost_if_left=cost_if_left))
    reduced = preprocess(narrowed, tracker.best)
    assert reduced is not None
    narrower = Blackboard(reduced, tracker, board.parameters)
    narrower.best, narrower.completed_start = reduced.reduce(tracker.best), board.completed_start
    return narrower
