"""Costs and capacities in annealing."""

from typing import Any

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.improving.kernels.arrays import NONE, UNUSED, Draft, Side


@routine
def size_of_first(draft: Draft, index: int, count: int) -> int:
    node = draft.nodes[index]
    if count == node.n_children:
        return node.load
    total, child = 0, node.first
    draft.totals[0].work += count
    for _ in range(count):
        total += draft.nodes[child].size
        child = draft.nodes[child].next
    return total


@routine
def _energy(draft: Draft, index: int, kind: int, load: int, settings: Any) -> float:
    """A bin's cost and its penalty for overload. A reward that grows with the square of its free room
    gathers that room in a few bins, which can then be emptied step by step."""
    shell = draft.kinds[kind]
    if load >= shell.capacity:
        return settings.cost_weight * shell.cost + draft.nodes[index].load_weight * (load - shell.capacity)
    free = (shell.capacity - load) * shell.per_capacity
    return shell.cost * (settings.cost_weight - settings.slack_reward * free * free)


@routine
def _energy_change(draft: Draft, index: int, kind: int, load: int, settings: Any) -> float:
    node = draft.nodes[index]
    return _energy(draft, index, kind, load, settings) - _energy(draft, index, node.kind, node.load, settings)


@routine
def load_change(draft: Draft, a: Side, b: Side, settings: Any) -> float:
    """The change in cost and in the penalty for overload. Only `a` may be emptied."""
    change = _energy_change(draft, a.bin, a.kind, a.load, settings)
    change += _energy_change(draft, b.bin, b.kind, b.load, settings)
    if a.parent == NONE:
        return change
    growth_a = draft.kinds[a.kind].size - draft.nodes[a.bin].size
    growth_b = draft.kinds[b.kind].size - draft.nodes[b.bin].size
    above, closing = a.parent, a.kind == UNUSED and a.parent != b.parent
    if a.parent == b.parent:
        growth_a += growth_b
    elif growth_b != 0:
        node = draft.nodes[b.parent]
        change += _energy_change(draft, b.parent, node.kind, node.load + growth_b, settings)
    while above != NONE and (growth_a != 0 or closing):
        node = draft.nodes[above]
        closing = closing and node.n_children == 1
        change += _energy_change(
            draft, above, UNUSED if closing else node.kind, node.load + growth_a, settings
        )
        above, growth_a = node.parent, -node.size if closing else 0
    return change
