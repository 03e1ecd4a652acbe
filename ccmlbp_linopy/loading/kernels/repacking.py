"""The compiled loop of ruin and recreate."""

import math
from typing import Any

from ccmlbp_linopy.compiled.jit import kernel, routine
from ccmlbp_linopy.loading.kernels.arrays import CLOSED, Bins, Kinds, Lists, Records, Types
from ccmlbp_linopy.loading.kernels.edits import (
    close,
    copy_bin,
    count_in,
    push_to_origin,
    recount,
    save,
    take_out,
)
from ccmlbp_linopy.loading.kernels.inserting import NO_PLACE, best_place, draw, uniform
from ccmlbp_linopy.loading.kernels.spaces import copy_cuboid

_CHEAPER = 1 - 1e-12


@kernel
def repack(
    bins: Bins, saved: Bins, best: Bins, kinds: Kinds, types: Types, lists: Lists, runs: Records, n_steps: int
) -> None:
    """Go on for so many steps of work. Each cheaper plan is copied to `best`."""
    run = runs[0]
    if run.steps == 0:
        for bin_ in range(len(bins.facts)):
            if bins.facts[bin_].type != CLOSED:
                recount(bins, bin_, kinds, types, lists, run)
    last_step = run.steps + n_steps
    while run.steps < last_step:
        run.steps += 20
        if run.has_goal and run.cost >= run.best_cost * _CHEAPER:
            _empty_a_bin(bins, types, lists, run)
        elif _step(bins, saved, kinds, types, lists, run):
            _keep_if_best(bins, best, kinds, lists, run)
        for thing in range(run.n_outside if run.has_goal else 0):
            facts = kinds.facts[lists.outside[thing]]
            facts.penalty += run.penalty_growth * run.typical_price


@routine
def _random_bin(bins: Bins, run: Any, n_draws: int) -> int:
    """The emptiest of some that are drawn; it is closed if they all are."""
    chosen = draw(run, len(bins.facts))
    for _ in range(n_draws - 1):
        other = draw(run, len(bins.facts))
        if bins.facts[chosen].type == CLOSED or (
            bins.facts[other].type != CLOSED and bins.facts[other].fill < bins.facts[chosen].fill
        ):
            chosen = other
    return chosen


@routine
def _empty_a_bin(bins: Bins, types: Types, lists: Lists, run: Any) -> None:
    bin_ = _random_bin(bins, run, 2 * len(bins.facts))
    facts = bins.facts[bin_]
    if facts.type != CLOSED:
        for thing in range(facts.n_things):
            lists.outside[run.n_outside] = bins.kinds[bin_, thing]
            run.n_outside += 1
        facts.n_things = 0
        close(bins, bin_, types, run)


@routine
def _keep_if_best(bins: Bins, best: Bins, kinds: Kinds, lists: Lists, run: Any) -> None:
    cost = run.cost
    for thing in range(run.n_outside):
        cost += kinds.facts[lists.outside[thing]].cost_if_left
    run.steps += run.n_outside // 4
    if cost < run.best_cost * _CHEAPER:
        run.best_cost = cost
        run.n_improvements += 1
        for bin_ in range(len(bins.facts)):
            copy_bin(bins, bin_, best, bin_)


@routine
def _step(bins: Bins, saved: Bins, kinds: Kinds, types: Types, lists: Lists, run: Any) -> bool:
    """Take some things out, put them and some from outside in, and undo it all unless it is accepted."""
    run.n_saved = run.n_pending = 0
    cost_before, n_untried = run.cost, max(0, run.n_outside - run.most_from_outside)
    penalties_before = 0.0
    for thing in range(run.n_outside - 1, n_untried - 1, -1):
        other = draw(run, thing + 1)
        lists.outside[thing], lists.outside[other] = lists.outside[other], lists.outside[thing]
        lists.pending[run.n_pending] = lists.outside[thing]
        penalties_before += kinds.facts[lists.outside[thing]].penalty
        run.n_pending += 1
    _ruin(bins, saved, kinds, types, lists, run)
    _sort_pending(kinds, lists, run)

    allowed = penalties_before - run.temperature * math.log(1 - uniform(run))
    weight_of_cost, may_open = (0.0 if run.has_goal else 1.0), uniform(run) < 0.5
    n_failed, penalties, rise = 0, 0.0, 0.0
    for thing in range(run.n_pending):
        kind = lists.pending[thing]
        is_hopeless = n_failed > 0 and lists.pending[n_failed - 1] == kind
        if is_hopeless or not _put_in(bins, saved, kind, kinds, types, lists, run, may_open):
            lists.pending[n_failed] = kind
            n_failed += 1
            penalties += kinds.facts[kind].penalty
        rise = penalties + weight_of_cost * (run.cost - cost_before)
        if rise > allowed + 0.5 * run.fill_bonus * run.typical_price:
            rise = math.inf
            break
    for index in range(run.n_saved):
        before, after = saved.facts[index], bins.facts[lists.saved[index]]
        rise -= run.fill_bonus * (after.cost * after.fill**2 - before.cost * before.fill**2)
        after.is_saved = 0
    if rise > allowed:
        _undo(bins, saved, types, lists, run)
        run.cost = cost_before
        return False
    for thing in range(n_failed):
        lists.outside[n_untried + thing] = lists.pending[thing]
    run.n_outside = n_untried + n_failed
    return True


