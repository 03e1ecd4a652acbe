"""One run of simulated annealing: its temperatures, penalties and mix of moves.

Every setting is relative to the costs and loads of the packing at hand, so none depends on the units.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.kernels.annealing import (
    ALL,
    ALONE,
    EXCHANGE,
    KEEP,
    OPEN,
    OPEN_AND_RESIZE,
    RESIZE_A,
    RESIZE_B,
    RESIZE_BOTH,
    SETTINGS,
    SOME,
    WORK_PER_STEP,
    anneal,
)
from ccmlbp_linopy.search.kernels.tree import Tree, harvest, plant
from ccmlbp_linopy.search.kernels.violations import HEAVIEST

_SECONDS_PER_WORK = 2.2e-9
_WORK_PER_SLICE = 5_000_000
_STAGES = 24
_LEAST_SWEEPS = 1000  # so that the weights have time to adapt
_MENU_LENGTH = 512

# Children that each bin gives, what becomes of the kinds, and how often to try it.
_RECIPES = np.array(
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


@dataclass(frozen=True, kw_only=True)
class Schedule:
    hot: float = 0.04  # temperatures, in mean bin costs
    cold: float = 0.008
    load_penalty: float = 1.9  # in what a unit of load costs, on its level and above
    class_penalty: float = 1.3  # in mean bin costs, or in those of the level if they are higher
    mixing: float = 0.3  # in temperatures: a price on every class in every bin, to draw classes together
    pull: float = 0.5  # in class penalties: the reward for each step of a class on its way out of a bin
    focus: float = 33  # the percentage of moves that start at a violation
    growth: float = 0.045  # of the weight of a violation, for each sweep that it lasts
    decay: float = 0.0025
    sweep: float = 8  # steps for each object
    cousins: float = 35  # percentages of partners
    classmates: float = 38
    rebate: float = 0.2  # the share of its cost that a bin would get back if it were all but empty
    frozen_stock: bool = False  # look for any packing into the bins at hand, at no matter what cost


def run_annealing(
    scaled: Scaled,
    start: Forest,
    n_steps: int,
    schedule: Schedule,
    rng: np.random.Generator,
    on_packing: Callable[[Forest], object],
    to_beat: Callable[[], float],
) -> Generator[float, None, tuple[Forest, bool]]:
    """Yields the work done in nominal seconds. Returns the run's best packing and True, or else its last
    state and False."""
    tree = plant(scaled, start)
    totals = tree.totals[0]
    unpacked = int(totals["best_cost"])
    random = rng.integers(2**64, size=1, dtype=np.uint64)
    sets, tally = np.zeros((4, tree.classes.shape[2]), np.uint64), np.zeros(scaled.n_classes + 1, np.int64)
    settings = np.zeros(1, SETTINGS)
    settings["growth"], settings["decay"] = 1 + schedule.growth, schedule.decay
    settings["cost_weight"], settings["goal"] = (0, unpacked - 1) if schedule.frozen_stock else (1, -1)
    settings["rebate"] = schedule.rebate
    settings["pull"], settings["focus"] = schedule.pull, schedule.focus
    if scaled.n_classes:
        settings["cousins"], settings["classmates"] = schedule.cousins, schedule.classmates

    # A large instance is hardly ever valid all over while it is warm, so a run ends by freezing.
    temperatures = np.geomspace(schedule.hot, schedule.cold, _STAGES)
    temperatures = np.append(temperatures, np.full(2 * len(scaled.levels) + 2, schedule.cold / 4))
    for stage, temperature in enumerate(temperatures):
        if stage % 6 == 0 and stage < _STAGES:
            menu, mean_cost = _menu(tree), _set_penalties(tree, schedule, stage == 0)
            settings["sweep"] = min(schedule.sweep * tree.levels["n_used"].sum(), n_steps / _LEAST_SWEEPS)
        elif stage >= _STAGES:
            settings["growth"], settings["decay"], settings["focus"] = 1 + 3 * schedule.growth, 0, 70
            _squeeze(tree, 1 + (stage - _STAGES) // 2)
        settings["temperature"] = mean_cost * temperature
        settings["mixing"] = mean_cost * temperature * schedule.mixing
        stage_end = (
            totals["work"] + 1 + n_steps * WORK_PER_STEP // (_STAGES if stage < _STAGES else 2 * _STAGES)
        )
        while (work := int(totals["work"])) < stage_end:
            anneal(tree, random, settings, menu, sets, tally, min(stage_end, work + _WORK_PER_SLICE))
            if totals["best_cost"] < min(to_beat(), unpacked):
                on_packing(harvest(tree))
            yield float(totals["work"] - work) * _SECONDS_PER_WORK
            if totals["best_cost"] <= settings["goal"][0]:
                return harvest(tree), True
        if stage >= _STAGES and not (totals["overloaded"] or totals["over_limit"]):
            break
    is_packed = bool(totals["best_cost"] < unpacked)
    return harvest(tree, best=is_packed), is_packed


def _squeeze(tree: Tree, level: int) -> None:
    """Drive the violations out of the bins up to a level. Were only the violators' weights to grow, small
    overloads would wander from bin to bin for ever, each cheaper than a new bin."""
    nodes = tree.nodes
    for name in ("load_weight", "class_weight"):
        nodes[name] = np.minimum(nodes[name] * np.where(nodes["level"] <= level, 12.0, 1.0), HEAVIEST)


def _menu(tree: Tree) -> Ints:
    """Recipes with levels, in proportion to their frequencies and to the objects on each level."""
    shares = np.outer(_RECIPES[:, 3], tree.levels["n_used"][:-1] ** 0.87).ravel()
    length = max(_MENU_LENGTH, 4 * len(shares))
    picks = np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(length) + 0.5) / length)
    recipe, level = np.divmod(picks, len(tree.levels) - 1)
    return np.column_stack([_RECIPES[recipe, :3], level + 1])


def _set_penalties(tree: Tree, schedule: Schedule, reset: bool) -> float:
    """Returns the mean cost of a used bin."""
    bins = tree.nodes[tree.levels["n_nodes"][0] :]
    costs = np.bincount(bins["level"], tree.kinds["cost"][bins["kind"]])
    loads = np.bincount(bins["level"], bins["load"])
    from_here_up = np.cumsum(costs[::-1])[::-1]
    mean_cost = max(from_here_up[0], 1) / tree.levels["n_used"][1:].sum()
    # A level whose bins are free still needs a penalty.
    from_here_up = np.maximum(from_here_up, 0.5 * mean_cost * tree.levels["n_used"])
    tree.levels["load_weight"] = schedule.load_penalty * from_here_up / np.maximum(loads, 1)
    tree.levels["class_weight"] = schedule.class_penalty * np.maximum(
        mean_cost, costs / tree.levels["n_used"]
    )
    if reset:
        for weight in ("load_weight", "class_weight"):
            bins[weight] = tree.levels[weight][bins["level"]]
    return float(mean_cost)
