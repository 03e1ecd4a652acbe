"""Getting the compiled kernels ready before a solve's clock starts."""

from functools import cache
from importlib import import_module

import numpy as np

from ccmlbp_linopy.compiled.labels import Rivals
from ccmlbp_linopy.compiled.notice import compile_with_notice
from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.bounding.kernels.dsatur import STEP, Colouring, refute_colouring
from ccmlbp_linopy.search.constructing.greedy import Greedy
from ccmlbp_linopy.search.exact.packer import ExactPacker
from ccmlbp_linopy.search.improving.annealing import run_annealing
from ccmlbp_linopy.search.improving.draft import build_draft
from ccmlbp_linopy.search.parameters import DEFAULTS, Schedule
from ccmlbp_linopy.search.patterns.pricing import EFFORTS, KnapsackPricer
from ccmlbp_linopy.search.subsets.contents import AllContents
from ccmlbp_linopy.search.subsets.program import Program, Tracked
from ccmlbp_linopy.search.trees.contents import list_contents
from ccmlbp_linopy.search.trees.cover import TreeCover
from ccmlbp_linopy.search.trees.volumes import VolumeCover


def compile_kernels() -> float:
    """Load the kernels from the cache, or compile and cache them. Returns the seconds spent compiling."""
    return compile_with_notice(_call_each_kernel, "the search", 50)


def load_everything() -> None:
    """For a worker, so that its first solve takes no longer than the others."""
    compile_kernels()
    import_module("ccmlbp_linopy.search.bounding.selection_data")


@cache
def _call_each_kernel() -> None:
    scaled, rng = scale(Instance((Item("item", 1),), (Bin(1, "bin", 1, 1),))), np.random.default_rng(0)
    greedy = Greedy(scaled)
    next(run_annealing(build_draft(scaled, greedy.run(greedy.first_plans()[0]).forest), 1, Schedule(), rng))
    list(ExactPacker("highs", rng, lambda: 2).attempt(scaled))
    KnapsackPricer(scaled, scaled.items, scaled.levels[0]).solve(
        np.ones(1), np.zeros(0), np.zeros(1), EFFORTS[0]
    )
    list(Program(scaled, AllContents(scaled), Tracked(), DEFAULTS.subsets).cheapest(2))
    if contents := list_contents(scaled):
        TreeCover(scaled, contents).price(np.zeros(2), 0, EFFORTS[0])
    one_vertex = Rivals(np.zeros(2, np.int64), np.zeros(0, np.int64))
    refute_colouring(
        Colouring(one_vertex, np.zeros((1, 1), np.int64), np.zeros(1, np.int64), np.zeros(1, STEP)), 1
    )
    VolumeCover(scaled, 1).price(np.ones(2), 0, EFFORTS[0])
