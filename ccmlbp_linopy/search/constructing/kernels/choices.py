"""What the greedy heuristic takes next. Each choice looks at a bounded number of kinds."""

from typing import Any

from ccmlbp_linopy.compiled.bits import as_int
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.compiled.labels import ACCESS, CLASS, NO_LABEL, VERTEX
from ccmlbp_linopy.search.constructing.kernels.arrays import NONE, Builder

_CANDIDATES = 8  # of the largest kinds that fit, for the best fit
_LOOKAHEAD = 4  # further kinds with which each of those is tried
_LOTS_SCANNED = 24  # that have items left
_KINDS_SCANNED = 32
_LONGEST_SCAN = 256


@routine
def on_offer(kinds: Any, kind: int) -> int:
    """The nearest kind at or below this one of which some are left."""
    while kinds[kind].lower != kind:
        kinds[kind].lower = kinds[kinds[kind].lower].lower
        kind = kinds[kind].lower
    return kind


@routine
def has_stock(builder: Builder, stack: int) -> bool:
    return on_offer(builder.kinds, builder.stacks[stack].end - 1) >= builder.stacks[stack].first


@routine
def _is_light_enough(builder: Builder, kind: int, level: int) -> bool:
    for measure in range(builder.spare.shape[1]):
        for above in range(level, len(builder.open_bins)):
            if builder.measures[kind, measure] > builder.spare[above, measure]:
                return False
    return True


