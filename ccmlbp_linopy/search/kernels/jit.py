"""Numba, set up to cache compiled code in the user's cache folder and never inside the package."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its type stubs lack the settings used here
# Without reference counting (_nrt), passing arrays between compiled functions costs nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


@cache
def cache_folder() -> Path | None:
    """None where no folder can be written.

    Numba notices a change only in a kernel's own file, not in those that it calls, so the folder is
    named after all of them.
    """
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    digest = hashlib.sha256(b"".join(sources)).hexdigest()
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ccmlbp-linopy")
    folder = Path(root) / f"kernels-{digest[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls. It may not allocate: the caller passes every array."""
    folder = cache_folder()
    previous, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, _numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function))
    finally:
        _numba.config.CACHE_DIR = previous


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, _numba.njit(**options, **_OPTIONS)(function))
