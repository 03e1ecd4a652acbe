"""Where jobs run: on this machine's workers, or on those of a Dask scheduler."""

import itertools
import logging
import os
import pickle
import queue
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any

import psutil

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.workers.jobs import Job, Outcome
from ccmlbp_linopy.workers.memory import usable_memory_mb
from ccmlbp_linopy.workers.worker import Worker

_MAX_SUBMITTED = 2000
_WORKERS_SHARE_OF_MEMORY = 0.8
_thread = threading.local()


class Pool(ABC):
    def run(self, jobs: Iterable[Job]) -> Iterator[list[tuple[Job, Outcome]]]:
        """Outcomes as they come; several at once when they come faster than they are taken."""
        waiting = iter(jobs)
        submitted: dict[Any, Job] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            for job in itertools.islice(waiting, _MAX_SUBMITTED - len(submitted)):
                future = self._submit(job)
                submitted[future] = job
                future.add_done_callback(finished.put)
            if not submitted:
                return
            futures = [finished.get()]
            futures += [finished.get() for _ in range(finished.qsize())]
            yield [(submitted.pop(future), self._outcome(future)) for future in futures]

    @abstractmethod
    def describe(self) -> str: ...

    @abstractmethod
    def close(self) -> None:
        """Abandon unfinished jobs."""

    @abstractmethod
    def _submit(self, job: Job) -> Any: ...

    def _outcome(self, future: Any) -> Outcome:
        return future.result()


def open_pool(workers: int | None = None, scheduler: str | None = None, threads: int = 1) -> closing[Pool]:
    """Unless told how many, as many workers as there are physical cores for their threads."""
    if scheduler is not None:
        return closing(DaskPool(scheduler))
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    cores = min(allowed, psutil.cpu_count(logical=False) or allowed)
    return closing(LocalPool(workers or max(1, cores // threads)))


class LocalPool(Pool):
    def __init__(self, size: int) -> None:
        self._size, self._closed = size, threading.Event()
        self._workers = [Worker() for _ in range(size)]
        self._threads = ThreadPoolExecutor(size, initializer=_adopt, initargs=(iter(self._workers),))
        self._memory_share_mb = _WORKERS_SHARE_OF_MEMORY * usable_memory_mb() // size

    def describe(self) -> str:
        return "1 worker" if self._size == 1 else f"{self._size} workers"

    def close(self) -> None:
        self._closed.set()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.stop()

    def _submit(self, job: Job) -> Any:
        return self._threads.submit(_run_in_this_thread, job, self._closed.is_set, self._memory_share_mb)


class DaskPool(Pool):
    """Each thread of a Dask worker keeps a `Worker`, so crashes and hangs are handled as they are locally."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            raise InputError("--scheduler needs Dask; run: pip install distributed") from error
        # It would print a traceback for what `_outcome` says in one line.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        self._address = address
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error

    def describe(self) -> str:
        return f"the Dask scheduler at {self._address}, which now has {len(self._client.nthreads())} workers"

    def close(self) -> None:
        self._client.close()

    def _submit(self, job: Job) -> Any:
        # As bytes, or Dask would search all of the instance for futures.
        return self._client.submit(_run_on_dask, pickle.dumps(job), pure=False)

    def _outcome(self, future: Any) -> Outcome:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            return Outcome(Result(status=Status.ERROR, message="every Dask worker that took this solve died"))
        except Exception as error:
            cause = str(error).partition("\n")[0]
            raise InputError(
                f"--scheduler {self._address}: the scheduler was lost, or a worker cannot run ccmlbp-linopy "
                f"({cause}); the results so far are stored"
            ) from error


def _adopt(workers: Iterator[Worker]) -> None:
    _thread.worker = next(workers)


def _run_in_this_thread(
    job: Job, is_cancelled: Callable[[], bool], default_memory_mb: float | None = None
) -> Outcome:
    if not hasattr(_thread, "worker"):
        _thread.worker = Worker()
    return _thread.worker.run(job, is_cancelled, default_memory_mb)


def _run_on_dask(job: bytes) -> Outcome:
    """Dask cannot stop a running task. It only marks it, once its client has closed or died."""
    from distributed import get_worker

    host = get_worker()
    key = host.get_current_task()

    def is_cancelled() -> bool:
        task = host.state.tasks.get(key)
        return task is None or task.state == "cancelled"

    return _run_in_this_thread(pickle.loads(job), is_cancelled)
