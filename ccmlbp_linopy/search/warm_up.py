"""Getting the compiled kernels ready before a solve's clock starts."""

import sys
import time
from functools import cache

import numpy as np
from numba.core.event import Event, Listener, install_listener

from ccmlbp_linopy.problem.instance import Bin, Instance, Item
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.search.annealing import Schedule, run_annealing
from ccmlbp_linopy.search.exact import ExactPacker
from ccmlbp_linopy.search.greedy import first_plan, greedy


def compile_kernels() -> float:
    """Load the kernels from the cache, or compile and cache them. Returns the seconds spent compiling."""
    notice, started = _CompileNotice(), time.perf_counter()
    with install_listener("numba:compile", notice):
        _call_each_kernel()
    return time.perf_counter() - started if notice.is_given else 0.0


class _CompileNotice(Listener):
    is_given = False

    def on_start(self, event: Event) -> None:
        if not self.is_given:
            print("Compiling the search for this machine, once; it takes about 20 s.", file=sys.stderr)
        self.is_given = True

    def on_end(self, event: Event) -> None:
        pass


@cache
def _call_each_kernel() -> None:
    scaled = scale(Instance((Item("item", 1),), (Bin(1, "bin", 1, 1),)))
    forest, rng = greedy(scaled, first_plan(scaled)).forest, np.random.default_rng(0)
    next(run_annealing(scaled, forest, 1, Schedule(), rng, lambda _: None, lambda: 0))
    list(ExactPacker(rng).attempt(scaled))


def load_everything() -> None:
    """For a worker, so that its first solve takes no longer than the others."""
    compile_kernels()
