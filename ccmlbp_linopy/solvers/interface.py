"""What is asked of any solver, and what it answers. All models are minimised."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.solvers.settings import Settings

Floats = NDArray[np.float64]
Values = Mapping[str, Floats]  # by variable name, shaped like the variable; 0 where it does not exist


class SolverError(Exception):
    """The solver broke down or refused the model."""


@dataclass(frozen=True, kw_only=True)
class Options:
    time_limit: float = math.inf
    threads: int = 1
    seed: int = 0
    relax: bool = False  # solve the LP relaxation
    start: Values | None = None  # may leave out variables, and entries as NaN
    node_limit: int | None = None
    settings: Settings = field(default_factory=dict)  # the solver's own options, such as {"presolve": "off"}


@dataclass(frozen=True)
class Incumbent:
    objective: float
    values: Values


@dataclass(frozen=True)
class SearchState:
    bound: float = -math.inf
    nodes: int = 0


class Termination(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    LIMIT = "limit"  # no proof: a limit was reached, it was asked to stop, or a setting rules one out


@dataclass(frozen=True)
class Outcome:
    termination: Termination
    native_status: str
    bound: float
    nodes: int
    objective: float | None
    values: Values | None
    message: str | None = None  # how the settings kept the solver from a proof
    solver_log: str | None = None
    root_bound: float | None = None  # after the cuts, before any branching
    n_presolved_variables: int | None = None
    n_presolved_constraints: int | None = None
