"""`solve`: run one model on one instance, and verify what comes back."""

import math
import numbers
import re
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path

from ccmlbp_linopy.problem.diagnosis import explain_infeasible
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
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
_MODEL_FOR_VARIANTS = "tight"
# On that model, HiGHS's strong branching and two of its sub-MIP heuristics prolong the hardest proofs.
_OPTIONS_FOR_VARIANTS: dict[str, Settings] = {
    "highs": {
        "mip_pscost_minreliable": 0,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_root_reduced_cost": False,
    }
}
_SHARE_WITHOUT_VARIANT = 0.15  # of the time limit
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
    method, problem = _load(model, instance, options)
    started, cpu_started = time.perf_counter(), time.process_time()
    to_conclude = min(_SECONDS_TO_CONCLUDE_AN_ITEM * instance.n_items, 0.7 * time_limit)
    tracker, compile_seconds = None, 0.0
    try:
        tracker = Tracker(scale(instance), time_limit - to_conclude, on_progress, started)
        # A spec gets no help from the diagnosis, so that formulations are compared on their own.
        if model == AUTO and (reason := explain_infeasible(instance)):
            tracker.infeasible, tracker.message = True, reason
        elif model == AUTO:
            compile_seconds = _compile_search(tracker)
        with _stopping_on_interrupt(tracker):
            if not tracker.infeasible:
                method(tracker, solver=solver, threads=threads, seed=seed)
            result = _conclude(instance, tracker, problem, is_diagnosed=model == AUTO)
    except UnsupportedError as error:
        result = Result(status=Status.UNSUPPORTED, message=str(error))
    except MemoryError:
        result = Result(status=Status.ERROR, message="the solve ran out of memory")
    return replace(
        result,
        problem=problem,
        wall_seconds=time.perf_counter() - started - (tracker.paused_seconds if tracker else 0),
        cpu_seconds=time.process_time() - cpu_started - (tracker.paused_cpu_seconds if tracker else 0),
        compile_seconds=compile_seconds,
        peak_memory_mb=_peak_memory_mb(),
    )


def load_method(model: str | PathLike[str]) -> None:
    """Load all that a model can need, so that a worker's first solve takes no longer than the others."""
    if model == AUTO:
        from ccmlbp_linopy.search.warm_up import load_everything

        load_everything()
    else:
        from ccmlbp_linopy.modelling.spec import load_spec

        import_module("ccmlbp_linopy.modelling.solve")
        load_spec(model)


def _load(
    model: str | PathLike[str], instance: Instance, options: Settings | None
) -> tuple[Callable[..., None], str | None]:
    """The method, and the problem that it solves."""
    if model == AUTO:
        from ccmlbp_linopy.search.auto import solve_auto

        if instance.variant is None:
            return solve_auto, None
        import_module("ccmlbp_linopy.modelling.solve")
        return partial(_solve_variant, instance), None

    from ccmlbp_linopy.modelling.ownership import problem_of
    from ccmlbp_linopy.modelling.solve import solve_spec
    from ccmlbp_linopy.modelling.spec import load_spec

    spec = load_spec(model)
    price = partial(_price, instance) if instance.variant else None
    return partial(solve_spec, spec, instance, options=options, price=price), problem_of(spec, instance)


def _compile_search(tracker: Tracker) -> float:
    """The seconds that it took, which are no part of the solve's time."""
    with tracker.paused():
        from ccmlbp_linopy.search.warm_up import compile_kernels

        return compile_kernels()


def _price(instance: Instance, forest: Forest) -> Fraction:
    return Fraction(verify(instance, forest.to_packing(instance)).cost)


