"""The compiled loop of simulated annealing."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.search.kernels.bits import wide
from ccmlbp_linopy.search.kernels.jit import kernel, routine
from ccmlbp_linopy.search.kernels.moves import (
    Side,
    class_change,
    class_penalty_above,
    load_change,
    make,
    size_of_first,
)
from ccmlbp_linopy.search.kernels.proposals import (
    Random,
    any_bin,
    any_child,
    around_suspect,
    below,
    classmate,
    cousin,
    spare_kind,
)
from ccmlbp_linopy.search.kernels.tree import NONE, UNUSED, Tree, keep_if_best
from ccmlbp_linopy.search.kernels.violations import review

SETTINGS = np.dtype(
    [
        (name, np.float64)
        for name in ("temperature", "cost_weight", "rebate", "mixing", "pull", "growth", "decay")
    ]
    + [(name, np.int64) for name in ("focus", "cousins", "classmates", "sweep", "goal")]
)

# A recipe says how many children each bin gives, and what becomes of the two kinds.
ALL, SOME = -1, -2
KEEP, EXCHANGE, RESIZE_A, RESIZE_B, RESIZE_BOTH, OPEN, OPEN_AND_RESIZE, ALONE = range(8)

WORK_PER_STEP = 30
_REPEATS = 8  # of one recipe, so that the processor can predict the branches
_THRESHOLDS = -np.log((np.arange(1024) + 0.5) / 1024)


@routine
def _how_many(random: Random, wanted: int, n_children: int) -> int:
    if wanted == SOME:
        return 1 + below(random, n_children)
    return n_children if wanted == ALL else min(wanted, n_children)


@routine
def _step(tree: Tree, random: Random, settings: Any, recipe: Any, level: int, sets: Any) -> None:
    if tree.totals[0].n_suspects > 0 and below(random, 100) < settings.focus:
        a = around_suspect(tree, random, level)
    else:
        a = any_bin(tree, random, level)
        any_child(tree, random, a)
    node_a, rule, row = tree.nodes[a], recipe[2], tree.levels[level]
    parent_a = wide(node_a.parent)
    b = a
    if rule != ALONE:
        way = below(random, 100)
        if way < settings.cousins:
            b = a if parent_a == NONE else cousin(tree, random, a)
        elif way < settings.cousins + settings.classmates:
            b = classmate(tree, random, a)
        if b == a:
            b = any_bin(tree, random, level)
    parent_b = wide(tree.nodes[b].parent)
    n_a = n_b = 0
    if rule >= OPEN:
        b = wide(tree.roster[row.first_node + row.n_used])
        if rule != ALONE:
            n_a = _how_many(random, recipe[0], wide(node_a.n_children))
            if below(random, 2):
                parent_b = parent_a
            tree.nodes[b].load_weight, tree.nodes[b].class_weight = node_a.load_weight, node_a.class_weight
    elif a == b:
        return
    else:
        any_child(tree, random, b)
        n_a = _how_many(random, recipe[0], wide(node_a.n_children))
        n_b = _how_many(random, recipe[1], wide(tree.nodes[b].n_children))
    node_b = tree.nodes[b]

    shift = size_of_first(tree, a, n_a) - size_of_first(tree, b, n_b)
    load_a, load_b = node_a.load - shift, node_b.load + shift
    kind_a, kind_b = wide(node_a.kind), wide(node_b.kind)
    emptied = n_a == node_a.n_children and n_b == 0
    if rule == EXCHANGE:
        kind_a, kind_b = kind_b, kind_a
    elif rule != KEEP:
        taken = wide(UNUSED)
        if rule != RESIZE_A and rule != ALONE:
            kind_b = taken = spare_kind(tree, random, level, load_b, taken)
            if kind_b == UNUSED:
                return
        if rule != RESIZE_B and rule != OPEN and not emptied:
            kind_a = spare_kind(tree, random, level, load_a, taken)
            if kind_a == UNUSED:
                return
    side_a = Side(a, parent_a, n_a, load_a, UNUSED if emptied else kind_a)
    side_b = Side(b, parent_b, n_b, load_b, kind_b)

    allowed = settings.temperature * _THRESHOLDS[below(random, 1024)]
    allowed -= load_change(tree, side_a, side_b, settings)
    relief = 0.0
    if tree.totals[0].over_limit > 0:
        relief = class_penalty_above(tree, a) + class_penalty_above(tree, b)
    if allowed + relief < 0:
        return
    if sets.shape[1] and class_change(tree, side_a, side_b, sets, settings, allowed + relief) > allowed:
        return
    make(tree, side_a, side_b)
    keep_if_best(tree)


@kernel
def anneal(
    tree: Tree,
    random: Random,
    settings: NDArray[Any],
    menu: NDArray[np.int64],
    sets: NDArray[np.uint64],
    tally: NDArray[np.int64],
    until_work: int,
) -> None:
    """Try moves until so much work is done in all, or the goal's cost is reached.

    A row of `menu` is a recipe and a level. `sets` and `tally` are scratch space.
    """
    totals = tree.totals[0]
    keep_if_best(tree)
    while totals.work < until_work and totals.best_cost > settings[0].goal:
        if totals.until_review <= 0:
            review(tree, random, settings[0], tally)
            totals.until_review = settings[0].sweep
        recipe = menu[below(random, len(menu))]
        for _ in range(_REPEATS):
            _step(tree, random, settings[0], recipe, recipe[3], sets)
        totals.until_review -= _REPEATS
        totals.work += _REPEATS * (WORK_PER_STEP + 2 * sets.shape[1])
