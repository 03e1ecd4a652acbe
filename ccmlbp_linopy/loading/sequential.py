"""A first plan for a level: fill one bin after another, and repeat each load as often as it can be."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ccmlbp_linopy.loading.filling import LoadFinder
from ccmlbp_linopy.loading.level import Level, LevelPlan, Load
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats

MOST_KINDS = 300  # that are looked at together
_MOST_TYPES = 12  # that are tried for one bin
_MOST_PURE_KINDS = 100
_PLENTY, _EFFORT = 50, 5e-4  # with so many of each kind a load recurs, and earns a search of so many seconds
_LARGE_FIRST = 0.4  # a thing's value grows faster than its worth


def fill_in_turn(
    level: Level, start: LevelPlan, rng: np.random.Generator
) -> Generator[float, None, LevelPlan]:
    """Complete the start as far as the stock allows."""
    plan, stock = LevelPlan(start), level.stock_after(start)
    left = level.left_by(start) * level.admitted.any(axis=1)
    values = first_values(level)
    while left.any():
        kinds = _window(level, left, rng)
        part = replace(
            level,
            things=replace(level.things.take(kinds), count=left[kinds]),
            admitted=level.admitted[kinds],
            zone=level.zone[kinds],
        )
        is_last = len(kinds) == np.count_nonzero(left)
        counts, finder = left[kinds], LoadFinder(part, rng)
        while np.count_nonzero(counts) > (0 if is_last else len(kinds) // 2):
            load = yield from _best_load(part, finder, counts, values[kinds], stock)
            if load is None:
                counts[:] = 0
                break
            copies = min(load.most_copies(counts), int(stock[load.type]))
            counts[load.contents[0]] -= copies * load.contents[1]
            stock[load.type] -= copies
            plan.add(Load(load.type, kinds[load.kinds], load.boxes), copies)
        left[kinds] = counts
    return plan


def pure_loads(level: Level, finder: LoadFinder) -> Generator[float, None, LevelPlan]:
    """As many full bins of a single kind as there can be."""
    plan, stock, values = LevelPlan(), level.types.stock.copy(), first_values(level)
    fills_a_bin = (level.things.count[:, None] * level.shares * level.admitted).max(axis=1) > 0.5
    for kind in np.flatnonzero(fills_a_bin)[:_MOST_PURE_KINDS].tolist():
        counts = level.things.count * (np.arange(len(values)) == kind)
        load = yield from _best_load(level, finder, counts, values, stock)
        if load is not None and 1 < len(load.kinds) < counts[kind]:
            copies = min(load.most_copies(counts), int(stock[load.type]))
            stock[load.type] -= copies
            plan.add(load, copies)
    return plan


def first_values(level: Level) -> Floats:
    """What must go comes before what may be left, and that by the cost of leaving it."""
    worth = np.maximum(level.worth, 1e-300)
    must_go = np.isinf(level.things.cost_if_left)
    densest = (level.penalty / worth)[~must_go & (level.worth > 0)].max(initial=0)
    large_first = worth * (worth / worth[level.worth > 0].min(initial=np.inf).clip(max=1e300)) ** _LARGE_FIRST
    return np.where(must_go, large_first * max(1, 4 * densest), level.penalty)


def _window(level: Level, left: Ints, rng: np.random.Generator) -> Ints:
    """Some of the largest kinds and some others, from few zones."""
    kinds = np.flatnonzero(left)
    if len(kinds) <= MOST_KINDS:
        return kinds
    key = level.worth[kinds] * rng.pareto(1.0, len(kinds))
    may_be_left = np.isfinite(level.things.cost_if_left[kinds])
    return kinds[np.lexsort([-key, level.zone[kinds], may_be_left])[:MOST_KINDS]]


def _best_load(
    level: Level, finder: LoadFinder, counts: Ints, values: Floats, stock: Ints
) -> Generator[float, None, Load | None]:
    """The one of most value for its price."""
    is_useful = (stock > 0) & level.admitted[counts > 0].any(axis=0)
    types = np.flatnonzero(is_useful)
    if len(types) > _MOST_TYPES:
        taken = np.maximum(counts @ (level.shares * level.admitted)[:, types], 1)
        gain = (counts * values) @ level.admitted[:, types] / taken
        types = types[np.argsort(level.price[types] / gain.clip(min=1e-300))[:_MOST_TYPES]]
    best, best_ratio = None, 0.0
    seconds = _EFFORT if counts.sum() > _PLENTY * np.count_nonzero(counts) else 0.0
    for type_ in types.tolist():
        load = yield from finder.find(type_, counts, values, seconds)
        if load is None or level.penalty[load.kinds].sum() <= level.price_of(load):
            continue
        ratio = values[load.kinds].sum() / max(level.price_of(load), 1e-9 * level.typical_price)
        if ratio > best_ratio:
            best, best_ratio = load, ratio
    return best
