"""Measures, allowed bins, conflicts and groups in the exact search."""

import numpy as np

from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.search.exact.kernels.arrays import NONE, Search


@routine
def _top_row(search: Search, index: int) -> int:
    while search.nodes[index].parent != NONE:
        index = search.nodes[index].parent
    return index - search.levels[-1].first


@routine
def weigh_trees(search: Search) -> bool:
    """Take the tares off the limits, once the bins are nested. Returns whether they keep those."""
    rules, first_bin, is_kept = search.rules, search.levels[1].first, True
    for measure in range(len(rules.unplaced)):
        for index in range(first_bin, len(search.nodes)):
            rules.spare[index, measure] = rules.limits[index, measure]
        for index in range(first_bin, len(search.nodes)):
            is_kept &= rules.spare[index, measure] >= 0
            gross = rules.amounts[index, measure] + rules.limits[index, measure] - rules.spare[index, measure]
            if search.nodes[index].parent != NONE:
                rules.spare[search.nodes[index].parent, measure] -= gross
    return is_kept


@routine
def fees_of(search: Search, item: int, index: int) -> int:
    """What the item's group would add to the cost in this level-1 bin."""
    group, fees = search.nodes[item].group, 0
    while (
        group != NONE and index != NONE and search.rules.visitors[index - search.levels[1].first, group] == 0
    ):
        fees, index = fees + search.nodes[index].group_cost, search.nodes[index].parent
    return fees


@routine
def may_enter(search: Search, item: int, index: int) -> bool:
    rules, node, state = search.rules, search.nodes[item], search.state[0]
    if node.vertex != NONE and rules.barred[_top_row(search, index), node.vertex]:
        return False
    if state.fees + fees_of(search, item, index) > state.budget:
        return False
    while index != NONE:
        if not rules.admits[search.nodes[index].kind, node.access]:
            return False
        for measure in range(len(rules.unplaced)):
            if rules.amounts[item, measure] > rules.spare[index, measure]:
                return False
        index = search.nodes[index].parent
    return True


@routine
def record_move(search: Search, item: int, index: int, sign: int) -> None:
    """An item goes into a level-1 bin (sign 1), or out again (sign -1)."""
    rules, node = search.rules, search.nodes[item]
    if node.vertex != NONE:
        barred = rules.barred[_top_row(search, index)]
        for place in range(rules.rivals.start[node.vertex], rules.rivals.start[node.vertex + 1]):
            barred[rules.rivals.vertices[place]] += sign
    if node.group != NONE:
        rules.group_left[node.group, 0] -= sign
        rules.group_left[node.group, 1] -= sign * node.size
    for measure in range(len(rules.unplaced)):
        rules.unplaced[measure] -= sign * rules.amounts[item, measure]
    while index != NONE:
        bin_, row = search.nodes[index], index - search.levels[1].first
        for half in range(2):
            bin_.content_hash[half] += np.uint64(sign) * node.subtree_hash[half]
        for measure in range(len(rules.unplaced)):
            rules.spare[index, measure] -= sign * rules.amounts[item, measure]
        if node.group != NONE:
            rules.visitors[row, node.group] += sign
            if rules.visitors[row, node.group] == int(sign > 0):
                search.state[0].fees += sign * bin_.group_cost
        index = bin_.parent


@routine
def _measures_have_room(search: Search, position: int) -> bool:
    """On each level, the bins that are not yet finished can take the unplaced items' measures."""
    rules = search.rules
    for measure in range(len(rules.unplaced)):
        for level in range(1, len(search.levels)):
            missing = rules.unplaced[measure]
            for index in range(search.levels[level].first, search.levels[level].end):
                if missing > 0 and search.nodes[index].last_position >= position:
                    missing -= rules.spare[index, measure]
            if missing > 0:
                return False
    return True


@routine
def _barred_items_have_room(search: Search, index: int) -> bool:
    """The items that a rival keeps out of this tree fit into the later ones."""
    row, size = _top_row(search, index), 0
    for item in range(search.levels[0].end):
        node = search.nodes[item]
        if node.parent == NONE and node.vertex != NONE and search.rules.barred[row, node.vertex]:
            size += node.size
    return size <= search.nodes[row + search.levels[-1].first].later_capacity


@routine
def _least_fees(search: Search, index: int) -> int:
    """On each level, a group with unplaced items pays for a bin that it is not yet in, and for one more if it
    outgrows that. One of those that are in the open bin pays again if they outgrow it together."""
    rules, fees = search.rules, 0
    capacity_from_here = search.nodes[index].capacity + search.nodes[index].later_capacity
    while index != NONE:
        bin_ = search.nodes[index]
        room, n_visits, size_held = capacity_from_here - bin_.later_capacity, 0, 0
        for group in range(len(rules.group_left) if search.levels[bin_.level].least_fee else 0):
            size = rules.group_left[group, 1]
            if rules.visitors[index - search.levels[1].first, group]:
                size_held += size
            elif rules.group_left[group, 0]:
                n_visits += 1 + int(size > max(room, bin_.later_largest))
        fees += search.levels[bin_.level].least_fee * (n_visits + int(size_held > room))
        index = bin_.parent
    return fees


@routine
def rules_have_room(search: Search, index: int) -> bool:
    """Before a level-1 bin is filled."""
    state = search.state[0]
    if not _measures_have_room(search, search.nodes[index].position):
        return False
    if search.rules.barred.shape[1] and not _barred_items_have_room(search, index):
        return False
    return state.fees + _least_fees(search, index) <= state.budget
