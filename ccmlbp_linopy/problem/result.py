"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from fractions import Fraction

from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.packing import Left, Packing, Positions, Unit


class Status(StrEnum):
    OPTIMAL = "optimal"  # a verified packing, and a proven bound equal to its cost
    FEASIBLE = "feasible"  # a verified packing; the limit was reached
    INFEASIBLE = "infeasible"  # proven that no packing exists
    NO_SOLUTION = "no_solution"  # the limit was reached with no packing
    UNSUPPORTED = "unsupported"  # this model or solver licence cannot take this instance
    ERROR = "error"  # a crash, the memory cap, or a packing that failed verification


class Refuted(StrEnum):
    """How the message of an `error` starts when the method's answer proved wrong.

    The checks find such solves in stored results by these words, so they may not change.
    """

    PACKING = "the packing failed"
    CLAIM = "the model claims"
    SOLUTION = "a solution of the model"
    OPTIMUM = "the optimum of the model"


def relative_gap(objective: Amount | None, bound: Amount | None) -> float | None:
    """(cost - bound) / cost."""
    if objective is None or bound is None:
        return None
    return 0.0 if objective == bound else float(1 - Fraction(bound) / Fraction(objective))


@dataclass(frozen=True)
class Progress:
    """The best cost and bound known after so many seconds of wall time."""

    seconds: float
    objective: Amount | None
    bound: Amount | None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)


@dataclass(frozen=True, kw_only=True)
class Result:
    """Costs are exact and in the user's units. What is unknown is None.

    `wall_seconds` and `cpu_seconds` include `build_seconds`, but not `compile_seconds`. `problem` is None
    for the instance's own problem, and otherwise names the one that the spec states; costs and bounds are
    comparable only where it is the same. `numbers` has the dock's numbers of those bins that keep them from
    an earlier plan. `notes` has warnings, such as what was dropped from a start.
    """

    status: Status
    objective: Amount | None = None
    bound: Amount | None = None
    packing: Packing | None = field(default=None, repr=False)
    positions: Positions | None = field(default=None, repr=False)
    left: tuple[Left, ...] = ()
    numbers: Mapping[Unit, int] = field(default_factory=dict, repr=False, hash=False)
    notes: tuple[str, ...] = ()
    message: str | None = None
    solver_status: str | None = None
    nodes: int | None = None
    cpu_seconds: float = 0.0
    wall_seconds: float = 0.0
    build_seconds: float = 0.0
    compile_seconds: float = 0.0
    peak_memory_mb: float | None = None
    n_variables: int | None = None
    n_constraints: int | None = None
    n_nonzeros: int | None = None
    root_bound: float | None = None  # the solver's bound after its cuts, before it branches
    n_presolved_variables: int | None = None
    n_presolved_constraints: int | None = None
    solver_log: str | None = field(default=None, repr=False)
    problem: str | None = None
    trace: tuple[Progress, ...] = field(default=(), repr=False)

    def __post_init__(self) -> None:
        if self.packing is not None and self.positions is None:
            object.__setattr__(self, "positions", (None,) * len(self.packing))
        packed = self.status in (Status.OPTIMAL, Status.FEASIBLE)
        if packed != (self.packing is not None) or packed != (self.objective is not None):
            raise ValueError("a result has a packing and its cost exactly when it is optimal or feasible")
        if self.objective is not None and self.bound is not None and self.bound > self.objective:
            raise ValueError(f"the bound {self.bound} exceeds the cost {self.objective}")
        if self.status is Status.OPTIMAL and self.bound != self.objective:
            raise ValueError("an optimal result needs a bound equal to its cost")

    @property
    def gap(self) -> float | None:
        return relative_gap(self.objective, self.bound)
