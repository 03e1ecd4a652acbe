"""Finding the best place for one thing."""

from typing import Any

import numpy as np

from ccmlbp_linopy.compiled.bits import count_bits, scramble
from ccmlbp_linopy.compiled.jit import routine
from ccmlbp_linopy.loading.kernels.arrays import Bins, Kinds, Lists, Types
from ccmlbp_linopy.loading.kernels.spaces import copy_cuboid
from ccmlbp_linopy.loading.kernels.stacking import is_supported, keeps_top_loads

NO_PLACE = 1e300
_FEE = 1e6  # any place without a new fee is better than any with one


@routine
def uniform(run: Any) -> float:
    run.random += np.uint64(0x9E3779B97F4A7C15)
    return float(scramble(run.random) >> np.uint64(11)) * 2.0**-53


@routine
def draw(run: Any, n_choices: int) -> int:
    return int(uniform(run) * n_choices)


@routine
def _obeys_rules(bins: Bins, bin_: int, kind: int, kinds: Kinds, types: Types, run: Any) -> bool:
    facts = bins.facts[bin_]
    for measure in range(bins.held.shape[1]):
        if bins.held[bin_, measure] + kinds.amounts[kind, measure] > types.limits[facts.type, measure]:
            return False
    if not kinds.admitted[kind, facts.type] or facts.n_things == bins.kinds.shape[1]:
        return False
    if facts.n_things and facts.zone != kinds.facts[kind].zone:
        return False
    n_classes = 0
    for word in range(bins.labels.shape[1]):
        if kinds.shunned[kind, word] & bins.labels[bin_, word]:
            return False
        if word < run.n_class_words:
            n_classes += count_bits(bins.labels[bin_, word] | kinds.labels[kind, word])
    return n_classes <= types.facts[facts.type].class_limit


@routine
def _stands(
    bins: Bins, bin_: int, space: int, kind: int, kinds: Kinds, types: Types, lists: Lists, run: Any
) -> bool:
    """Whether the trial box can stand on the floor of the space: where it is, or at a corner of a top."""
    facts, boxes, spaces, trial = bins.facts[bin_], bins.boxes[bin_], bins.spaces[bin_], lists.trial
    length, width = trial[0, 3] - trial[0, 0], trial[0, 4] - trial[0, 1]
    for lower in range(-1, facts.n_things):
        if lower >= 0:
            if boxes[lower, 5] != trial[0, 2]:
                continue
            trial[0, 0] = max(spaces[space, 0], min(boxes[lower, 0], spaces[space, 3] - length))
            trial[0, 1] = max(spaces[space, 1], min(boxes[lower, 1], spaces[space, 4] - width))
            trial[0, 3], trial[0, 4] = trial[0, 0] + length, trial[0, 1] + width
        run.steps += facts.n_things
        if is_supported(trial, 0, boxes, facts.n_things, types.facts[facts.type].support):
            if not run.has_top_loads:
                return True
            copy_cuboid(trial, 0, boxes, facts.n_things)
            bins.kinds[bin_, facts.n_things] = kind
            run.steps += facts.n_things**2
            return keeps_top_loads(bins, bin_, facts.n_things + 1, kinds, lists)
    return False


@routine
def best_place(
    bins: Bins, bin_: int, kind: int, kinds: Kinds, types: Types, lists: Lists, run: Any, to_beat: float
) -> float:
    """The lowest score of a place in this bin. If that beats the given one, `lists.spot` has its box."""
    facts, thing = bins.facts[bin_], kinds.facts[kind]
    of_type, spaces, trial = types.facts[facts.type], bins.spaces[bin_], lists.trial
    run.steps += 1
    if not _obeys_rules(bins, bin_, kind, kinds, types, run):
        return NO_PLACE
    fee = 0.0
    for word in range(run.n_class_words, run.n_class_words + run.n_group_words):
        if of_type.fee and kinds.labels[kind, word] & ~bins.labels[bin_, word]:
            fee = _FEE
    if not of_type.length:
        return fee + (1 - facts.fill) * (1 + run.noise * uniform(run))
    best = NO_PLACE
    run.steps += facts.n_spaces
    for space in range(facts.n_spaces):
        length, width = spaces[space, 3] - spaces[space, 0], spaces[space, 4] - spaces[space, 1]
        height = spaces[space, 5] - spaces[space, 2]
        if float(length * width * height) < thing.volume:
            continue
        run.steps += thing.n_turns
        for turn in range(thing.n_turns):
            dx, dy, dz = (
                kinds.extents[kind, turn, 0],
                kinds.extents[kind, turn, 1],
                kinds.extents[kind, turn, 2],
            )
            if (dx > length) | (dy > width) | (dz > height):
                continue
            score = (
                ((length - dx) / of_type.length + run.gap_offset)
                * ((width - dy) / of_type.width + run.gap_offset)
                * ((height - dz) / of_type.height + run.gap_offset)
            )
            score = fee + score * (1 + run.noise * uniform(run)) * (1 + run.by_fill * (1 - facts.fill))
            if score >= min(best, to_beat):
                continue
            # In the corner of the space that is nearest to a corner of the bin.
            x, y, z = spaces[space, 0], spaces[space, 1], spaces[space, 2]
            if of_type.length - spaces[space, 3] < x:
                x = spaces[space, 3] - dx
            if of_type.width - spaces[space, 4] < y:
                y = spaces[space, 4] - dy
            if of_type.height - spaces[space, 5] < z and not of_type.needs_rest:
                z = spaces[space, 5] - dz
            trial[0, 0], trial[0, 1], trial[0, 2] = x, y, z
            trial[0, 3], trial[0, 4], trial[0, 5] = x + dx, y + dy, z + dz
            if not of_type.needs_rest or _stands(bins, bin_, space, kind, kinds, types, lists, run):
                best = score
                copy_cuboid(trial, 0, lists.spot, 0)
    return best
