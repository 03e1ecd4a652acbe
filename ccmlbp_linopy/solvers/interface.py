"""What is asked of any solver, and what it answers. All models are minimised."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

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
    cutoff: float = math.inf  # solutions that cost more are of no interest
    node_limit: int | None = None
    # By solver, then by the solver's own name: {"highs": {"presolve": "off"}, "cplex": {"emphasis.mip": 1}}
    native: Mapping[str, Mapping[str, bool | int | float | str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Incumbent:
    objective: float
    values: Values


@dataclass(frozen=True)
class SearchState:
    bound: float = -math.inf  # never above the cutoff
    nodes: int = 0
    iterations: int = (
        0  # of the simplex method; always 0 on HiGHS, which does not report them during a search
    )


class Termination(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"  # or nothing costs as little as the cutoff, which is then the bound
    LIMIT = "limit"  # of time or nodes, or asked to stop


@dataclass(frozen=True)
class Outcome:
    termination: Termination
    native_status: str
    bound: float
    nodes: int
    objective: float | None
    values: Values | None
