"""What goes to a worker and what comes back. Neither refers to a file, so workers need no shared disk."""

import json
import platform
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, Self

from ccmlbp_linopy.files.hashing import content_hash, instance_hash
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.solvers.settings import PACKAGES, Value
from ccmlbp_linopy.workers.user_code import UserCode

PYTHON = "python"  # stands in the place of a solver where the model is a function

# These fields of a job change no answer. All that the memory cap can do is cause an error, which is
# retried anyway, and relaxations have a table of their own. Any other field is hashed once it is set.
_NOT_INPUTS = ("memory_limit_mb", "relaxed", "problem")
_ALWAYS_HASHED = ("case", "model", "solver", "versions", "time_limit", "threads", "seed")

Labels = tuple[tuple[str, Value], ...]  # by name, in the order of the names
Rows = tuple[dict[str, Any], ...]  # the fields of a `Placement`, and with shapes those of a `Position`


@dataclass(frozen=True)
class Versions:
    package: str | None
    solver: str | None
    linopy: str | None

    @classmethod
    def installed(cls, solver: str) -> Self:
        if solver == PYTHON:
            return cls(_version("ccmlbp-linopy"), None, None)
        return cls(_version("ccmlbp-linopy"), _version(PACKAGES[solver]), _version("linopy"))

    def __str__(self) -> str:
        return f"ccmlbp-linopy {self.package}, solver {self.solver}, linopy {self.linopy}"


@dataclass(frozen=True)
class Model:
    """A spec as one self-contained YAML text, or a user's function as `code`; `auto` has neither."""

    name: str
    content_hash: str
    text: str | None
    base_name: str | None = None  # where `name` also has the values of parameters
    parameters: Labels = ()  # a spec's text has them already, and a function gets them as keywords
    code: UserCode | None = None


@dataclass(frozen=True)
class Case:
    """An instance of an experiment, and the sister problem that it was read or generated as."""

    instance: Instance
    content_hash: str
    variant: str | None = None
    tags: Labels = ()
    catalogue: str | None = None  # the name of its table of bins, where the experiment compares several
    order_name: str | None = None  # its name without the catalogue's

    @classmethod
    def of(cls, instance: Instance, variant: str | None = None) -> Self:
        return cls(instance, instance_hash(instance), variant or instance.variant)

    @property
    def name(self) -> str:
        return self.instance.name

    @property
    def tags_as_json(self) -> str:
        return json.dumps(dict(self.tags), ensure_ascii=False)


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
    setting_name: str | None = None  # None for a solver under its own name
    options: tuple[tuple[str, Value], ...] = ()
    problem: str | None = None  # as in `Result`; it follows from the model and the instance
    start: Rows | None = None
    keep: Rows | None = None
    pack_what_fits: bool = False

    @property
    def setting(self) -> str:
        return self.setting_name or self.solver

    @cached_property
    def input_hash(self) -> str:
        inputs = self.case.content_hash, self.model.content_hash, self.solver, str(self.versions)
        further = [
            (field.name, getattr(self, field.name))
            for field in fields(self)
            if field.name not in _NOT_INPUTS + _ALWAYS_HASHED and getattr(self, field.name) != field.default
        ]
        return content_hash(*inputs, self.time_limit, self.threads, self.seed, *further)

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
