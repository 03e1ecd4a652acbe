"""Class constrained multi-level bin packing. The names in `__all__` are the whole public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ccmlbp_linopy.formats.reading import read_instance
    from ccmlbp_linopy.modelling.running.open_model import build_model
    from ccmlbp_linopy.problem.errors import InputError
    from ccmlbp_linopy.problem.generator import generate_instance
    from ccmlbp_linopy.problem.instance import Bin, Instance, Item
    from ccmlbp_linopy.problem.packing import Placement
    from ccmlbp_linopy.problem.result import Progress, Result, Status
    from ccmlbp_linopy.problem.verifier import Verdict, verify
    from ccmlbp_linopy.reporting.packing.frames import result_tables
    from ccmlbp_linopy.solving import solve
    from ccmlbp_linopy.workers.each import solve_each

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
    "build_model",
    "generate_instance",
    "read_instance",
    "result_tables",
    "solve",
    "solve_each",
    "verify",
]

# Each is imported on first use, so that `ccmlbp --help` loads no numerical library.
_MODULES = {
    "Bin": "problem.instance",
    "InputError": "problem.errors",
    "Instance": "problem.instance",
    "Item": "problem.instance",
    "Placement": "problem.packing",
    "Progress": "problem.result",
    "Result": "problem.result",
    "Status": "problem.result",
    "Verdict": "problem.verifier",
    "build_model": "modelling.running.open_model",
    "generate_instance": "problem.generator",
    "read_instance": "formats.reading",
    "result_tables": "reporting.packing.frames",
    "solve": "solving",
    "solve_each": "workers.each",
    "verify": "problem.verifier",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
