"""The method `auto`: a quick diagnosis, and then the search."""

from collections.abc import Callable
from functools import partial

from ccmlbp_linopy.methods.method import Method, Request
from ccmlbp_linopy.problem.diagnosis import explain_infeasible
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.search.auto import solve_auto
from ccmlbp_linopy.search.warm_up import compile_kernels


def auto_method(instance: Instance, request: Request) -> Method:
    search: Callable[[Tracker], None]
    if instance.has_shapes and instance.variant is None:
        from ccmlbp_linopy.methods.shapes import solve_shapes  # other orders do not wait for the geometry

        search = partial(solve_shapes, instance, request)
    elif instance.variant is None:
        search = partial(
            solve_auto, solver=request.solver, threads=request.threads, seed=request.seed, start=request.start
        )
    else:
        from ccmlbp_linopy.methods.variant import solve_variant  # it loads linopy, which is slow

        search = partial(solve_variant, instance, request)

    def run(tracker: Tracker) -> None:
        if reason := explain_infeasible(instance):
            tracker.infeasible, tracker.message = True, reason
            return
        with tracker.paused():
            tracker.compile_seconds += compile_kernels()
        search(tracker)

    return Method(run, diagnoses=True)
