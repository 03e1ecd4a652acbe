"""`auto` for an order with shapes. Only this module loads the geometry."""

from ccmlbp_linopy.loading.search import ShapeSearch
from ccmlbp_linopy.loading.warm_up import compile_kernels
from ccmlbp_linopy.methods.method import Request
from ccmlbp_linopy.problem.amounts import from_fraction
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.shapes import scale_shapes
from ccmlbp_linopy.problem.tracker import Tracker


def solve_shapes(instance: Instance, request: Request, tracker: Tracker) -> None:
    with tracker.paused():
        tracker.compile_seconds += compile_kernels()
    start = request.start
    shapes = scale_shapes(instance, [from_fraction(start.length_unit)] if start else [])
    ShapeSearch(tracker, shapes, request.solver, start, request.keep).run(request.threads, request.seed)
