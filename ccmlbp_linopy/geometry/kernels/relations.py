"""Branch and bound on which thing of a pair comes before the other, and along which axis.

A node knows, for each axis and each two things i and j, the least that j's position can exceed i's:
`lead[axis, i, j]`. Things count from 1, and 0 is the room's origin. They join one by one, each in a turn.
"""

from typing import NamedTuple

import numpy as np

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.records import record
from ccmlbp_linopy.geometry.kernels.stacking import Floats, Records
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.shapes import DX

NODE = record("n_joined", "next_turn")  # next_turn is -1 until no two of the joined things overlap
ROUNDING = 1e-9  # far above the error of a sum of products


class Tree(NamedTuple):
    sides: Ints
    turns: Ints  # [kind, turn, axis]
    n_turns: Ints
    kind: Ints  # of each thing, from 0; things of one kind are in a row
    nodes: Records  # by depth
    lead: Ints  # [depth, axis, thing, thing]
    size: Ints  # [thing, axis], and then its turn
    in_line: Ints  # [axis, thing]: a bit for each thing from which only this axis can part it
    excess: Floats  # [kind, turn, product]: how much more than in its least turn a thing measures
    spare: Floats  # [thing, product]: what is left of each measure once the thing has its turn


@routine
def _require(lead: Ints, n: int, first: int, second: int, gap: int) -> None:
    """Put `second` at least `gap` after `first`, along one axis. It must be possible."""
    for i in range(n + 1):
        through = lead[i, first] + gap
        if through > lead[i, second]:
            for j in range(n + 1):
                lead[i, j] = max(lead[i, j], through + lead[second, j])


@routine
def _copy(tree: Tree, depth: int, n: int) -> None:
    tree.nodes[depth + 1].n_joined, tree.nodes[depth + 1].next_turn = n, -1
    for axis in range(3):
        for i in range(n + 1):
            for j in range(n + 1):
                tree.lead[depth + 1, axis, i, j] = tree.lead[depth, axis, i, j]


@routine
def _is_twin(tree: Tree, thing: int) -> bool:
    return thing > 1 and tree.kind[thing - 1] == tree.kind[thing - 2]


@routine
def _join(tree: Tree, depth: int, thing: int, turn: int) -> bool:
    kind, size, lead = tree.kind[thing - 1], tree.size, tree.lead[depth]
    for product in range(tree.spare.shape[1]):
        tree.spare[thing, product] = tree.spare[thing - 1, product] - tree.excess[kind, turn, product]
        if tree.spare[thing, product] < -ROUNDING:
            return False
    size[thing, 3], tree.nodes[depth].n_joined, roomiest = turn, thing, 0
    for axis in range(3):
        size[thing, axis] = tree.turns[kind, turn, axis]
        last = tree.sides[axis] - size[thing, axis]
        if thing == 1:  # of a layout and its mirror image, one is enough
            last //= 2
        for other in range(thing):
            lead[axis, other, thing], lead[axis, thing, other] = (
                lead[axis, other, 0],
                lead[axis, 0, other] - last,
            )
        lead[axis, thing, thing] = 0
        if tree.sides[axis] / size[thing, axis] > tree.sides[roomiest] / size[thing, roomiest]:
            roomiest = axis
    if _is_twin(tree, thing) and size[thing - 1, 3] == turn:  # equal things can swap places
        _require(lead[roomiest], thing, thing - 1, thing, 0)
    return True


@routine
def _has_long_line(tree: Tree, n: int) -> bool:
    """Whether some things that must all be in line along one axis are too long for it."""
    for axis in range(3):
        for start in range(1, n + 1):
            others, length = tree.in_line[axis, start], tree.size[start, axis]
            for thing in range(1, n + 1 if others else 0):
                if others >> thing & 1:
                    others &= tree.in_line[axis, thing]
                    length += tree.size[thing, axis]
            if length > tree.sides[axis]:
                return True
    return False


@routine
def _shuts_out(tree: Tree, lead: Ints, n: int) -> bool:
    """Whether some thing that has yet to join has no turn in which it can avoid all that have."""
    for kind in range(tree.kind[n] if n < len(tree.kind) else len(tree.n_turns), len(tree.n_turns)):
        for turn in range(tree.n_turns[kind]):
            for thing in range(1, n + 1):
                can_avoid = False
                for axis in range(3):
                    after = tree.sides[axis] - lead[axis, 0, thing] - tree.size[thing, axis]
                    can_avoid |= tree.turns[kind, turn, axis] <= max(after, -lead[axis, thing, 0])
                if not can_avoid:
                    break
            else:
                break
        else:
            return True
    return False


