"""A user's own Python function as a method. Its packing is verified, and it is never trusted for a bound."""

import contextlib
import time
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccmlbp_linopy.methods.process import peak_memory_mb
from ccmlbp_linopy.problem.amounts import to_amount, to_count
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Placement, Position
from ccmlbp_linopy.problem.result import Progress, Refuted, Result, Status
from ccmlbp_linopy.problem.verifier import verify

# Called with the instance, the time limit and the seed. It returns rows, a `Result`, or None for no packing.
PackingFunction = Callable[[Instance, float, int], Iterable[Any] | Result | None]

_PACKAGE = Path(__file__).parents[1]


def latest_answer(time_limit: float) -> float:
    """The seconds after which an answer no longer counts. The built-in methods keep to the same margin."""
    return time_limit + max(0.1 * time_limit, 0.5)


def solve_with_function(
    function: PackingFunction,
    instance: Instance,
    *,
    time_limit: float,
    seed: int,
    pack_what_fits: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Nothing can stop the function in this process, so an answer that comes too late is discarded."""
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        answer = function(instance, time_limit, seed)
        if isinstance(answer, Iterable):
            answer = list(answer)  # a generator does its work only now
    except (Exception, SystemExit) as error:
        result = crash(error)
    else:
        seconds = time.perf_counter() - started
        if seconds > latest_answer(time_limit):
            message = (
                f"the function took {seconds:.1f} s of a limit of {time_limit:g} s, so its answer is void"
            )
            result = Result(status=Status.NO_SOLUTION, message=message)
        else:
            result = _judge(instance, answer, pack_what_fits)
        if result.objective is not None:
            result = replace(result, trace=(Progress(seconds, result.objective, None),))
            if on_progress is not None:
                on_progress(result.trace[0])
    return replace(
        result,
        wall_seconds=time.perf_counter() - started,
        cpu_seconds=time.process_time() - cpu_started,
        peak_memory_mb=peak_memory_mb(),
    )


def crash(error: BaseException) -> Result:
    """The traceback takes the place of a solver's log."""
    cause = traceback.format_exception_only(error)[-1].strip()[:300]
    if frame := _last_own_frame(error):
        failure = f"failed at {Path(frame.filename).name}, line {frame.lineno}"
    else:
        failure = "cannot be called with the instance, the time limit, the seed and its parameters"
    return Result(
        status=Status.ERROR,
        message=f"the function {failure}: {cause}",
        solver_log="".join(traceback.format_exception(error)),
    )


def _last_own_frame(error: BaseException) -> traceback.FrameSummary | None:
    """The deepest one in the function's folder, since a line within a library tells its author little."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if _PACKAGE not in Path(frame.filename).parents and frame.filename != contextlib.__file__
    ]
    own = [frame for frame in frames if Path(frame.filename).parent == Path(frames[0].filename).parent]
    return own[-1] if own else None


def _judge(instance: Instance, answer: object, pack_what_fits: bool) -> Result:
    if answer is None or (isinstance(answer, Result) and answer.packing is None):
        return Result(status=Status.NO_SOLUTION, message="the function found no packing")
    try:
        rows = _rows(answer)
        packing = tuple(map(_placement, rows))
        positions = tuple(_position(row) if instance.has_shapes else None for row in rows)
        verdict = verify(instance, packing, positions=positions, pack_what_fits=pack_what_fits)
    except InputError as error:
        return Result(status=Status.ERROR, message=f"the function's answer is no packing: {error}")
    if not verdict.valid:
        return Result(status=Status.ERROR, message=f"{Refuted.PACKING} verification: {verdict.violations[0]}")
    return Result(
        status=Status.FEASIBLE,
        objective=verdict.cost,
        packing=packing,
        positions=positions,
        left=verdict.left,
        message="a function gives no bound",
    )


def _rows(answer: object) -> list[Mapping[str, Any]]:
    if isinstance(answer, Result):
        placed = zip(answer.packing or (), answer.positions or (), strict=True)
        return [
            placement._asdict() | (position._asdict() if position else {}) for placement, position in placed
        ]
    if not isinstance(answer, list):
        raise InputError(f"it must be a list of Placements, not {type(answer).__name__}")
    rows: list[Mapping[str, Any]] = []
    for row in answer:
        if isinstance(row, Mapping):
            rows.append(row)
        elif isinstance(row, tuple | list) and len(row) == len(Placement._fields):
            rows.append(dict(zip(Placement._fields, row, strict=True)))
        else:
            raise InputError(f"each row must be a Placement or a dictionary, not {repr(row)[:60]}")
    return rows


def _placement(row: Mapping[str, Any]) -> Placement:
    """With plain types, since a number of NumPy's or a user's own class could not be stored."""
    name, parent, parent_copy = row.get("name"), row.get("parent"), row.get("parent_copy")
    if not isinstance(name, str) or not isinstance(parent, str | None):
        raise InputError(f"`name` and `parent` must be names, as text, in {repr(row)[:100]}")
    return Placement(
        to_count(row.get("level"), f"the level of {name!r}"),
        str(name),
        to_count(row.get("copy"), f"the copy of {name!r}"),
        None if parent is None else str(parent),
        None if parent_copy is None else to_count(parent_copy, f"the parent_copy of {name!r}"),
    )


def _position(row: Mapping[str, Any]) -> Position | None:
    if all(row.get(key) is None for key in Position._fields):
        return None
    lengths = [to_amount(row.get(key), f"{key} of {row['name']!r}") for key in Position._fields[:-1]]
    return Position._make([*lengths, to_count(row.get("step"), f"the step of {row['name']!r}")])
