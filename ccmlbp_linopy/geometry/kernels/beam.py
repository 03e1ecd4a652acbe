"""Beam search that values a load by finishing it greedily (Araya and Riff)."""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.blocks import Blocks
from ccmlbp_linopy.geometry.kernels.filling import copy_load, play
from ccmlbp_linopy.geometry.kernels.ranking import Ranking
from ccmlbp_linopy.geometry.kernels.spaces import Load, Site
from ccmlbp_linopy.geometry.kernels.stacking import Records
from ccmlbp_linopy.problem.scaled import Ints

# A node's moves are its parent's, then -1 as often as needed, and last the rank of its block.
NODE = record("parent", "n_moves", "rank", floats=("outcome", "promise"))
CURSOR = record(
    *("width", "node", "level_end", "n_children", "choice"),
    "is_cut",  # some child has been left out
    floats=("best_value",),
)
SAME = 1e-12  # values that differ by a smaller share are equal


class Beam(NamedTuple):
    cursor: Records  # one row
    nodes: Records  # level by level; the children kept so far follow the level that is being expanded
    choices: Records
    greedy_choice: Records  # one row
    moves: Ints
    root: Load
    parent: Load
    trial: Load
    best: Load


@routine
def _write_moves(nodes: Records, node: int, moves: Ints) -> None:
    for position in range(nodes[node].n_moves):
        moves[position] = -1
    while node:
        moves[nodes[node].n_moves - 1] = nodes[node].rank
        node = nodes[node].parent


@routine
def _offer(cursor: Records, nodes: Records, n_moves: int, rank: int, outcome: float) -> int:
    """Keep a child if it is among the most promising. Returns the steps taken.

    Children that end with the same value are mostly the same load, so all but one come after the others.
    """
    children = nodes[cursor.level_end : cursor.level_end + cursor.width]
    n, promise = cursor.n_children, outcome
    if n == len(children):
        cursor.is_cut = True
        if not n or outcome <= children[n - 1].promise:
            return 0
    for index in range(n):
        if abs(children[index].outcome - outcome) <= SAME * outcome:
            promise = -1 / outcome
    if n < len(children) or promise > children[n - 1].promise:
        cursor.n_children = min(n + 1, len(children))
        position = cursor.n_children - 1
        while position and children[position - 1].promise < promise:
            children[position] = children[position - 1]
            position -= 1
        child = children[position]
        child.parent, child.n_moves, child.rank = cursor.node, n_moves, rank
        child.outcome, child.promise = outcome, promise
    return n


@kernel
def advance(blocks: Blocks, ranking: Ranking, site: Site, beam: Beam, most_steps: int) -> bool:
    """Go on until the steps are spent or a load has everything. Returns whether there is more to do."""
    cursor, setting, nodes, parent, trial = (
        beam.cursor[0],
        site.settings[0],
        beam.nodes,
        beam.parent,
        beam.trial,
    )
    while cursor.node < cursor.level_end:
        node = nodes[cursor.node]
        _write_moves(nodes, cursor.node, beam.moves)
        setting.steps += copy_load(beam.root, parent)
        choices = beam.choices[: cursor.width] if cursor.node else beam.choices
        n_choices = play(blocks, ranking, site, parent, beam.moves[: node.n_moves], choices, np.bool_(False))
        cursor.is_cut |= n_choices == len(choices)
        while cursor.choice < n_choices:
            rank, outcome = choices[cursor.choice].rank, node.outcome
            if cursor.choice or not cursor.node:  # the first choice is the one that the node was valued by
                setting.steps += copy_load(parent, trial)
                beam.moves[0] = rank
                play(blocks, ranking, site, trial, beam.moves[:1], beam.greedy_choice, np.bool_(True))
                head = trial.head[0]
                outcome = head.value
                if outcome > cursor.best_value * (1 + SAME):
                    cursor.best_value = outcome
                    copy_load(trial, beam.best)
                if not head.n_left:
                    return False
            if parent.head[0].n_moves < len(beam.moves):
                setting.steps += _offer(cursor, nodes, parent.head[0].n_moves + 1, rank, outcome)
            cursor.choice += 1
            if setting.steps > most_steps:
                return True
        cursor.node, cursor.choice = cursor.node + 1, 0
        if cursor.node == cursor.level_end:
            cursor.level_end, cursor.n_children = cursor.level_end + cursor.n_children, 0
    return False
