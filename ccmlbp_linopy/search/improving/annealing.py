"""One run of simulated annealing: its temperatures, penalties and mix of moves.

Every setting is relative to the costs and loads of the packing at hand, so none depends on the units.
"""

from collections.abc import Callable, Generator

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.search.improving.kernels.annealing import (
    ALL,
    ALONE,
    EXCHANGE,
    KEEP,
    OPEN,
    OPEN_AND_RESIZE,
    RESIZE_A,
    RESIZE_B,
    RESIZE_BOTH,
    SOME,
    WORK_PER_STEP,
    anneal,
)
from ccmlbp_linopy.search.improving.kernels.arrays import SETTINGS, Tree
from ccmlbp_linopy.search.improving.kernels.violations import HEAVIEST
from ccmlbp_linopy.search.improving.tree import to_forest
from ccmlbp_linopy.search.parameters import Annealing, Schedule, Work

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


def run_annealing(
    tree: Tree,
    n_steps: int,
    schedule: Schedule,
    rng: np.random.Generator,
    on_packing: Callable[[Forest], object] = lambda _: None,
    to_beat: Callable[[], float] = lambda: 0,
) -> Run:
    """Yields the work done in nominal seconds. Returns the run's best packing and True, or else its last
    state and False."""
    totals, n_stages = tree.totals[0], Annealing.stages
    unpacked = int(totals["best_cost"])
    random = rng.integers(2**64, size=1, dtype=np.uint64)
    sets = np.zeros((4, tree.classes.shape[2]), np.uint64)
    tally = np.zeros(64 * sets.shape[1] + 1, np.int64)
    settings = initial_settings(tree, schedule)

    # A large instance is hardly ever valid all over while it is warm, so a run ends by freezing.
    freezing = np.full(2 * len(tree.levels), schedule.cold * Annealing.freezing_temperature)
    for stage, temperature in enumerate([*np.geomspace(schedule.hot, schedule.cold, n_stages), *freezing]):
        if stage % Annealing.stages_between_rescaling == 0 and stage < n_stages:
            table, mean_cost = move_table(tree), set_penalties(tree, schedule, stage == 0)
            sweep = schedule.sweep * tree.levels["n_used"].sum()
            settings["sweep"] = min(sweep, n_steps / Annealing.least_sweeps)
            settings["disorder_weight"] = mean_cost * schedule.disorder
        elif stage >= n_stages:
            settings["growth"], settings["decay"] = 1 + Annealing.freezing_growth * schedule.growth, 0
            settings["focus"] = Annealing.freezing_focus
            _squeeze(tree, 1 + (stage - n_stages) // 2)
        settings["temperature"] = mean_cost * temperature
        settings["mixing"] = mean_cost * temperature * schedule.mixing
        stage_end = totals["work"] + 1 + n_steps * WORK_PER_STEP // (n_stages * (1 + (stage >= n_stages)))
        while (work := int(totals["work"])) < stage_end:
            until_work = min(stage_end, work + Annealing.work_per_slice)
            anneal(tree, random, settings, table, sets, tally, until_work)
            if totals["best_cost"] < min(to_beat(), unpacked):
                on_packing(to_forest(tree))
            yield float(totals["work"] - work) * Work.annealing_step
            if totals["best_cost"] <= settings["goal"][0]:
                return to_forest(tree), True
        if (
            stage >= n_stages
            and totals["overloaded"] + totals["over_class_limit"] + totals["broken_rules"] == 0
        ):
            break
    is_packed = bool(totals["best_cost"] < unpacked)
    return to_forest(tree, best=is_packed), is_packed


def initial_settings(tree: Tree, schedule: Schedule) -> np.ndarray:
    settings = np.zeros(1, SETTINGS)
    settings["growth"], settings["decay"] = 1 + schedule.growth, schedule.decay
    settings["cost_weight"], settings["fee_weight"] = not schedule.frozen_stock, schedule.fee_weight
    is_any_enough = schedule.frozen_stock and not schedule.disorder and not tree.marks.ends[0]
    settings["goal"] = tree.totals[0]["best_cost"] - 1 if is_any_enough else -1
    settings["slack_reward"], settings["pull"] = schedule.slack_reward, schedule.pull
    settings["focus"] = schedule.focus
    if len(tree.mates) or tree.marks.sets.shape[2]:
        settings["nearby"], settings["mates"] = schedule.nearby, schedule.mates * (len(tree.mates) > 0)
    return settings


def _squeeze(tree: Tree, level: int) -> None:
    """Drive the violations out of the bins up to a level. Were only the violators' weights to grow, small
    overloads would wander from bin to bin for ever, each cheaper than a new bin."""
    factor = np.where(tree.nodes["level"] <= level, Annealing.squeeze, 1.0)
    for weights in _weights(tree):
        weights[:] = np.minimum(weights * factor[: len(weights)], HEAVIEST)


def _weights(tree: Tree) -> list[np.ndarray]:
    nodes, standings = tree.nodes, tree.standings
    return [
        nodes["load_weight"],
        nodes["class_weight"],
        standings["measure_weight"],
        standings["clash_weight"],
    ]


def move_table(tree: Tree) -> Ints:
    """Move types with levels, in proportion to their frequencies and to the objects on each level."""
    shares = np.outer(_MOVE_TYPES[:, 3], tree.levels["n_used"][:-1] ** Annealing.level_exponent).ravel()
    length = max(Annealing.move_table_length, 4 * len(shares))
    picks = np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(length) + 0.5) / length)
    move_type, level = np.divmod(picks, len(tree.levels) - 1)
    return np.column_stack([_MOVE_TYPES[move_type, :3], level + 1])


def set_penalties(tree: Tree, schedule: Schedule, resets: bool) -> float:
    """Returns the mean cost of a used bin."""
    levels, level = tree.levels, tree.nodes["level"]
    bins = tree.nodes[levels["n_nodes"][0] :]
    fees = tree.standings["fees"][levels["n_nodes"][0] :] if len(tree.standings) else 0
    costs = np.bincount(bins["level"], tree.kinds["cost"][bins["kind"]] + fees)
    loads = np.bincount(bins["level"], bins["load"])
    from_here_up = np.cumsum(costs[::-1])[::-1]
    mean_cost = max(from_here_up[0], 1) / levels["n_used"][1:].sum()
    # A level whose bins are free still needs a penalty.
    from_here_up = np.maximum(from_here_up, 0.5 * mean_cost * levels["n_used"])
    levels["load_weight"] = schedule.load_penalty * from_here_up / np.maximum(loads, 1)
    levels["class_weight"] = schedule.class_penalty * np.maximum(mean_cost, costs / levels["n_used"])
    if resets:
        usual = (levels["load_weight"], levels["class_weight"], np.ones(len(levels)), levels["class_weight"])
        for weights, by_level in zip(_weights(tree), usual, strict=True):
            weights[:] = np.minimum(schedule.strictness * by_level[level[: len(weights)]], HEAVIEST)
    return float(mean_cost)
