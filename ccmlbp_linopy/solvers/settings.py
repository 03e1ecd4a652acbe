"""The solvers, and the check of their own options. A solver is imported only when it has options to check."""

import difflib
import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType

from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.solvers.option_kinds import OPTION_KINDS

Value = bool | int | float | str
Settings = Mapping[str, Value]

NAMES = {"highs": "HiGHS", "cplex": "CPLEX", "scip": "SCIP", "gurobi": "Gurobi"}
PACKAGES = {"highs": "highspy", "cplex": "cplex", "scip": "pyscipopt", "gurobi": "gurobipy"}
SOLVERS = tuple(NAMES)
AUTO_SOLVERS = ("highs", "cplex")

_SWITCHES = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "a word"}


@dataclass(frozen=True)
class Leniency:
    """The names of the options that ask less of the solver than a proof."""

    gaps: tuple[str, ...] = ()  # its `optimal` is no proof, but its bound holds
    unsound: tuple[str, ...] = ()  # neither its bound nor its `infeasible` holds


STRICT = Leniency()


def adapter_module(solver: str) -> ModuleType:
    """Each has `run`, `option_defaults` and `accepts`. Raises `UnsupportedError` for a missing extra."""
    try:
        return import_module(f"{__package__}.{solver}")
    except ImportError as error:
        if solver == "highs":
            raise
        raise UnsupportedError(not_installed(solver)) from error


def not_installed(solver: str) -> str:
    return (
        f"{NAMES[solver]} is not installed; run: pip install {PACKAGES[solver]} "
        f'(or in a clone: pip install ".[{solver}]")'
    )


def check_options(solver: str, options: Settings | None) -> None:
    """Raises `InputError`. A solver that cannot run here is not asked; its solves are `unsupported`."""
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}; choose {', '.join(SOLVERS[:-1])} or {SOLVERS[-1]}")
    if options is not None and not isinstance(options, Mapping):
        raise InputError(f"the solver's options must map names to values, not be {options!r}")
    try:
        native_settings(solver, options or {})
    except UnsupportedError:
        return


def check_auto(solver: str, options: Settings | None) -> None:
    """Raises `InputError` unless `auto` can run with these."""
    instead = "choose a formulation such as `tight` as the model"
    if solver not in AUTO_SOLVERS:
        raise InputError(f"`auto` runs only on {' or '.join(AUTO_SOLVERS)}; to use {solver}, {instead}")
    if options:
        raise InputError(f"`auto` runs its own search and takes no solver options; to use them, {instead}")


def native_settings(solver: str, options: Settings) -> dict[str, Value]:
    """The options in the solver's own spelling, each with a value of its own type."""
    if not options:
        return {}
    adapter = adapter_module(solver)
    defaults = adapter.option_defaults()
    spellings = {name.lower(): name for name in defaults}
    settings: dict[str, Value] = {}
    for given, value in options.items():
        if (name := spellings.get(str(given).lower())) is None:
            close = difflib.get_close_matches(str(given).lower(), spellings, n=1)
            hint = f"; did you mean `{spellings[close[0]]}`?" if close else ""
            raise InputError(f"{NAMES[solver]} has no option {given!r}{hint}")
        subject = f"the {NAMES[solver]} option `{name}`"
        if name in settings:
            raise InputError(f"{subject} is given twice")
        for pattern, reason in OPTION_KINDS[solver].reserved.items():
            if re.fullmatch(pattern, name):
                raise InputError(f"{subject} cannot be set: {reason}")
        kind = type(defaults[name])
        if (converted := _converted(value, kind)) is None:
            raise InputError(f"{subject} takes {_WANTED[kind]}, not {value!r}")
        if not adapter.accepts(name, converted):
            raise InputError(f"{subject} cannot be {value!r}; its default is {defaults[name]!r}")
        settings[name] = converted
    return settings


def leniency_of(solver: str, settings: Settings) -> Leniency:
    """`settings` come from `native_settings`."""
    if not settings:
        return STRICT
    kinds, defaults = OPTION_KINDS[solver], adapter_module(solver).option_defaults()
    return Leniency(
        gaps=tuple(name for name, value in settings.items() if re.fullmatch(kinds.gaps, name) and value),
        unsound=tuple(
            name
            for name, value in settings.items()
            if (re.fullmatch(kinds.tolerances, name) and value > defaults[name])
            or (re.fullmatch(kinds.unsound, name) and value != defaults[name])
        ),
    )


def _converted(value: object, kind: type) -> Value | None:
    """A command line gives text, and YAML reads a bare `off` as false."""
    if kind is bool:
        return _SWITCHES.get(str(value).lower())
    if kind is str:
        if isinstance(value, bool):
            return "on" if value else "off"
        return value if isinstance(value, str) and value.isprintable() else None
    if not isinstance(value, str | numbers.Real) or (kind is float and isinstance(value, bool)):
        return None
    try:
        number = float(
            _SWITCHES.get(value.lower(), value) if kind is int and isinstance(value, str) else value
        )
    except (ValueError, OverflowError):
        return None
    if kind is float:
        return None if math.isnan(number) else number
    if not number.is_integer():
        return None
    return int(str(value)) if str(value).isdecimal() else int(number)  # a float would round a long one
