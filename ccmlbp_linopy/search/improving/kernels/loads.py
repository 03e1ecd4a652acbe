"""Costs and capacities in the local search."""

from typing import Any

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, Side, Tree


@routine
def size_of_first(tree: Tree, index: int, count: int) -> int:
    node = tree.nodes[index]
    if count == node.n_children:
        return node.load
    total, child = 0, node.first
    tree.totals[0].work += count
    for _ in range(count):
        total += tree.nodes[child].size
        child = tree.nodes[child].next
    return total


@routine
def _energy(tree: Tree, index: int, kind: int, load: int, settings: Any) -> float:
    """A bin's cost and its penalty for overload. A reward that grows with the square of its free room
    gathers that room in a few bins, which can then be emptied step by step."""
    shell = tree.kinds[kind]
    if load >= shell.capacity:
        return settings.cost_weight * shell.cost + tree.nodes[index].load_weight * (load - shell.capacity)
    free = (shell.capacity - load) * shell.per_capacity
    return shell.cost * (settings.cost_weight - settings.slack_reward * free * free)


@routine
def _energy_change(tree: Tree, index: int, kind: int, load: int, settings: Any) -> float:
    node = tree.nodes[index]
    return _energy(tree, index, kind, load, settings) - _energy(tree, index, node.kind, node.load, settings)


@routine
def load_change(tree: Tree, a: Side, b: Side, settings: Any) -> float:
    """The change in cost and in the penalty for overload. Only `a` may be emptied."""
    change = _energy_change(tree, a.bin, a.kind, a.load, settings)
    change += _energy_change(tree, b.bin, b.kind, b.load, settings)
    if a.parent == NONE:
        return change
    growth_a = tree.kinds[a.kind].size - tree.nodes[a.bin].size
    growth_b = tree.kinds[b.kind].size - tree.nodes[b.bin].size
    above, closing = a.parent, a.kind == UNUSED and a.parent != b.parent
    if a.parent == b.parent:
        growth_a += growth_b
    elif growth_b != 0:
        node = tree.nodes[b.parent]
        change += _energy_change(tree, b.parent, node.kind, node.load + growth_b, settings)
    while above != NONE and (growth_a != 0 or closing):
        node = tree.nodes[above]
        closing = closing and node.n_children == 1
        change += _energy_change(
            tree, above, UNUSED if closing else node.kind, node.load + growth_a, settings
        )
        above, growth_a = node.parent, -node.size if closing else 0
    return change
