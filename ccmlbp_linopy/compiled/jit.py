"""Numba, set up to cache compiled code in the user's cache folder and never inside the package."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core.caching import CompileResultCacheImpl, FunctionCache, _CacheLocator

Function = TypeVar("Function", bound=Callable[..., Any])

_numba: Any = numba  # its type stubs lack the settings used here
# Without reference counting (_nrt), passing arrays between compiled functions costs nothing.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from ccmlbp_linopy\.([\w.]+) import", re.MULTILINE)

KERNELS: list[Any] = []


class _FolderLocator(_CacheLocator):
    """Finds compiled code by its source's content, so that a new install or checkout need not compile it."""

    def __init__(self, function: Any, path: str) -> None:
        self._py_file, self._line = path, function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, py_func: Any, py_file: str) -> "_FolderLocator":
        return cls(py_func, py_file)

    def get_cache_path(self) -> str:
        return str(cache_folder(Path(self._py_file).parent))

    def get_source_stamp(self) -> str:
        return Path(self.get_cache_path()).name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _FolderCacheImpl(CompileResultCacheImpl):
    _locator_classes = [_FolderLocator]  # noqa: RUF012


class _MendingCache(FunctionCache):
    """A damaged file counts as a miss, so the kernel is compiled and saved again."""

    _impl_class = _FolderCacheImpl

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling can raise nearly anything
            self.flush()
            return None

    def has_entry(self) -> bool:
        """Whether loading is likely to succeed. This takes a fraction of the time of trying it."""
        try:
            return any(key[1] == _machine() for key in self._cache_file._load_index())
        except Exception:
            return False


@cache
def _machine() -> Any:
    return _numba.core.registry.cpu_target.target_context.codegen().magic_tuple()


@cache
def cache_folder(kernels: Path) -> Path | None:
    """For the kernels of one folder. None where no folder can be written.

    Numba notices a change only in a kernel's own file, not in those that it calls, so the folder is
    named after all of them, and after the other folders of kernels that they import.
    """
    own = sorted(kernels.glob("*.py"))
    names = {name for path in own for name in _IMPORT.findall(path.read_text(encoding="utf-8"))}
    imported = [_PACKAGE.joinpath(*name.split(".")).with_suffix(".py") for name in sorted(names)]
    called = [path for path in imported if path.parent.name in ("kernels", "compiled")]
    paths = own + sorted({file for path in called for file in path.parent.glob("*.py")} - set(own))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
    root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ccmlbp-linopy")
    folder = Path(root) / f"{kernels.parent.name}-{digest[:12]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def kernel(function: Function) -> Function:
    """Compile an entry point that Python calls. It may not allocate: the caller passes every array."""
    compiled = _numba.njit(nogil=True, **_OPTIONS)(function)
    if cache_folder(Path(function.__code__.co_filename).parent):
        compiled._cache = _MendingCache(function)
    KERNELS.append(compiled)
    return cast(Function, compiled)


def routine(function: Function) -> Function:
    """Compile a function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, _numba.njit(**options, **_OPTIONS)(function))


def is_cached(compiled: Any) -> bool:
    return isinstance(compiled._cache, _MendingCache) and compiled._cache.has_entry()
