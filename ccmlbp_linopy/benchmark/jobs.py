"""What goes to a worker and what comes back. Neither refers to a file, so workers need no shared disk."""

import hashlib
import platform
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Self

from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result

_SOLVER_PACKAGES = {"highs": "highspy", "cplex": "cplex"}


def content_hash(*values: object) -> str:
    """A hash of text, numbers and tuples of them, the same on every machine."""
    return hashlib.sha256(ascii(values).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Versions:
    package: str | None
    solver: str | None
    linopy: str | None

    @classmethod
    def installed(cls, solver: str) -> Self:
        return cls(_version("ccmlbp-linopy"), _version(_SOLVER_PACKAGES[solver]), _version("linopy"))

    def __str__(self) -> str:
        return f"ccmlbp-linopy {self.package}, solver {self.solver}, linopy {self.linopy}"


@dataclass(frozen=True)
class Model:
    """A spec as one self-contained YAML text; `auto` has none."""

    name: str
    content_hash: str
    text: str | None


@dataclass(frozen=True)
class Case:
    """An instance of an experiment."""

    instance: Instance
    content_hash: str

    @classmethod
    def of(cls, instance: Instance) -> Self:
        items = [(item.name, str(item.size), item.item_class, item.quantity) for item in instance.items]
        bins = [
            (
                one.level,
                one.name,
                str(one.capacity),
                str(one.size),
                str(one.cost),
                one.available,
                one.max_classes,
            )
            for one in instance.bins
        ]
        return cls(instance, content_hash(items, bins))

    @property
    def name(self) -> str:
        return self.instance.name


@dataclass(frozen=True, kw_only=True)
class Job:
    """A solve; or, with `relaxed`, the model's size and LP bound."""

    case: Case
    model: Model
    solver: str
    versions: Versions
    time_limit: float
    threads: int = 1
    seed: int = 0
    memory_limit_mb: float | None = None
    relaxed: bool = False

    @property
    def input_hash(self) -> str:
        # Not the memory cap: all it can do is cause an error, and errors are retried anyway.
        inputs = self.case.content_hash, self.model.content_hash, self.solver, str(self.versions)
        return content_hash(*inputs, self.time_limit, self.threads, self.seed)

    @property
    def key(self) -> tuple[str, str, str]:
        """The `instance`, `model` and `input_hash` of a row that answers this job."""
        return self.case.name, self.model.name, self.input_hash


@dataclass(frozen=True)
class Outcome:
    result: Result
    cpu_model: str | None = None
    memory_limit_mb: float | None = None


@cache
def cpu_model() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()


@cache
def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
