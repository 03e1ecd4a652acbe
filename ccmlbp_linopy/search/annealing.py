"""One run of simulated annealing: its temperatures, penalties and mix of moves.

Every setting is relative to the costs and loads of the packing at hand, so none depends on the units.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.scaled import Ints, Scaled
from ccmlbp_linopy.search.annealing_kernel import (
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
    anneal,
)
from ccmlbp_linopy.search.tree import Tree, harvest, plant

SECONDS_PER_STEP = 6e-8
_STEPS_PER_SLICE = 100_000
_STAGES = 24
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
    hot: float = 0.045  # temperatures, in mean bin costs
    cold: float = 0.013
    load_penalty: float = 2.1  # in what a unit of load costs, on its level and above
    class_penalty: float = 1.5  # in mean bin costs
    mixing: float = 0.12  # in temperatures
    growth: float = 0.04  # of the weight of a violation, for each sweep that it lasts
    decay: float = 0.003
    sweep: float = 16  # steps for each object
    cousins: float = 53  # percentages of partners
    classmates: float = 33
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
    sets = np.zeros((2, tree.classes.shape[2]), np.uint64)
    settings = np.zeros(1, SETTINGS)
    settings["growth"], settings["decay"] = 1 + schedule.growth, schedule.decay
    settings["cost_weight"], settings["goal"] = (0, unpacked - 1) if schedule.frozen_stock else (1, -1)
    if scaled.n_classes:
        settings["cousins"], settings["classmates"] = schedule.cousins, schedule.classmates
    recipes = _RECIPES[_RECIPES[:, 2] != ALONE] if schedule.frozen_stock else _RECIPES

    for stage, temperature in enumerate(np.geomspace(schedule.hot, schedule.cold, _STAGES)):
        if stage % 6 == 0:
            menu, mean_cost = _menu(tree, recipes), _set_penalties(tree, schedule, stage == 0)
            sweep = 8 + int(min(schedule.sweep * tree.levels["n_used"].sum(), n_steps / _STAGES))
        settings["temperature"] = mean_cost * temperature
        settings["mixing"], settings["sweep"] = mean_cost * temperature * schedule.mixing, sweep
        sweeps_left = max(1, n_steps // (_STAGES * sweep))
        while sweeps_left:
            n_sweeps = min(sweeps_left, 1 + _STEPS_PER_SLICE // sweep)
            anneal(tree, random, settings, menu, sets, n_sweeps)
            sweeps_left -= n_sweeps
            if totals["best_cost"] < min(to_beat(), unpacked):
                on_packing(harvest(tree))
            yield n_sweeps * sweep * SECONDS_PER_STEP
            if totals["best_cost"] <= settings["goal"][0]:
                return harvest(tree), True
    is_packed = bool(totals["best_cost"] < unpacked)
    return harvest(tree, best=is_packed), is_packed


def _menu(tree: Tree, recipes: Ints) -> Ints:
    """Recipes with levels, in proportion to their frequencies and to the objects on each level."""
    shares = np.outer(recipes[:, 3], tree.levels["n_used"][:-1] ** 0.87).ravel()
    length = max(_MENU_LENGTH, 4 * len(shares))
    picks = np.searchsorted(np.cumsum(shares) / shares.sum(), (np.arange(length) + 0.5) / length)
    recipe, level = np.divmod(picks, len(tree.levels) - 1)
    return np.column_stack([recipes[recipe, :3], level + 1])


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
    tree.levels["class_weight"] = schedule.class_penalty * mean_cost
    if reset:
        for weight in ("load_weight", "class_weight"):
            bins[weight] = tree.levels[weight][bins["level"]]
    return float(mean_cost)
