"""Class constrained multi-level bin packing. The names in `__all__` are the whole public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccmlbp_linopy.formats.reading import read_instance
    from ccmlbp_linopy.problem.errors import InputError
    from ccmlbp_linopy.problem.instance import Bin, Instance, Item
    from ccmlbp_linopy.problem.packing import Placement
    from ccmlbp_linopy.problem.result import Progress, Result, Status
    from ccmlbp_linopy.problem.verifier import Verdict, verify
    from ccmlbp_linopy.solving import solve

__all__ = [
    "Bin",
    "InputError",
    "Instance",
    "Item",
    "Placement",
    "Progress",
    "Result",
    "Status",
    "Verdict",
    "read_instance",
    "solve",
    "verify",
]

# Searched on first use, lightest first, so that `ccmlbp --help` loads no numerical library.
_MODULES = (
    "problem.errors",
    "problem.instance",
    "problem.packing",
    "problem.result",
    "problem.verifier",
    "formats.reading",
    "solving",
)


def __getattr__(name: str) -> object:
    if name in __all__:
        for module_name in _MODULES:
            if hasattr(module := import_module(f"{__name__}.{module_name}"), name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
