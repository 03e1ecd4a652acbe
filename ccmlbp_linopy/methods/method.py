"""What every method is given, and what it gives `solve`."""

from collections.abc import Callable
from dataclasses import dataclass

from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.tracker import Tracker
from ccmlbp_linopy.solvers.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Request:
    """The caller's choices, apart from the model and the time limit.

    `start` is over the kinds of `scale(instance)`. It keeps every rule, but may lack items that must go.
    With `keep`, all of its things must stay where they are. A model meets that only with shapes, because
    `solve` restates any other instance.
    """

    solver: str
    threads: int
    seed: int
    options: Settings | None = None
    start: Forest | None = None
    keep: bool = False


@dataclass(frozen=True)
class Method:
    run: Callable[[Tracker], None]  # reports each better packing and bound to the tracker
    problem: str | None = None  # names the problem that it solves, where that is not the instance's own
    diagnoses: bool = False  # whether it has already looked for a plain reason why no packing exists


Choice = Callable[[Instance, Request], Method]  # the chosen model's method, for any instance
