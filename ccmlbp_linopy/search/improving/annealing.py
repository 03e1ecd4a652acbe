"""One run of simulated annealing: its temperatures, penalties and mix of moves.

Every setting is relative to the costs and loads of the packing at hand, so none depends on the units.
"""

from collections.abc import Callable, Generator

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.search.improving.draft import to_forest
from ccmlbp_linopy.search.improving.kernels.annealing import (
    ALL,
    ALONE,
    EXCHANGE,
    FETCH,
    KEEP,
    OPEN,
    OPEN_AND_RESIZE,
    RESIZE_A,
    RESIZE_B,
    RESIZE_BOTH,
    SOME,
    TRADE,
    TRADE_AND_RESIZE,
    WORK_PER_STEP,
    anneal,
)
from ccmlbp_linopy.search.improving.kernels.arrays import SETTINGS, YARD, Draft
from ccmlbp_linopy.search.improving.kernels.violations import HEAVIEST
from ccmlbp_linopy.search.parameters import Schedule, Work

_STAGES = 24  # temperatures in a run
_STAGES_BETWEEN_RESCALING = 6  # of the penalties and the move table, to the packing at hand
_LEAST_SWEEPS = 1000  # in a run, so that the weights have time to adapt
_WORK_PER_SLICE = 5_000_000
_MOVE_TABLE_LENGTH = 512
_LEVEL_EXPONENT = 0.87  # a level gets moves by this power of its objects, which favours the small top
_FREEZING_TEMPERATURE = 0.25  # of the coldest, in the stages that end a run
_FREEZING_GROWTH = 3  # the factor on the growth of weights in those stages
_FREEZING_FOCUS = 70  # the percentage of their moves that start at a violation
_SQUEEZE = 12.0  # the factor on all the weights of a level, in each of those stages

Run = Generator[float, None, tuple[Forest, bool]]

# Children that each bin gives, what becomes of the kinds, and how often to try it.
_MOVE_TYPES = np.array(
    [
        (1, 1, KEEP, 60),
        (1, 0, KEEP, 16),
        (2, 1, KEEP, 20),
        (ALL, ALL, KEEP, 9),
        (ALL, 1, KEEP, 3),
        (0, 0, EXCHANGE, 24),
        (1, 0, EXCHANGE, 9),
        (1, 1, EXCHANGE, 10),
        (0, 0, ALONE, 9),
        (1, 1, RESIZE_A, 7),
        (1, 1, RESIZE_BOTH, 7),
        (1, 0, RESIZE_B, 3),
        (1, 0, RESIZE_BOTH, 3),
        (ALL, 0, RESIZE_B, 9),
        (ALL, ALL, RESIZE_A, 9),
        (SOME, 0, OPEN, 2),
        (SOME, 0, OPEN_AND_RESIZE, 6),
    ]
)
_TRANSFER_TYPES = np.array([(1, 0, KEEP, 80), (1, 1, KEEP, 20), (1, 0, OPEN, 3)])
# The same for trades between a bin and the yard.
_TRADE_TYPES = np.array(
    [
        (1, 1, TRADE, 50),
        (0, 1, TRADE, 16),
        (1, 0, TRADE, 10),
        (2, 1, TRADE, 12),
        (1, 2, TRADE, 12),
        (2, 2, TRADE, 6),
        (ALL, 0, TRADE, 2),
        (ALL, SOME, TRADE, 2),
        (0, 1, TRADE_AND_RESIZE, 3),
        (1, 0, TRADE_AND_RESIZE, 3),
        (1, 1, TRADE_AND_RESIZE, 3),
        (0, SOME, FETCH, 3),
    ]
)


