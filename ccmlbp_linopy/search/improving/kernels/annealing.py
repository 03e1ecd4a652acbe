"""The compiled loop of simulated annealing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, YARD, Draft, Side
from ccmlbp_linopy.search.improving.kernels.bit_sets import Words
from ccmlbp_linopy.search.improving.kernels.classes import gather_classes
from ccmlbp_linopy.search.improving.kernels.edits import (
    apply_move,
    attach,
    gather_rules,
    keep_if_best,
    set_kind,
)
from ccmlbp_linopy.search.improving.kernels.loads import size_of_first
from ccmlbp_linopy.search.improving.kernels.moves import price_move
from ccmlbp_linopy.search.improving.kernels.proposals import (
    Random,
    any_bin,
    any_child,
    bin_of_mate,
    bin_of_suspect,
    nearby_bin,
    random_below,
    spare_kind,
)
from ccmlbp_linopy.search.improving.kernels.violations import review

# A move type says how many children each bin gives, and what becomes of the two kinds.
ALL, SOME = -1, -2
KEEP, EXCHANGE, RESIZE_A, RESIZE_B, RESIZE_BOTH, OPEN, OPEN_AND_RESIZE, ALONE = range(8)
# In these, the second bin is a yard: the first keeps its kind, or changes it, or is a new one.
TRADE, TRADE_AND_RESIZE, FETCH = range(8, 11)

WORK_PER_STEP = 30
_REPEATS = 8  # of one move type, so that the processor can predict the branches
_THRESHOLDS = -np.log((np.arange(1024) + 0.5) / 1024)  # of the Metropolis rule, in temperatures
_MOST_FETCHED = 12  # items, for a new bin
_FEW_NODES = 2000  # with more, saving the draft at every gain in tidiness would take all the time


@routine
def _how_many(random: Random, wanted: int, n_children: int) -> int:
    if wanted == SOME:
        return 1 + random_below(random, n_children)
    return n_children if wanted == ALL else min(wanted, n_children)


@routine
def _partner(draft: Draft, random: Random, settings: Any, a: int, level: int) -> int:
    way, b = random_below(random, 100), a
    if way < settings.nearby:
        b = nearby_bin(draft, random, a)
    elif way < settings.nearby + settings.mates:
        b = bin_of_mate(draft, random, a)
    return any_bin(draft, random, level) if b in (a, as_int(NONE)) else b


@routine
def _spare_bin(draft: Draft, like: int) -> int:
    """An unused node on the level of a bin, which takes over that bin's weights."""
    node = draft.nodes[like]
    row = draft.levels[node.level]
    spare = as_int(draft.roster[row.first_node + row.n_used])
    draft.nodes[spare].load_weight, draft.nodes[spare].class_weight = node.load_weight, node.class_weight
    if len(draft.standings):
        draft.standings[spare].measure_weight = draft.standings[like].measure_weight
        draft.standings[spare].clash_weight = draft.standings[like].clash_weight
    return spare


@routine
def _trading_bin(draft: Draft, random: Random, settings: Any, move_type: Any, yard: int) -> int:
    """A bin with a violation to give items away, or one with a label of the yard's first item, or any."""
    a, level = as_int(NONE), move_type[3]
    if move_type[0] != 0 and draft.totals[0].n_suspects > 0 and random_below(random, 100) < settings.focus:
        a = bin_of_suspect(draft, random, level)
    if a != NONE:
        return a
    if draft.nodes[yard].n_children > 0 and random_below(random, 100) < settings.mates:
        a = bin_of_mate(draft, random, yard)
    if a == NONE:
        a = any_bin(draft, random, level)
    any_child(draft, random, a)
    return a


@routine
def _propose_trade(draft: Draft, random: Random, settings: Any, move_type: Any) -> tuple[bool, Side, Side]:
    rule, level = move_type[2], move_type[3]
    yard = as_int(draft.levels[level].yard)
    node_yard = draft.nodes[yard]
    if node_yard.n_children > 0:
        item = random_below(random, draft.levels[0].n_nodes)
        if draft.nodes[item].parent == yard:
            node_yard.first = item
        else:
            any_child(draft, random, yard)
    a = _trading_bin(draft, random, settings, move_type, yard)
    parent, n_taken = as_int(draft.nodes[a].parent), as_int(0)
    if node_yard.n_children > 0:
        n_taken = _how_many(random, move_type[1], min(as_int(node_yard.n_children), _MOST_FETCHED))
    if rule == FETCH:
        a = _spare_bin(draft, a)
    node = draft.nodes[a]
    n_left = _how_many(random, move_type[0], as_int(node.n_children))
    shift = size_of_first(draft, yard, n_taken) - size_of_first(draft, a, n_left)
    is_found, kind = n_left + n_taken > 0, as_int(node.kind)
    if n_left == node.n_children and n_taken == 0:
        kind = as_int(UNUSED)
    elif rule != TRADE:
        kind = spare_kind(draft, random, level, node.load + shift, as_int(UNUSED))
        is_found = is_found and kind != UNUSED
    of_bin = Side(a, parent, n_left, node.load + shift, kind)
    of_yard = Side(yard, as_int(node_yard.parent), n_taken, node_yard.load - shift, as_int(YARD))
    # Only the first side of a move may be emptied, and only the second may be opened.
    return (is_found, of_yard, of_bin) if rule == FETCH else (is_found, of_bin, of_yard)


