"""`solve`: run one model on one instance, and verify what comes back."""

import math
import numbers
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike

from ccmlbp_linopy.methods.method import Method, Request
from ccmlbp_linopy.methods.process import peak_memory_mb, stopping_on_interrupt
from ccmlbp_linopy.problem.diagnosis import explain_infeasible
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Progress, Refuted, Result, Status
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.solvers.settings import SOLVERS as SOLVERS
from ccmlbp_linopy.solvers.settings import Settings, check_auto, check_options

AUTO = "auto"
MAX_THREADS = 1024
MAX_SEED = 2**31 - 1
_SECONDS_TO_CONCLUDE_AN_ITEM = 1.2e-5  # naming and verifying the packing are within the time limit too


def solve(
    instance: Instance,
    *,
    model: str | PathLike[str] = AUTO,
    solver: str = "highs",
    time_limit: float = 60.0,
    threads: int = 1,
    seed: int = 0,
    on_progress: Callable[[Progress], None] | None = None,
    options: Settings | None = None,
    shapes: bool | None = None,
    pack_what_fits: bool = False,
    start: object = None,
    keep: object = None,
) -> Result:
    """Find the cheapest packing within `time_limit` seconds. Ctrl-C returns the best so far.

    `model` is a built-in model's name or the path of a YAML spec. `on_progress` hears of each better
    cost or bound, possibly from another thread. `options` are the solver's own.
    Bad arguments raise `InputError`.
    """
    check_options(solver, options)
    if model == AUTO:
        check_auto(solver, options)
    _check_numbers(time_limit, threads, seed)
    if shapes is not None:
        instance = replace(instance, shapes=shapes)
    if pack_what_fits or start is not None or keep is not None:
        return Result(status=Status.UNSUPPORTED, message="pack_what_fits, start and keep are not ready")
    method = _choose_method(
        model, instance, Request(solver=solver, threads=threads, seed=seed, options=options)
    )
    started, cpu_started = time.perf_counter(), time.process_time()
    to_conclude = min(_SECONDS_TO_CONCLUDE_AN_ITEM * instance.n_items, 0.7 * time_limit)
    tracker = None
    try:
        tracker = Tracker(scale(instance), time_limit - to_conclude, on_progress, started)
        with stopping_on_interrupt(tracker):
            method.run(tracker)
            result = _conclude(instance, tracker, method)
    except UnsupportedError as error:
        result = Result(status=Status.UNSUPPORTED, message=str(error))
    except MemoryError:
        result = Result(status=Status.ERROR, message="the solve ran out of memory")
    return replace(
        result,
        problem=method.problem,
        wall_seconds=time.perf_counter() - started - (tracker.paused_seconds if tracker else 0),
        cpu_seconds=time.process_time() - cpu_started - (tracker.paused_cpu_seconds if tracker else 0),
        compile_seconds=tracker.compile_seconds if tracker else 0.0,
        peak_memory_mb=peak_memory_mb(),
    )


def load_method(model: str | PathLike[str]) -> None:
    """Load all that a model can need, so that a worker's first solve takes no longer than the others."""
    if model == AUTO:
        from ccmlbp_linopy.search.warm_up import load_everything

        load_everything()
    else:
        from ccmlbp_linopy.modelling.language.loading import load_spec

        import_module("ccmlbp_linopy.methods.spec")
        load_spec(model)


def _choose_method(model: str | PathLike[str], instance: Instance, request: Request) -> Method:
    """Each is imported only when it is chosen, because Numba and linopy are slow to load."""
    if model == AUTO:
        from ccmlbp_linopy.methods.auto import auto_method

        return auto_method(instance, request)
    from ccmlbp_linopy.methods.spec import spec_method

    return spec_method(model, instance, request)


def _check_numbers(time_limit: float, threads: int, seed: int) -> None:
    if not isinstance(time_limit, numbers.Real) or math.isnan(time_limit) or time_limit <= 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    for what, value, least, most in (("threads", threads, 1, MAX_THREADS), ("the seed", seed, 0, MAX_SEED)):
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")


def _conclude(instance: Instance, tracker: Tracker, method: Method) -> Result:
    n_variables, n_constraints, n_nonzeros = tracker.model_size or (None, None, None)
    report = partial(
        Result,
        solver_status=tracker.solver_status,
        nodes=tracker.nodes,
        build_seconds=tracker.build_seconds,
        n_variables=n_variables,
        n_constraints=n_constraints,
        n_nonzeros=n_nonzeros,
        n_presolved_variables=tracker.presolved_size[0],
        n_presolved_constraints=tracker.presolved_size[1],
        root_bound=tracker.root_bound,
        solver_log=tracker.solver_log,
        trace=tuple(tracker.trace),
    )
    forest, bound = tracker.best, tracker.in_user_units(tracker.bound)
    if tracker.failure is not None:
        return report(status=Status.ERROR, message=tracker.failure)
    if forest is None and tracker.infeasible:
        reason = (
            (None if method.diagnoses else explain_infeasible(instance))
            or tracker.message
            or (
                "no packing exists: each level has room on its own, but no arrangement keeps all the "
                "capacities, stocks and rules at once"
            )
        )
        return report(status=Status.INFEASIBLE, message=reason)
    message = "stopped by Ctrl-C" if tracker.interrupted else tracker.message
    if forest is None:
        message = message or "the time limit was reached before any packing was found"
        return report(status=Status.NO_SOLUTION, bound=bound, message=message)

    packing, positions = (
        forest.to_packing(instance),
        forest.to_positions() or [None] * sum(map(len, forest.kind)),
    )
    verdict = verify(instance, packing, positions=positions)
    if not verdict.valid:
        return report(status=Status.ERROR, message=f"{Refuted.PACKING} verification: {verdict.violations[0]}")
    # The verifier does not know a spec's own cost terms, which were added up exactly from its rows.
    cost = tracker.in_user_units(tracker.cost) if method.problem else verdict.cost
    assert cost is not None
    if tracker.infeasible or (bound is not None and bound > cost):
        claim = "that no packing exists" if tracker.infeasible else f"a bound of {bound}"
        return report(status=Status.ERROR, message=f"{Refuted.CLAIM} {claim}, but one costs {cost}")
    packed = partial(
        report, objective=cost, bound=bound, packing=packing, positions=tuple(positions), left=verdict.left
    )
    return packed(status=Status.OPTIMAL) if bound == cost else packed(status=Status.FEASIBLE, message=message)