@routine
def _largest(builder: Builder, stack: int, room: int) -> int:
    """The largest kind that fits the room, and the limits on measures of the open bins."""
    row = builder.stacks[stack]
    low, high = row.first, row.end
    while low < high:
        middle = (low + high) >> 1
        if builder.kinds[middle].size <= room:
            low = middle + 1
        else:
            high = middle
    kind = on_offer(builder.kinds, low - 1)
    for step in range(_LONGEST_SCAN):
        if kind < row.first:
            break
        if _is_light_enough(builder, kind, row.level):
            return kind
        # The stride grows, so that the light end of a long stack is reached too.
        kind = on_offer(builder.kinds, max(kind - 1 - step // _KINDS_SCANNED, 0))
    return NONE


@routine
def best_fit(builder: Builder, stack: int, room: int) -> int:
    """Of the few largest kinds that fit, the one after which the same stack fills the room best."""
    row = builder.stacks[stack]
    best, least_waste, kind = as_int(NONE), room + 1, _largest(builder, stack, room)
    for _ in range(_CANDIDATES):
        if kind < row.first or least_waste == 0:
            break
        waste, filler = room, kind
        for _ in range(_LOOKAHEAD):
            size = builder.kinds[filler].size
            waste -= size * min(builder.kinds[filler].left, waste // max(size, 1))
            taken, filler = filler, _largest(builder, stack, waste)
            if filler >= taken:
                filler = on_offer(builder.kinds, taken - 1)
            if filler < row.first:
                break
        if waste < least_waste and _is_light_enough(builder, kind, row.level):
            best, least_waste = kind, waste
        kind = on_offer(builder.kinds, kind - 1)
    return best


@routine
def _admits(builder: Builder, lot: int) -> bool:
    labels, open_bins = builder.stacks[lot].labels, builder.open_bins
    if labels[VERTEX] != NO_LABEL and builder.barred_from[labels[VERTEX]] == open_bins[-1].number:
        return False
    for level in range(builder.stacks[lot].level, len(open_bins)):
        bin_ = open_bins[level]
        is_new = labels[CLASS] != NO_LABEL and builder.class_holder[level, labels[CLASS]] != bin_.number
        if is_new and bin_.n_classes >= builder.kinds[bin_.kind].class_limit:
            return False
        if not builder.admits[bin_.kind, labels[ACCESS]]:
            return False
    return True


@routine
def first_waiting(builder: Builder, level: int) -> int:
    """The place of the first lot with items left that goes into this level or a lower one."""
    bin_ = builder.open_bins[level]
    while bin_.first_waiting < len(builder.waiting):
        lot = builder.waiting[bin_.first_waiting]
        if builder.stacks[lot].level <= level and has_stock(builder, lot):
            break
        bin_.first_waiting += 1
    return bin_.first_waiting


@routine
def next_lot(builder: Builder, level: int, eagerness: int, end_waiting: int) -> int:
    """The lot to take an item from: one that the nearest open bin already holds, else a new one from before
    the place `end_waiting`.

    While a bin of level `eagerness` or above has a lot with items left, no lot is started just to fill a
    gap: that would use up its class limit, or add to its groups.
    """
    bin_, n_levels = builder.open_bins[level], len(builder.open_bins) - 1
    unlabelled = _largest(builder, n_levels, bin_.room) if level == 1 else as_int(NONE)
    start = first_waiting(builder, level)
    for above in range(level, n_levels + 2):
        best, best_size, n_unfinished, is_new = as_int(NONE), as_int(-1), 0, above > n_levels
        count = end_waiting - start if is_new else builder.open_bins[above].n_lots
        for step in range(min(count, _LONGEST_SCAN)):
            lot = builder.waiting[start + step] if is_new else builder.held[above, count - 1 - step]
            if builder.stacks[lot].level == level and has_stock(builder, lot) and _admits(builder, lot):
                n_unfinished += 1
                kind = _largest(builder, lot, bin_.room)
                if kind != NONE and builder.kinds[kind].size > best_size:
                    best, best_size = lot, builder.kinds[kind].size
                if n_unfinished == _LOTS_SCANNED or (is_new and best != NONE):
                    break
        if best != NONE:
            return n_levels if unlabelled != NONE and builder.kinds[unlabelled].size > best_size else best
        if n_unfinished and above >= eagerness and bin_.is_used:
            break
    return NONE if unlabelled == NONE else n_levels


@routine
def next_bin(builder: Builder, level: int) -> int:
    """A type to open inside the open bin of this level. After one for which nothing was left, only a type
    with more capacity, or another profile, is worth a try."""
    bin_, stack = builder.open_bins[level], level - 2
    if not bin_.has_failed:
        return best_fit(builder, stack, bin_.room)
    best, kind = as_int(NONE), _largest(builder, stack, bin_.room)
    for _ in range(_LONGEST_SCAN):
        if kind < builder.stacks[stack].first:
            break
        entry = builder.kinds[kind]
        is_larger = best == NONE or entry.capacity > builder.kinds[best].capacity
        is_untried = entry.capacity > builder.failed_capacity[level, entry.profile]
        if is_larger and is_untried and _is_light_enough(builder, kind, level):
            best = kind
        kind = on_offer(builder.kinds, kind - 1)
    return best


@routine
def cheapest_type(builder: Builder, level: int) -> int:
    """A type in stock, no larger or heavier than the open bin, that takes what is in it."""
    bin_ = builder.open_bins[level]
    best, load = bin_.kind, builder.kinds[bin_.kind].capacity - bin_.room
    for kind in range(max(builder.stacks[level - 1].first, bin_.kind - _KINDS_SCANNED), bin_.kind):
        other = builder.kinds[kind]
        fits = (
            other.capacity >= load
            and other.class_limit >= bin_.n_classes
            and other.n_used < builder.tiers[-1, kind]
        )
        if (
            fits
            and other.cost < builder.kinds[best].cost
            and other.group_cost <= builder.kinds[best].group_cost
        ):
            for measure in range(builder.spare.shape[1]):
                nested = builder.limits[bin_.kind, measure] - builder.spare[level, measure]
                fits &= nested <= builder.limits[kind, measure]
                fits &= builder.measures[kind, measure] <= builder.measures[bin_.kind, measure]
            for place in range(bin_.n_lots):
                fits &= builder.admits[kind, builder.stacks[builder.held[level, place]].labels[ACCESS]]
            best = kind if fits else best
    return best
