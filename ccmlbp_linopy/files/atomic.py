"""Writing a file so that readers see all of it or none of it."""

import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError

_AT_FDCWD = -100
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


@contextmanager
def atomic_write(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Give a scratch path to write to, which then replaces `path`. On any failure `path` is untouched.

    Missing folders are made. The scratch file is hidden and ends in `.tmp`, so no glob for data finds it.
    Unless the write is `durable`, nobody waits for the disk, so a power cut may lose the file.
    """
    scratch = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        if durable:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
        scratch.replace(path)
        if durable:
            _sync_folder(path.parent)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def swap_folders(first: Path, second: Path) -> bool:
    """Exchange two folders in one step, if the system and the disk can."""
    import ctypes

    names = os.fsencode(first), os.fsencode(second)
    try:
        if sys.platform == "linux":
            failed = ctypes.CDLL(None).renameat2(_AT_FDCWD, names[0], _AT_FDCWD, names[1], _EXCHANGE)
        elif sys.platform == "darwin":
            failed = ctypes.CDLL(None).renamex_np(*names, _EXCHANGE)
        else:
            return False
    except AttributeError:  # an older C library
        return False
    _sync_folder(first.parent)
    return not failed


def check_writable(path: Path) -> None:
    """Refuse now, before work is spent, what `atomic_write(path)` would refuse later."""
    probe = path.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            raise InputError(f"{path}: cannot be written: it is a folder")
        probe.write_bytes(b"\0")
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            probe.unlink()


def _cannot_write(path: Path, error: OSError) -> InputError:
    if isinstance(error, FileExistsError):
        return InputError(f"{path}: cannot be written: {error.filename} is a file, not a folder")
    return InputError(f"{path}: cannot be written: {os.strerror(error.errno) if error.errno else error}")


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows and some network disks cannot do this
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