def run_annealing(
    draft: Draft,
    n_steps: int,
    schedule: Schedule,
    rng: np.random.Generator,
    on_packing: Callable[[Forest], object] = lambda _: None,
    to_beat: Callable[[], float] = lambda: 0,
) -> Run:
    """Yields the work done in nominal seconds. Returns the run's best packing and True, or else its last
    state and False."""
    totals, n_stages = draft.totals[0], _STAGES
    unpacked = int(totals["best_cost"])
    random = rng.integers(2**64, size=1, dtype=np.uint64)
    sets = np.zeros((4, draft.classes.shape[2]), np.uint64)
    tally = np.zeros(64 * sets.shape[1] + 1, np.int64)
    settings = initial_settings(draft, schedule)

    # A large instance is hardly ever valid all over while it is warm, so a run ends by freezing.
    n_freezing = 2 * len(draft.levels) if schedule.freezes else 0
    freezing = np.full(n_freezing, schedule.cold * _FREEZING_TEMPERATURE)
    for stage, temperature in enumerate([*np.geomspace(schedule.hot, schedule.cold, n_stages), *freezing]):
        if stage % _STAGES_BETWEEN_RESCALING == 0 and stage < n_stages:
            table = move_table(draft, _TRANSFER_TYPES if schedule.only_transfers else _MOVE_TYPES)
            mean_cost = set_penalties(draft, schedule, stage == 0)
            sweep = schedule.sweep * draft.levels["n_used"].sum()
            settings["sweep"] = min(sweep, n_steps / _LEAST_SWEEPS)
            settings["disorder_weight"] = mean_cost * schedule.disorder
        elif stage >= n_stages:
            settings["growth"], settings["decay"] = 1 + _FREEZING_GROWTH * schedule.growth, 0
            settings["focus"] = _FREEZING_FOCUS
            _squeeze(draft, 1 + (stage - n_stages) // 2)
        settings["temperature"] = mean_cost * temperature
        settings["mixing"] = mean_cost * temperature * schedule.mixing
        n_parts = n_stages if stage < n_stages else 2 * n_stages  # a freezing stage is half as long
        stage_end = totals["work"] + 1 + n_steps * WORK_PER_STEP // n_parts
        while (work := int(totals["work"])) < stage_end:
            until_work = min(stage_end, work + _WORK_PER_SLICE)
            anneal(draft, random, settings, table, sets, tally, until_work)
            if totals["best_cost"] < min(to_beat(), unpacked):
                on_packing(to_forest(draft))
            yield float(totals["work"] - work) * Work.annealing_step
            if totals["best_cost"] <= settings["goal"][0]:
                return to_forest(draft), True
        if (
            stage >= n_stages
            and totals["overloaded"] + totals["over_class_limit"] + totals["broken_rules"] == 0
        ):
            break
    is_packed = bool(totals["best_cost"] < unpacked)
    return to_forest(draft, best=is_packed), is_packed


def initial_settings(draft: Draft, schedule: Schedule) -> np.ndarray:
    settings = np.zeros(1, SETTINGS)
    settings["growth"], settings["decay"] = 1 + schedule.growth, schedule.decay
    settings["cost_weight"], settings["fee_weight"] = not schedule.frozen_stock, schedule.fee_weight
    is_any_enough = schedule.frozen_stock and not schedule.disorder and not draft.marks.ends[0]
    settings["goal"] = draft.totals[0]["best_cost"] - 1 if is_any_enough else -1
    settings["slack_reward"], settings["pull"] = schedule.slack_reward, schedule.pull
    settings["focus"] = schedule.focus
    if len(draft.mates) or draft.marks.sets.shape[2]:
        settings["nearby"] = schedule.nearby
    if len(draft.mates):
        settings["mates"] = schedule.mates
    return settings


def _squeeze(draft: Draft, level: int) -> None:
    """Drive the violations out of the bins up to a level. Were only the violators' weights to grow, small
    overloads would wander from bin to bin for ever, each cheaper than a new bin."""
    factor = np.where(draft.nodes["level"] <= level, _SQUEEZE, 1.0)
    for weights in _weights(draft):
        weights[:] = np.minimum(weights * factor[: len(weights)], HEAVIEST)


def _weights(draft: Draft) -> list[np.ndarray]:
    nodes, standings = draft.nodes, draft.standings
    return [
        nodes["load_weight"],
        nodes["class_weight"],
        standings["measure_weight"],
        standings["clash_weight"],
    ]


def move_table(draft: Draft, types: Ints = _MOVE_TYPES) -> Ints:
    """Move types with levels, in proportion to their frequencies and to the objects on each level."""
    levels = draft.levels
    n_objects = np.maximum(levels["n_used"][:-1], 1)
    shares = np.outer(types[:, 3], n_objects**_LEVEL_EXPONENT)
    if len(draft.leaving.cost):
        into_level = draft.nodes["level"][draft.nodes["parent"][: levels["n_nodes"][0]]]
        n_optional = np.bincount(into_level, draft.leaving.cost >= 0, len(levels))[1:]
        types = np.vstack([types, _TRADE_TYPES])
        shares = np.vstack([shares, np.outer(_TRADE_TYPES[:, 3], n_optional**_LEVEL_EXPONENT)])
    length = max(_MOVE_TABLE_LENGTH, 4 * shares.size)
    picks = np.searchsorted(np.cumsum(shares) / shares.ravel().sum(), (np.arange(length) + 0.5) / length)
    move_type, level = np.divmod(picks, len(levels) - 1)
    return np.column_stack([types[move_type, :3], level + 1])


def set_penalties(draft: Draft, schedule: Schedule, resets: bool) -> float:
    """Returns the mean cost of a used bin, with what its room is worth to items that are left."""
    levels, level = draft.levels, draft.nodes["level"]
    bins = draft.nodes[levels["n_nodes"][0] :]
    fees = draft.standings["fees"][levels["n_nodes"][0] :] if len(draft.standings) else 0
    costs = np.bincount(bins["level"], draft.kinds["cost"][bins["kind"]] + fees)
    loads = np.bincount(bins["level"], np.where(bins["kind"] == YARD, 0, bins["load"]))
    from_here_up = np.cumsum(costs[::-1])[::-1] + draft.totals[0]["worth_of_room"]
    n_used = np.maximum(levels["n_used"], 1)
    mean_cost = max(from_here_up[0], 1) / n_used[1:].sum()
    # A level whose bins are free still needs a penalty.
    from_here_up = np.maximum(from_here_up, 0.5 * mean_cost * n_used)
    levels["load_weight"] = schedule.load_penalty * from_here_up / np.maximum(loads, 1)
    levels["class_weight"] = schedule.class_penalty * np.maximum(mean_cost, costs / n_used)
    if resets:
        usual = (levels["load_weight"], levels["class_weight"], np.ones(len(levels)), levels["class_weight"])
        for weights, by_level in zip(_weights(draft), usual, strict=True):
            weights[:] = np.minimum(schedule.strictness * by_level[level[: len(weights)]], HEAVIEST)
    return float(mean_cost)
