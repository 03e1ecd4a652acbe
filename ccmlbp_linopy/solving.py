"""`solve`: choose a method, run it, and verify what comes back."""

import math
import numbers
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from os import PathLike
from typing import TYPE_CHECKING, Any

from ccmlbp_linopy.files.notes import collecting_notes, note
from ccmlbp_linopy.methods.function import PackingFunction, solve_with_function
from ccmlbp_linopy.methods.method import Method, Request
from ccmlbp_linopy.methods.process import peak_memory_mb, stopping_on_interrupt
from ccmlbp_linopy.methods.reserve import seconds_to_conclude
from ccmlbp_linopy.methods.what_fits import what_fits_method
from ccmlbp_linopy.problem.diagnosis import explain_infeasible
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.garbage import collection_paused
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.oversize import oversize_warning
from ccmlbp_linopy.problem.result import Progress, Refuted, Result, Status
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.solvers.run import load_adapter
from ccmlbp_linopy.solvers.settings import SOLVERS as SOLVERS
from ccmlbp_linopy.solvers.settings import Settings, check_auto, check_options

if TYPE_CHECKING:
    from ccmlbp_linopy.methods.earlier.basis import Basis

AUTO = "auto"
MAX_THREADS = 1024
MAX_SEED = 2**31 - 1
# Of the time limit, what the method gets however long concluding takes: to find a packing, and to improve it.
_LEAST_SHARE_TO_PACK, _LEAST_SHARE_TO_IMPROVE = 0.3, 0.1

Model = str | PathLike[str] | Mapping[str, Any]


