"""Putting things into bins and taking them out, in a way that can be undone."""

from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.bits import count_bits
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.loading.kernels.arrays import CLOSED, Bins, Kinds, Lists, Types
from ccmlbp_linopy.loading.kernels.spaces import copy_cuboid, cut_spaces, note_largest_space, reset_spaces
from ccmlbp_linopy.loading.kernels.stacking import contact, is_supported


@routine
def copy_bin(source: Bins, bin_: int, target: Bins, to_bin: int) -> None:
    facts = source.facts[bin_]
    target.facts[to_bin] = facts
    for thing in range(facts.n_things):
        target.kinds[to_bin, thing] = source.kinds[bin_, thing]
        copy_cuboid(source.boxes[bin_], thing, target.boxes[to_bin], thing)
    for space in range(min(facts.n_spaces, target.spaces.shape[1])):
        copy_cuboid(source.spaces[bin_], space, target.spaces[to_bin], space)
    for measure in range(source.held.shape[1]):
        target.held[to_bin, measure] = source.held[bin_, measure]
    for word in range(source.labels.shape[1]):
        target.labels[to_bin, word] = source.labels[bin_, word]


@routine
def save(bins: Bins, bin_: int, saved: Bins, lists: Lists, run: Any) -> None:
    """Before the first change to a bin in a step."""
    if not bins.facts[bin_].is_saved:
        copy_bin(bins, bin_, saved, run.n_saved)
        lists.saved[run.n_saved] = bin_
        run.n_saved += 1
        bins.facts[bin_].is_saved = 1


@routine
def count_in(bins: Bins, bin_: int, thing: int, kinds: Kinds, types: Types, lists: Lists, run: Any) -> None:
    """Bring a bin's sums and spaces up to date with a thing whose kind and box it already lists."""
    facts, kind = bins.facts[bin_], bins.kinds[bin_, thing]
    of_type = types.facts[facts.type]
    facts.zone = kinds.facts[kind].zone
    for measure in range(bins.held.shape[1]):
        bins.held[bin_, measure] += kinds.amounts[kind, measure]
        facts.fill = max(facts.fill, bins.held[bin_, measure] / max(1.0, types.limits[facts.type, measure]))
    for word in range(bins.labels.shape[1]):
        if 0 <= word - run.n_class_words < run.n_group_words:
            fees = of_type.fee * count_bits(kinds.labels[kind, word] & ~bins.labels[bin_, word])
            facts.cost += fees
            run.cost += fees
        bins.labels[bin_, word] |= kinds.labels[kind, word]
    if of_type.length:
        facts.volume += kinds.facts[kind].volume
        facts.fill = max(facts.fill, facts.volume / of_type.volume)
        cut_spaces(bins, bin_, thing, lists.pieces, run)
        if thing == facts.n_things - 1:
            note_largest_space(bins, bin_)


@routine
def recount(bins: Bins, bin_: int, kinds: Kinds, types: Types, lists: Lists, run: Any) -> None:
    """Work out a bin's sums and spaces from its things."""
    facts = bins.facts[bin_]
    run.cost += types.facts[facts.type].price - facts.cost
    facts.cost, facts.volume, facts.fill = types.facts[facts.type].price, 0.0, 0.0
    for measure in range(bins.held.shape[1]):
        bins.held[bin_, measure] = 0
    for word in range(bins.labels.shape[1]):
        bins.labels[bin_, word] = np.uint64(0)
    reset_spaces(bins, bin_, types)
    for thing in range(facts.n_things):
        count_in(bins, bin_, thing, kinds, types, lists, run)


@routine
def close(bins: Bins, bin_: int, types: Types, run: Any) -> None:
    facts = bins.facts[bin_]
    types.facts[facts.type].stock += 1
    run.cost -= facts.cost
    facts.type, facts.cost, facts.fill, facts.n_spaces = CLOSED, 0.0, 0.0, 0


@routine
def take_out(bins: Bins, bin_: int, thing: int, types: Types, lists: Lists, run: Any) -> None:
    """The things that it carried come out too, unless they stand safely without it."""
    facts, boxes, waiting = bins.facts[bin_], bins.boxes[bin_], lists.by_height
    of_type = types.facts[facts.type]
    for other in range(facts.n_things):
        waiting[other] = 0
    while thing >= 0:
        for other in range(facts.n_things if of_type.needs_rest else 0):
            waiting[other] |= contact(boxes, other, boxes, thing) > 0
        lists.pending[run.n_pending] = bins.kinds[bin_, thing]
        run.n_pending += 1
        facts.n_things -= 1
        bins.kinds[bin_, thing], waiting[thing] = bins.kinds[bin_, facts.n_things], waiting[facts.n_things]
        copy_cuboid(boxes, facts.n_things, boxes, thing)
        thing = -1
        for other in range(facts.n_things):
            if waiting[other] and (
                run.has_top_loads or not is_supported(boxes, other, boxes, facts.n_things, of_type.support)
            ):
                thing = other
                break


@routine
def push_to_origin(bins: Bins, bin_: int) -> None:
    """Slide each thing back along each axis, so that the free room lies together."""
    boxes, n_things = bins.boxes[bin_], bins.facts[bin_].n_things
    for thing in range(n_things):
        for axis in range(3):
            second, third, stop = (axis + 1) % 3, (axis + 2) % 3, 0
            for other in range(n_things if boxes[thing, axis] else 0):
                if (
                    (boxes[other, axis + 3] <= boxes[thing, axis])
                    & (boxes[other, second] < boxes[thing, second + 3])
                    & (boxes[other, second + 3] > boxes[thing, second])
                    & (boxes[other, third] < boxes[thing, third + 3])
                    & (boxes[other, third + 3] > boxes[thing, third])
                ):
                    stop = max(stop, boxes[other, axis + 3])
            boxes[thing, axis + 3] -= boxes[thing, axis] - stop
            boxes[thing, axis] = stop