def _solve_variant(instance: Instance, tracker: Tracker, *, solver: str, threads: int, seed: int) -> None:
    """`auto` for a variant that a spec states: its own bound without the rule, then a compact model."""
    from ccmlbp_linopy.modelling.solve import solve_spec
    from ccmlbp_linopy.modelling.spec import load_spec
    from ccmlbp_linopy.search.auto import solve_auto

    def take_if_lawful(side: Tracker) -> None:
        if side.best is not None and (verdict := verify(instance, side.best.to_packing(instance))).valid:
            tracker.refine_unit(cost := Fraction(verdict.cost))
            tracker.offer_as_it_is(side.best, cost // tracker.cost_unit)

    def solve_compact(target: Tracker) -> None:
        solve_spec(
            load_spec(_MODEL_FOR_VARIANTS),
            instance,
            target,
            solver=solver,
            threads=threads,
            seed=seed,
            options=_OPTIONS_FOR_VARIANTS.get(solver),
            price=partial(_price, instance),
        )

    scaled = tracker.scaled
    plain = tracker.for_side_solve(scaled, _SHARE_WITHOUT_VARIANT * tracker.remaining)
    solve_auto(plain, solver=solver, threads=threads, seed=seed)
    tracker.infeasible = plain.infeasible
    if plain.bound is not None and not plain.infeasible:
        tracker.raise_bound(plain.bound)
    take_if_lawful(plain)
    if plain.best is not None and not tracker.finished:
        # The same bins can often be filled in another way that keeps the rule, and their model is small.
        selected = scaled.with_stock(plain.best.selection(scaled))
        same_bins = tracker.for_side_solve(selected, _SHARE_WITHOUT_VARIANT * tracker.remaining)
        with suppress(UnsupportedError):
            solve_compact(same_bins)
        take_if_lawful(same_bins)
    if not tracker.finished:
        try:
            solve_compact(tracker)
        except UnsupportedError as error:
            cause = str(error).partition("; use the model `auto`")[0]
            tracker.message = f"`auto` solves {instance.variant} with a compact model, but {cause}"
            if tracker.best is None:
                raise UnsupportedError(tracker.message) from None


def _check_numbers(time_limit: float, threads: int, seed: int) -> None:
    if not isinstance(time_limit, numbers.Real) or math.isnan(time_limit) or time_limit <= 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    for what, value, least, most in (("threads", threads, 1, MAX_THREADS), ("the seed", seed, 0, MAX_SEED)):
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")


@contextmanager
def _stopping_on_interrupt(tracker: Tracker) -> Iterator[None]:
    """The first Ctrl-C asks the method to stop; a second one raises as usual. Other handlers are kept."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return

    def stop(*_: object) -> None:
        tracker.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _conclude(instance: Instance, tracker: Tracker, problem: str | None, is_diagnosed: bool) -> Result:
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
            (None if is_diagnosed else explain_infeasible(instance))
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

    packing = forest.to_packing(instance)
    verdict = verify(instance, packing)
    if not verdict.valid:
        return report(status=Status.ERROR, message=f"{Refuted.PACKING} verification: {verdict.violations[0]}")
    # The verifier does not know a spec's own cost terms, which were added up exactly from its rows.
    cost = tracker.in_user_units(tracker.cost) if problem else verdict.cost
    assert cost is not None
    if tracker.infeasible or (bound is not None and bound > cost):
        claim = "that no packing exists" if tracker.infeasible else f"a bound of {bound}"
        return report(status=Status.ERROR, message=f"{Refuted.CLAIM} {claim}, but one costs {cost}")
    if bound == cost:
        return report(status=Status.OPTIMAL, objective=cost, bound=bound, packing=packing)
    return report(status=Status.FEASIBLE, objective=cost, bound=bound, packing=packing, message=message)


def _peak_memory_mb() -> float:
    """The process's peak, not only this solve's."""
    # On Linux, `ru_maxrss` starts at the size of the parent process.
    with suppress(OSError):
        if peak_kb := re.search(rb"VmHWM:\s*(\d+)", Path("/proc/self/status").read_bytes()):
            return int(peak_kb[1]) / 2**10
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
