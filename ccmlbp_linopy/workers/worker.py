"""A warm process that does one job at a time, and the watch kept over it."""

import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace

import psutil

from ccmlbp_linopy.methods.function import latest_answer
from ccmlbp_linopy.problem.result import Progress, Result, Status
from ccmlbp_linopy.workers import worker_process
from ccmlbp_linopy.workers.jobs import Job, Outcome, Versions, cpu_model
from ccmlbp_linopy.workers.memory import MIB

# Solvers overrun their limit a little. A job has hung after the limit, a quarter more, and this.
GRACE_SECONDS = 15.0
# Imports and first-time compilation come before the clock starts; they must only keep using the CPU.
STALL_SECONDS = 60.0

_POLL_SECONDS = 0.02
_SECONDS_TO_VERIFY_AN_ITEM = 1e-3
_BLOATED_MB = 1024


@dataclass
class _Watch:
    """What has been seen of one job."""

    deadline: float
    may_compile: bool  # a user's file that never ends would otherwise be waited for for ever
    cpu: float = 0.0
    started: float | None = None
    cpu_started: float = 0.0
    memory_mb: float = 0.0
    peak_mb: float = 0.0
    overran: bool = False  # its solver is still running, and would slow the next job
    trace: list[Progress] = field(default_factory=list)


class Worker:
    """Use it from one lasting thread: on Linux the process ends with the thread that started it."""

    def __init__(self) -> None:
        self._process: psutil.Popen | None = None
        # In a Windows venv the process that we start is only a launcher, and its child does the work.
        self._interpreter: psutil.Process | None = None

    def run(
        self, job: Job, is_cancelled: Callable[[], bool], default_memory_mb: float | None = None
    ) -> Outcome:
        """A crash, a hang or too much memory gives an `error` result, and a new process for the next job."""
        limit = job.memory_limit_mb or default_memory_mb
        if (here := Versions.installed(job.solver)) != job.versions:
            message = f"the worker has {here}, but the run has {job.versions}; install the same on both"
            return Outcome(Result(status=Status.ERROR, message=message), cpu_model(), limit)
        if self._process is None or self._process.poll() is not None:
            self._start()
        watch = _Watch(deadline=time.monotonic() + STALL_SECONDS, may_compile=job.model.code is None)
        answer = self._await(job, watch, limit, is_cancelled)
        if isinstance(answer, str):
            result = _failure(answer, watch)
        else:
            result = replace(answer, peak_memory_mb=max(watch.peak_mb, answer.peak_memory_mb or 0.0))
        if result.status is Status.ERROR or watch.overran or watch.memory_mb > _BLOATED_MB:
            self.stop()
        return Outcome(result, cpu_model(), limit)

    def stop(self) -> None:
        if self._process is not None:
            family = [self._interpreter or self._process, self._process]
            with suppress(psutil.Error):
                family += self._process.children(recursive=True)
            for process in family:
                with suppress(psutil.Error):
                    process.kill()
            self._process.wait()
            with suppress(OSError):
                self._process.stdin.close()
            self._process.stdout.close()
            self._errors.close()
        self._process = self._interpreter = None

    def _start(self) -> None:
        self.stop()
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed in `stop`
        self._process = psutil.Popen(
            [sys.executable, "-P", "-m", worker_process.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            start_new_session=True,  # out of reach of the terminal's Ctrl-C and Ctrl-Z
        )

    def _await(
        self, job: Job, watch: _Watch, limit_mb: float | None, is_cancelled: Callable[[], bool]
    ) -> Result | str:
        """The job's result, or why there is none."""
        assert self._process is not None
        messages: queue.SimpleQueue[object] = queue.SimpleQueue()
        threading.Thread(target=_converse, args=(self._process, job, messages), daemon=True).start()
        while not is_cancelled():
            try:
                message = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                message = "silence"
            if isinstance(message, int):
                with suppress(psutil.Error):
                    self._interpreter = psutil.Process(message)
            _sample(self._interpreter or self._process, watch)
            if isinstance(message, Result):
                return message
            if message is None:
                return self._cause_of_death()
            if isinstance(message, Progress):
                watch.trace.append(message)
            elif message == worker_process.OVERRAN:
                watch.overran = True
            elif message == worker_process.STARTED:
                watch.started, watch.cpu_started = time.monotonic(), watch.cpu
                watch.deadline = watch.started + _patience(job)
            if limit_mb is not None and watch.memory_mb > limit_mb:
                return f"the worker passed its memory cap of {limit_mb:.0f} MiB"
            if time.monotonic() > watch.deadline and messages.empty():
                when = "while loading" if watch.started is None else f"past its limit of {job.time_limit:g} s"
                return f"the worker hung {when} and was killed"
        return "the run was cancelled"

    def _cause_of_death(self) -> str:
        assert self._process is not None
        with suppress(psutil.TimeoutExpired):
            self._process.wait(5)
        code = self._process.returncode
        if code is not None and code < 0:
            return f"the worker crashed: it was killed by signal {-code} ({signal.strsignal(-code)})"
        self._errors.seek(max(0, self._errors.seek(0, os.SEEK_END) - 1000))
        last_words = self._errors.read().decode(errors="replace").strip().rpartition("\n")[2]
        return f"the worker crashed: {last_words or f'exit code {code}'}"


def _patience(job: Job) -> float:
    """A function's late answer would be void, so only the time to verify one is added to its limit."""
    if job.model.code is not None:
        return latest_answer(job.time_limit) + 1 + _SECONDS_TO_VERIFY_AN_ITEM * job.case.instance.n_items
    return 1.25 * job.time_limit + GRACE_SECONDS


def _converse(process: psutil.Popen, job: Job, messages: queue.SimpleQueue[object]) -> None:
    """In a thread, because both writing to and reading from a hung process block. None means it is gone."""
    try:
        pickle.dump(job, process.stdin)
        process.stdin.flush()
        message = None
        while not isinstance(message, Result):
            messages.put(message := pickle.load(process.stdout))
    except (OSError, EOFError, ValueError, pickle.UnpicklingError):
        messages.put(None)


def _sample(process: psutil.Process, watch: _Watch) -> None:
    with suppress(psutil.Error):
        watch.memory_mb = process.memory_info().rss / MIB
        watch.peak_mb = max(watch.peak_mb, watch.memory_mb)
        cpu = sum(process.cpu_times()[:2])
        if watch.started is None and watch.may_compile and cpu > watch.cpu:
            watch.deadline = time.monotonic() + STALL_SECONDS
        watch.cpu = cpu


def _failure(cause: str, watch: _Watch) -> Result:
    return Result(
        status=Status.ERROR,
        message=cause,
        bound=watch.trace[-1].bound if watch.trace else None,
        wall_seconds=0.0 if watch.started is None else time.monotonic() - watch.started,
        cpu_seconds=0.0 if watch.started is None else watch.cpu - watch.cpu_started,
        peak_memory_mb=watch.peak_mb,
        trace=tuple(watch.trace),
    )
