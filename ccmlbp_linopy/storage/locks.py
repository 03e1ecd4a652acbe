"""Locks between processes. The system releases them when their holder dies."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from ccmlbp_linopy.problem.errors import InputError


def lock_path(data_dir: Path, kind: str, experiment: str) -> Path:
    """Release 1.0.0 takes the same locks, so their paths may not change."""
    return data_dir / ".locks" / kind / experiment


@contextmanager
def locked(path: Path, on_wait: Callable[[], object] = lambda: None) -> Iterator[None]:
    lock = FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(blocking=False)
        except Timeout:
            on_wait()
            lock.acquire()
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()
