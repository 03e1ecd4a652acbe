"""The program that a `Worker` runs: pickled jobs on standard input, pickled messages on standard output.

It first sends its process id. For each job it sends `STARTED` once everything is loaded, then any number of
`Progress`, then a `Result`. `OVERRAN` comes before the result if the solver has still not stopped.
"""

import ctypes
import math
import os
import pickle
import queue
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import BinaryIO, NoReturn

from ccmlbp_linopy.methods.function import PackingFunction, crash
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.solvers.settings import check_auto
from ccmlbp_linopy.solvers.threads import solver_is_running
from ccmlbp_linopy.solving import AUTO, load_method, solve
from ccmlbp_linopy.workers.jobs import PYTHON, Job

STARTED = "started"
OVERRAN = "overran"
_PR_SET_PDEATHSIG = 1
_CLEAR_PEAK = "5"


def main() -> NoReturn:
    # A solve that Ctrl-C cut short would be stored as if it had used its time.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # works even while a solver holds the interpreter's lock
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    channel, sending = os.fdopen(os.dup(1), "wb"), threading.Lock()
    os.dup2(2, 1)  # solvers print
    # On Windows, a library that looks at standard input as it loads hangs while a thread is reading from it.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def send(message: object) -> None:
        with sending:
            pickle.dump(message, channel)
            channel.flush()

    send(os.getpid())
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, jobs), daemon=True).start()
    earlier_peak_mb = math.inf  # the first may be inherited from the parent
    while True:
        job = jobs.get()
        is_reset = _reset_peak_memory()
        try:
            result = _work(job, send)
        except UnsupportedError as error:
            result = Result(status=Status.UNSUPPORTED, message=str(error))
        except InputError as error:
            result = Result(status=Status.ERROR, message=str(error))
        if solver_is_running():
            send(OVERRAN)
        # The process's own figure misses no spike, but is this job's only if it was reset or has risen.
        peak_mb = result.peak_memory_mb
        is_own = is_reset or (peak_mb or 0.0) > earlier_peak_mb
        earlier_peak_mb = peak_mb or math.inf
        send(result if is_own else replace(result, peak_memory_mb=None))


def _listen(requests: BinaryIO, jobs: queue.SimpleQueue[Job]) -> NoReturn:
    """The input ends when the parent dies, and so does this process."""
    with suppress(Exception):
        while True:
            jobs.put(pickle.load(requests))
    os._exit(1)


def _reset_peak_memory() -> bool:
    """Only Linux can."""
    with suppress(OSError):
        return bool(Path("/proc/self/clear_refs").write_text(_CLEAR_PEAK))
    return False


def _work(job: Job, send: Callable[[object], None]) -> Result:
    with tempfile.TemporaryDirectory(prefix="ccmlbp-") as folder, ExitStack() as loaded:
        model: str | Path | PackingFunction = AUTO
        if job.model.code is not None:
            try:
                function = loaded.enter_context(job.model.code.loaded(Path(folder)))
            except (Exception, SystemExit) as error:
                return crash(error)
            model = partial(function, **dict(job.model.parameters))
        elif job.model.text is not None:
            model = Path(folder, re.sub(r"[^\w.-]", "_", job.model.base_name or job.model.name) + ".yaml")
            model.write_text(job.model.text, encoding="utf-8")
            load_method(model, job.case.instance)
        else:
            try:
                check_auto(job.solver, dict(job.options))
            except InputError as error:  # the experiment's other models may well take this setting
                raise UnsupportedError(str(error)) from None
            load_method(AUTO, job.case.instance)
        send(STARTED)
        if job.relaxed and isinstance(model, Path):
            return _measure(job, model)
        return solve(
            job.case.instance,
            model=model,
            solver="highs" if job.solver == PYTHON else job.solver,
            time_limit=job.time_limit,
            threads=job.threads,
            seed=job.seed,
            on_progress=send,
            options=dict(job.options),
            pack_what_fits=job.pack_what_fits,
            start=job.start,
            keep=job.keep,
        )


def _measure(job: Job, model: str | Path) -> Result:
    from ccmlbp_linopy.modelling.language.loading import load_spec
    from ccmlbp_linopy.modelling.running.solve import measure_model

    figures = measure_model(load_spec(model), job.case.instance, solver=job.solver, time_limit=job.time_limit)
    return Result(
        status=Status.NO_SOLUTION,
        bound=None if figures.lp_bound is None else Decimal(figures.lp_bound),
        n_variables=figures.n_variables,
        n_constraints=figures.n_constraints,
        n_nonzeros=figures.n_nonzeros,
    )


if __name__ == "__main__":
    main()