@routine
def propose_move(draft: Draft, random: Random, settings: Any, move_type: Any) -> tuple[bool, Side, Side]:
    """`move_type` is a row of the move table. The flag says whether a move was found."""
    if draft.levels[move_type[3]].n_used == 0:  # all its items are left
        nothing = Side(as_int(0), as_int(0), as_int(0), as_int(0), as_int(0))
        return False, nothing, nothing
    if move_type[2] >= TRADE:
        return _propose_trade(draft, random, settings, move_type)
    return _propose_between_bins(draft, random, settings, move_type)


@routine
def _propose_between_bins(
    draft: Draft, random: Random, settings: Any, move_type: Any
) -> tuple[bool, Side, Side]:
    a, rule, level = as_int(NONE), move_type[2], move_type[3]
    if draft.totals[0].n_suspects > 0 and random_below(random, 100) < settings.focus:
        a = bin_of_suspect(draft, random, level)
    if a == NONE:
        a = any_bin(draft, random, level)
        any_child(draft, random, a)
    node_a, row = draft.nodes[a], draft.levels[level]
    b = a if rule == ALONE else _partner(draft, random, settings, a, level)
    parent_a, parent_b = as_int(node_a.parent), as_int(draft.nodes[b].parent)
    n_a = n_b = 0
    if rule >= OPEN:
        b = as_int(draft.roster[row.first_node + row.n_used])
        if rule != ALONE:
            b = _spare_bin(draft, a)
            n_a = _how_many(random, move_type[0], as_int(node_a.n_children))
            if random_below(random, 2):
                parent_b = parent_a
    elif a != b:
        any_child(draft, random, b)
        n_a = _how_many(random, move_type[0], as_int(node_a.n_children))
        n_b = _how_many(random, move_type[1], as_int(draft.nodes[b].n_children))
    node_b = draft.nodes[b]

    shift = size_of_first(draft, a, n_a) - size_of_first(draft, b, n_b)
    load_a, load_b = node_a.load - shift, node_b.load + shift
    kind_a, kind_b = as_int(node_a.kind), as_int(node_b.kind)
    is_found, is_emptied = a != b, n_a == node_a.n_children and n_b == 0
    if rule == EXCHANGE:
        kind_a, kind_b = kind_b, kind_a
    elif rule != KEEP and is_found:
        taken = as_int(UNUSED)
        if rule != RESIZE_A and rule != ALONE:
            kind_b = taken = spare_kind(draft, random, level, load_b, taken)
            is_found = kind_b != UNUSED
        if is_found and rule != RESIZE_B and rule != OPEN and not is_emptied:
            kind_a = spare_kind(draft, random, level, load_a, taken)
            is_found = kind_a != UNUSED
    side_a = Side(a, parent_a, n_a, load_a, UNUSED if is_emptied else kind_a)
    return is_found, side_a, Side(b, parent_b, n_b, load_b, kind_b)


@kernel
def link_nodes(draft: Draft) -> None:
    """Bring a bare draft into the state that `draft.best` describes."""
    for index in range(len(draft.nodes)):
        level = draft.nodes[index].level
        if draft.nodes[index].kind == YARD and level > 0:
            continue
        if level > 0 and draft.best[0, index] != UNUSED:
            set_kind(draft, index, as_int(draft.best[0, index]))
            gather_classes(draft, index)
            if len(draft.standings):
                gather_rules(draft, index)
        if level < len(draft.levels) - 1 and (level == 0 or draft.best[0, index] != UNUSED):
            attach(draft, index, as_int(draft.best[1, index]))


@kernel
def anneal(
    draft: Draft,
    random: Random,
    settings: NDArray[Any],
    move_table: NDArray[np.int64],
    sets: Words,
    tally: NDArray[np.int64],
    until_work: int,
) -> None:
    """Try moves until so much work is done in all, or the goal's cost is reached.

    A row of `move_table` is a move type and a level. `sets` and `tally` are scratch space.
    """
    totals, setting = draft.totals[0], settings[0]
    keep_if_best(draft, True)
    while totals.work < until_work and totals.best_cost > setting.goal:
        if totals.until_review <= 0:
            review(draft, random, setting, tally)
            totals.until_review = setting.sweep
        move_type = move_table[random_below(random, len(move_table))]
        for _ in range(_REPEATS):
            is_found, a, b = propose_move(draft, random, setting, move_type)
            allowed = setting.temperature * _THRESHOLDS[random_below(random, len(_THRESHOLDS))]
            if is_found and price_move(draft, a, b, sets, setting, allowed) <= allowed:
                apply_move(draft, a, b)
                keep_if_best(draft, len(draft.nodes) <= _FEW_NODES)
        totals.until_review -= _REPEATS
        totals.work += _REPEATS * (WORK_PER_STEP + 2 * sets.shape[1])
    keep_if_best(draft, True)