def solve(
    instance: Instance,
    *,
    model: Model | PackingFunction = AUTO,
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

    `model` is a built-in model's name, a spec as a path or a dictionary, or a function. `on_progress` hears
    of each better cost or bound, possibly from another thread. `options` are the solver's own. `shapes`
    overrides the instance's. With `pack_what_fits`, the least size is left behind if not everything fits.

    `start` is a packing to begin from, and `keep` is one that must stay as it is. Each is a `Result`, the
    path of a packing list, or its rows. Bad arguments raise `InputError`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {type(instance).__name__}; read_instance makes one")
    check_settings(model, solver, time_limit, threads, seed, options)
    if shapes is not None and shapes != instance.has_shapes:
        instance = replace(instance, shapes=shapes)
    has_earlier_plan = start is not None or keep is not None
    if callable(model):
        if has_earlier_plan:
            return Result(status=Status.UNSUPPORTED, message="a function takes no start or keep")
        return solve_with_function(
            model,
            instance,
            time_limit=time_limit,
            seed=seed,
            pack_what_fits=pack_what_fits,
            on_progress=on_progress,
        )
    request = Request(solver=solver, threads=threads, seed=seed, options=options)
    method = _method_of(model, instance, request)  # it loads libraries, so it comes before the clock starts
    if has_earlier_plan:
        from ccmlbp_linopy.methods.earlier.basis import Basis

    def on_news(progress: Progress | None) -> None:
        assert tracker is not None
        reserve = seconds_to_conclude(tracker.scaled, tracker.best, renumbers=has_earlier_plan)
        least = _LEAST_SHARE_TO_PACK if tracker.best is None else _LEAST_SHARE_TO_IMPROVE
        tracker.time_limit = max(time_limit - reserve, least * time_limit)
        if on_progress is not None and progress is not None:
            on_progress(progress)

    started, cpu_started = time.perf_counter(), time.process_time()
    tracker = None
    with collecting_notes() as notes:
        try:
            with collection_paused():
                basis = Basis(instance, start, keep) if has_earlier_plan else None
                tracker = Tracker(scale(instance), time_limit, on_news, started)
            on_news(None)
            with stopping_on_interrupt(tracker):
                if basis or pack_what_fits:
                    method = _adapted(method, model, instance, request, basis, pack_what_fits)
                method.run(tracker)
                with collection_paused():
                    result = _conclude(instance, tracker, method, basis, pack_what_fits)
        except UnsupportedError as error:
            result = Result(status=Status.UNSUPPORTED, message=str(error))
        except MemoryError:
            result = Result(status=Status.ERROR, message="the solve ran out of memory")
    return replace(
        result,
        problem=method.problem,
        notes=tuple(notes),
        wall_seconds=time.perf_counter() - started - (tracker.paused_seconds if tracker else 0),
        cpu_seconds=time.process_time() - cpu_started - (tracker.paused_cpu_seconds if tracker else 0),
        compile_seconds=tracker.compile_seconds if tracker else 0.0,
        peak_memory_mb=peak_memory_mb(),
    )


def load_method(model: Model, instance: Instance | None = None) -> None:
    """Load all that a model can need, so that a worker's first solve takes no longer than the others."""
    if model == AUTO:
        from ccmlbp_linopy.search.warm_up import load_everything

        load_everything()
        if instance is not None and instance.has_shapes:
            from ccmlbp_linopy.loading.warm_up import compile_kernels

            import_module("ccmlbp_linopy.methods.shapes")
            compile_kernels()
        if instance is not None and instance.variant is not None:
            import_module("ccmlbp_linopy.methods.variant")
    else:
        from ccmlbp_linopy.modelling.language.loading import load_spec

        import_module("ccmlbp_linopy.methods.spec")
        load_spec(model)


def _method_of(model: Model, instance: Instance, request: Request) -> Method:
    """Each is imported only when it is chosen, because Numba and linopy are slow to load."""
    with suppress(UnsupportedError):  # the run reports a missing solver
        load_adapter(request.solver)  # now, or an experiment's first model would pay for the import
    if request.keep and not instance.has_shapes:
        from ccmlbp_linopy.methods.earlier.keeping import keeping_method

        return keeping_method(partial(_method_of, model), instance, request)
    if model == AUTO:
        from ccmlbp_linopy.methods.auto import auto_method

        method = auto_method(instance, request)
        if request.keep:
            from ccmlbp_linopy.methods.earlier.keeping import with_bound_by_size

            return with_bound_by_size(method, auto_method, instance, request)
        return method
    from ccmlbp_linopy.methods.spec import spec_method

    return spec_method(model, instance, request)


def _adapted(
    plain: Method,
    model: Model,
    instance: Instance,
    request: Request,
    basis: "Basis | None",
    pack_what_fits: bool,
) -> Method:
    """The method for a request with an earlier plan, or one that may leave what does not fit."""
    request = basis.added_to(request) if basis else request
    if request.keep and (plain.problem or instance.variant):
        raise UnsupportedError(
            "a plan cannot be kept under a variant, or under a spec's own rules and costs; give it as a start"
        )
    choose = partial(_method_of, model)
    if pack_what_fits:
        return what_fits_method(choose, instance, request, known=basis.start if basis else None)
    method = choose(instance, request)

    def run(tracker: Tracker) -> None:
        method.run(tracker)
        if basis and method.problem is None:  # otherwise only the spec knows whether the start is valid
            basis.offer_start(tracker)

    return replace(method, run=run)


def check_settings(
    model: object, solver: str, time_limit: float, threads: int, seed: int, options: Settings | None
) -> None:
    check_options(solver, options)
    if model == AUTO:
        check_auto(solver, options)
    if not isinstance(time_limit, numbers.Real) or math.isnan(time_limit) or time_limit <= 0:
        raise InputError(f"the time limit must be a positive number of seconds, not {time_limit!r}")
    for what, value, least, most in (("threads", threads, 1, MAX_THREADS), ("the seed", seed, 0, MAX_SEED)):
        if not isinstance(value, numbers.Integral) or not least <= value <= most:
            raise InputError(f"{what} must be a whole number from {least} to {most}, not {value!r}")


def _conclude(
    instance: Instance, tracker: Tracker, method: Method, basis: "Basis | None", pack_what_fits: bool
) -> Result:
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
        return report(status=Status.INFEASIBLE, message=_why_infeasible(instance, tracker, method))
    message = "stopped by Ctrl-C" if tracker.interrupted else tracker.message
    if forest is None:
        message = message or "the time limit was reached before any packing was found"
        return report(status=Status.NO_SOLUTION, bound=bound, message=message)

    if basis and not basis.is_kept_in(forest):
        return report(
            status=Status.ERROR, message=f"{Refuted.PACKING} verification: it changes the kept plan"
        )
    copies, dock_numbers = basis.numbering(forest) if basis else (None, {})
    packing = forest.to_packing(instance, copies)
    positions = forest.to_positions() or (None,) * len(packing)
    verdict = verify(instance, packing, positions=positions, pack_what_fits=pack_what_fits)
    if not verdict.valid:
        return report(status=Status.ERROR, message=f"{Refuted.PACKING} verification: {verdict.violations[0]}")
    # The verifier does not know a spec's own cost terms, which were added up exactly from its rows.
    cost = tracker.in_user_units(tracker.cost) if method.problem else verdict.cost
    assert cost is not None
    if tracker.infeasible or (bound is not None and bound > cost):
        claim = "that no packing exists" if tracker.infeasible else f"a bound of {bound}"
        return report(status=Status.ERROR, message=f"{Refuted.CLAIM} {claim}, but one costs {cost}")
    if basis:
        basis.note_what_is_proven()
    if warning := oversize_warning(instance, forest):
        note(instance.name, warning)
    is_optimal = bound == cost and not tracker.is_first_aim_open
    return report(
        status=Status.OPTIMAL if is_optimal else Status.FEASIBLE,
        message=None if is_optimal else message,
        objective=cost,
        bound=bound,
        packing=packing,
        positions=positions,
        left=verdict.left,
        numbers=dock_numbers,
    )


def _why_infeasible(instance: Instance, tracker: Tracker, method: Method) -> str:
    reason = (
        (None if method.diagnoses else explain_infeasible(instance))
        or tracker.message
        or "no packing exists: each level has room on its own, but no arrangement keeps all the "
        "capacities, stocks and rules at once"
    )
    if method.problem or instance.variant:
        return reason
    return f"{reason}; --pack-what-fits packs as much as can go"
