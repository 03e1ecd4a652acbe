"""The compiled constructive heuristic: fill one top-level bin at a time, depth first.

Going top-down means that every limit above an item is known when the item is placed. It works on kinds
with counts, so its time is linear in the items.
"""

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.compiled.labels import CLASS, NO_LABEL, VERTEX
from ccmlbp_linopy.search.constructing.kernels.arrays import NONE, Builder
from ccmlbp_linopy.search.constructing.kernels.choices import (
    best_fit,
    cheapest_type,
    first_waiting,
    has_stock,
    next_bin,
    next_lot,
    on_offer,
)


@routine
def _restock(builder: Builder, level: int) -> bool:
    """Offer the next tier of a level's bins."""
    stack = builder.stacks[level - 1]
    if stack.tier + 1 == len(builder.tiers):
        return False
    stack.tier += 1
    for kind in range(stack.first, stack.end):
        builder.kinds[kind].left = max(0, builder.tiers[stack.tier, kind] - builder.kinds[kind].n_used)
        builder.kinds[kind].lower = kind - int(builder.kinds[kind].left == 0)
    return True


@routine
def _weigh(builder: Builder, kind: int, level: int, sign: int) -> None:
    """Add a kind's measures to the open bins from this level up (sign 1), or take them off (sign -1)."""
    for measure in range(builder.spare.shape[1]):
        for above in range(level, len(builder.open_bins)):
            builder.spare[above, measure] -= sign * builder.measures[kind, measure]


@routine
def _open(builder: Builder, level: int, kind: int) -> None:
    bin_ = builder.open_bins[level]
    bin_.kind, bin_.room = kind, builder.kinds[kind].capacity
    bin_.n_classes = bin_.n_lots = bin_.is_used = bin_.has_failed = 0
    for measure in range(builder.spare.shape[1]):
        builder.spare[level, measure] = builder.limits[kind, measure]
    _weigh(builder, kind, level + 1, 1)


@routine
def _place(builder: Builder, level: int, kind: int, into_level: int, row: int) -> None:
    stock = builder.kinds[kind]
    stock.n_used += 1
    if stock.left == 1:
        stock.lower = kind - 1
    stock.left = max(0, stock.left - 1)
    builder.open_bins[level].number += 1
    builder.placed[row, 0], builder.placed[row, 1] = level, kind
    _weigh(builder, kind, into_level, 1)
    if into_level < len(builder.open_bins):
        parent = builder.open_bins[into_level]
        parent.room -= stock.size
        parent.is_used, parent.has_failed = 1, 0
        builder.placed[row, 2] = parent.number


@routine
def _hold(builder: Builder, lot: int) -> None:
    labels = builder.stacks[lot].labels
    for level in range(builder.stacks[lot].level, len(builder.open_bins)):
        bin_ = builder.open_bins[level]
        if builder.lot_holder[level, lot] == bin_.number:
            return
        builder.lot_holder[level, lot], builder.held[level, bin_.n_lots] = bin_.number, lot
        bin_.n_lots += 1
        if labels[CLASS] != NO_LABEL and builder.class_holder[level, labels[CLASS]] != bin_.number:
            builder.class_holder[level, labels[CLASS]] = bin_.number
            bin_.n_classes += 1
    if labels[VERTEX] != NO_LABEL:
        for place in range(builder.rivals.start[labels[VERTEX]], builder.rivals.start[labels[VERTEX] + 1]):
            builder.barred_from[builder.rivals.vertices[place]] = builder.open_bins[-1].number


@routine
def _note_failure(builder: Builder, level: int, kind: int) -> None:
    """Nothing was left for a bin of this kind inside the open bin of this level."""
    if not builder.open_bins[level].has_failed:
        for profile in range(builder.failed_capacity.shape[1]):
            builder.failed_capacity[level, profile] = NONE
    builder.open_bins[level].has_failed = 1
    builder.failed_capacity[level, builder.kinds[kind].profile] = builder.kinds[kind].capacity


@routine
def _choose(builder: Builder, level: int, eagerness: int, has_loose_items: bool) -> tuple[int, int]:
    """A lot to take an item from, or else a type of bin to open; NONE for the other, or for both.

    Loose items that come before all the items of lower levels go first. The others only fill gaps.
    """
    n_lots, n_levels = len(builder.waiting), len(builder.open_bins) - 1
    first_below = first_waiting(builder, level - 1)
    has_items_below = level > 1 and (first_below < n_lots or has_stock(builder, n_levels))
    for end_waiting in (first_below, n_lots):
        if level == 1 or has_loose_items:
            lot = next_lot(builder, level, eagerness, end_waiting if has_items_below else n_lots)
            if lot != NONE:
                return lot, as_int(NONE)
        if not has_items_below:
            break
        kind = next_bin(builder, level)
        if kind != NONE:
            return as_int(NONE), kind
    return as_int(NONE), as_int(NONE)


@kernel
def build_greedily(
    builder: Builder, n_items: int, eagerness: int, has_loose_items: bool, most_failures: int
) -> int:
    """Returns the number of rows of `placed`. Items that found no room are left in `kinds`."""
    n_levels = len(builder.open_bins) - 1
    level, n_rows, top = n_levels + 1, as_int(0), builder.stacks[n_levels - 1]
    top_kind = top.end - 1
    while True:
        lot = kind = as_int(NONE)
        goes_on = builder.open_bins[0].number < n_items and most_failures > 0
        if goes_on and level > 1:
            while not has_stock(builder, level - 2) and _restock(builder, level - 1):
                top_kind = top.end - 1
        if level > n_levels:
            kind = top_kind = on_offer(builder.kinds, top_kind)
            if not goes_on:
                return n_rows
            if kind < top.first:
                n_restocked = 0
                for below in range(1, level):
                    n_restocked += _restock(builder, below)
                if n_restocked == 0:
                    return n_rows
                top_kind = top.end - 1
                continue
        elif goes_on:
            lot, kind = _choose(builder, level, eagerness, has_loose_items)

        if lot != NONE:
            _place(builder, as_int(0), best_fit(builder, lot, builder.open_bins[level].room), level, n_rows)
            n_rows += 1
            if lot > n_levels:
                _hold(builder, lot)
        elif kind != NONE:
            level -= 1
            _open(builder, level, kind)
        else:
            bin_ = builder.open_bins[level]
            _weigh(builder, bin_.kind, level + 1, -1)
            if bin_.is_used:
                _place(builder, level, cheapest_type(builder, level), level + 1, n_rows)
                n_rows += 1
            elif level == n_levels:
                top_kind -= 1
            else:
                _note_failure(builder, level + 1, bin_.kind)
            most_failures -= not bin_.is_used
            level += 1