@routine
def _propagate(tree: Tree, lead: Ints, n: int) -> tuple[int, int, int, int]:
    """Require each relation that is the last left to its pair.

    Returns a relation to branch on (axis, first, second) and the steps taken. The axis is -1 if the node
    has no layout. `first` is 0 if no two things overlap when each is as near the origin as it can be.
    """
    size, steps, is_stable, branch = tree.size, 0, False, (0, 0, 0)
    while not is_stable:
        is_stable, branch, tightest = True, (0, 0, 0), np.inf
        steps += 5 * n * n
        for thing in range(n + 1):
            tree.in_line[0, thing] = tree.in_line[1, thing] = tree.in_line[2, thing] = 0
        for j in range(n, 1, -1):
            for i in range(1, j):
                n_ways, axes, is_parted, do_overlap = 0, 0, False, True
                for axis in range(3):
                    ways = (lead[axis, j, i] + size[i, axis] <= 0) + (lead[axis, i, j] + size[j, axis] <= 0)
                    n_ways += ways
                    axes |= (ways > 0) << axis
                    is_parted |= (lead[axis, i, j] >= size[i, axis]) | (lead[axis, j, i] >= size[j, axis])
                    do_overlap &= -size[j, axis] < lead[axis, 0, j] - lead[axis, 0, i] < size[i, axis]
                if not n_ways:
                    return -1, 0, 0, steps
                if not axes & (axes - 1):
                    tree.in_line[axes >> 1, i] |= 1 << j
                    tree.in_line[axes >> 1, j] |= 1 << i
                if is_parted or (n_ways > 1 and not do_overlap):
                    continue
                loosest, most_slack, all_slack = (0, 0, 0), -1.0, 0.0
                for axis in range(3):
                    for first, second in ((i, j), (j, i)):
                        slack = -(lead[axis, second, first] + size[first, axis]) / tree.sides[axis]
                        all_slack += slack + 0.1 if slack >= 0 else 0.0
                        if slack > most_slack:
                            loosest, most_slack = (axis, first, second), slack
                steps += 15
                if n_ways == 1:
                    axis, first, second = loosest
                    _require(lead[axis], n, first, second, size[first, axis])
                    is_stable = False
                    steps += n * n // 2
                elif all_slack < tightest:
                    branch, tightest = loosest, all_slack
    if _has_long_line(tree, n) or _shuts_out(tree, lead, n):
        return -1, 0, 0, steps
    return branch[0], branch[1], branch[2], steps


@kernel
def branch_on_relations(tree: Tree, depth: int, found: Ints, most_steps: int) -> tuple[bool, int, int]:
    """Go on from this depth until a layout is `found`, with each thing's turn in its last column.

    Returns whether one was, the depth to go on from (-1 when nothing is left), and the steps taken.
    """
    steps = 0
    while depth >= 0 and steps < most_steps:
        node, lead = tree.nodes[depth], tree.lead[depth]
        n = node.n_joined
        steps += 40 + 2 * n * n
        if node.next_turn < 0:
            axis, first, second, taken = _propagate(tree, lead, n)
            steps += taken
            if axis < 0:
                depth -= 1
            elif first:  # the child has the relation, and this node goes on without it
                _copy(tree, depth, n)
                _require(tree.lead[depth + 1, axis], n, first, second, tree.size[first, axis])
                _require(lead[axis], n, second, first, 1 - tree.size[first, axis])
                depth += 1
            elif n < len(tree.kind):
                node.next_turn = tree.size[n, 3] if _is_twin(tree, n + 1) else 0
            else:
                for thing in range(n):
                    for axis in range(3):
                        found[thing, axis] = lead[axis, 0, thing + 1]
                    found[thing, DX] = tree.size[thing + 1, 3]
                return True, depth - 1, steps
        elif node.next_turn == tree.n_turns[tree.kind[n]]:
            depth -= 1
        else:
            _copy(tree, depth, n)
            node.next_turn += 1
            if _join(tree, depth + 1, n + 1, node.next_turn - 1):
                depth += 1
    return False, depth, steps