@routine
def _undo(bins: Bins, saved: Bins, types: Types, lists: Lists, run: Any) -> None:
    for index in range(run.n_saved):
        bin_ = lists.saved[index]
        if bins.facts[bin_].type != CLOSED:
            types.facts[bins.facts[bin_].type].stock += 1
        if saved.facts[index].type != CLOSED:
            types.facts[saved.facts[index].type].stock -= 1
        copy_bin(saved, index, bins, bin_)


@routine
def _ruin(bins: Bins, saved: Bins, kinds: Kinds, types: Types, lists: Lists, run: Any) -> None:
    for _ in range(1 + draw(run, run.most_ruined_bins)):
        bin_ = _random_bin(bins, run, 1 + draw(run, run.most_draws))
        facts = bins.facts[bin_]
        if facts.type == CLOSED:
            continue
        save(bins, bin_, saved, lists, run)
        n_left = facts.n_things - 1 - draw(run, min(facts.n_things, run.most_ruined_things))
        if uniform(run) < run.share_emptied and facts.n_things <= 4 * run.most_ruined_things:
            n_left = 0
        while facts.n_things > n_left:
            take_out(bins, bin_, draw(run, facts.n_things), types, lists, run)
        if facts.n_things == 0:
            close(bins, bin_, types, run)
            continue
        if not types.facts[facts.type].needs_rest and uniform(run) < run.share_pushed:
            push_to_origin(bins, bin_)
        recount(bins, bin_, kinds, types, lists, run)


@routine
def _sort_pending(kinds: Kinds, lists: Lists, run: Any) -> None:
    """The worthiest first, or those with the highest penalty, with some noise."""
    noise, by_penalty = uniform(run) * run.order_noise, uniform(run) < run.share_by_penalty
    for thing in range(run.n_pending):
        kind, place = lists.pending[thing], thing
        key = kinds.facts[kind].penalty if by_penalty else kinds.facts[kind].worth
        key *= 1 + noise * uniform(run)
        while place and lists.keys[place - 1] < key:
            lists.keys[place], lists.pending[place] = lists.keys[place - 1], lists.pending[place - 1]
            place -= 1
        lists.keys[place], lists.pending[place] = key, kind


@routine
def _put_in(
    bins: Bins, saved: Bins, kind: int, kinds: Kinds, types: Types, lists: Lists, run: Any, may_open: bool
) -> bool:
    """Into the best place of the open bins, or else into a new bin."""
    best, chosen, closed, volume = NO_PLACE, -1, -1, kinds.facts[kind].volume
    for bin_ in range(len(bins.facts) + 1):
        if bin_ == len(bins.facts):
            if chosen >= 0 or closed < 0 or not (may_open or kinds.facts[kind].must_go):
                break
            if not _open(bins, closed, saved, kind, kinds, types, lists, run):
                break
            bin_ = closed
        elif bins.facts[bin_].type == CLOSED:
            closed = bin_
            continue
        elif volume > bins.facts[bin_].largest_space:
            continue
        score = best_place(bins, bin_, kind, kinds, types, lists, run, best)
        if score < best:
            best, chosen = score, bin_
    run.steps += len(bins.facts) // 4
    if chosen < 0:
        return False
    save(bins, chosen, saved, lists, run)
    thing = bins.facts[chosen].n_things
    bins.kinds[chosen, thing] = kind
    copy_cuboid(lists.spot, 0, bins.boxes[chosen], thing)
    bins.facts[chosen].n_things += 1
    count_in(bins, chosen, thing, kinds, types, lists, run)
    return True


@routine
def _open(
    bins: Bins, bin_: int, saved: Bins, kind: int, kinds: Kinds, types: Types, lists: Lists, run: Any
) -> bool:
    """A random type that admits the thing, and so can hold it alone."""
    chosen, appeal = CLOSED, 0.0
    for type_ in range(len(types.facts)):
        facts = types.facts[type_]
        is_affordable = not run.has_goal or run.cost + facts.price < run.best_cost * _CHEAPER
        if facts.stock > 0 and kinds.admitted[kind, type_] and is_affordable:
            appeal += facts.appeal
            if uniform(run) * appeal <= facts.appeal:
                chosen = type_
    if chosen == CLOSED:
        return False
    save(bins, bin_, saved, lists, run)
    bins.facts[bin_].type = chosen
    types.facts[chosen].stock -= 1
    recount(bins, bin_, kinds, types, lists, run)
    return True
