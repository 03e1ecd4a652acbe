"""An experiment: its file, with the specs, instances and baselines that it names."""

import glob
import itertools
import os
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from ccmlbp_linopy.benchmark.experiment_file import (
    MAX_INSTANCES,
    MAX_SOLVES,
    ExperimentFile,
    Source,
    check_name,
)
from ccmlbp_linopy.benchmark.jobs import Case, Job, Model, Versions, content_hash
from ccmlbp_linopy.formats.instances import read_instance
from ccmlbp_linopy.formats.sum_file import read_sum
from ccmlbp_linopy.formats.text import read_text
from ccmlbp_linopy.formats.yaml_file import load_yaml
from ccmlbp_linopy.modelling.spec import built_in_specs, check_runnable, load_spec
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.solving import AUTO


@dataclass(frozen=True)
class Experiment:
    """The files that it names are read on first use, relative to `base`."""

    name: str
    path: Path
    base: Path
    settings: ExperimentFile

    @property
    def model_names(self) -> list[str]:
        """Known without reading a spec."""
        entries = self.settings.models if self.settings.instances else ()
        return list(dict.fromkeys(Path(entry).stem for entry in entries))

    @cached_property
    def models(self) -> tuple[Model, ...]:
        models: dict[str, Model] = {}
        for entry in self.settings.models if self.model_names else ():
            try:
                model = self._load_model(entry)
            except InputError as error:
                raise InputError(f"{self.path}: models: {error}") from error
            if models.setdefault(model.name, model) != model:
                raise InputError(f"{self.path}: models: two are named {model.name!r}; rename {entry}")
        return tuple(models.values())

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        found: dict[str, tuple[Case, object]] = {}
        most = min(MAX_INSTANCES, MAX_SOLVES // max(1, len(self.models) * len(self.settings.solvers)))
        for instance, origin in itertools.chain.from_iterable(map(self._read, self.settings.instances)):
            case = Case.of(instance)
            first, first_origin = found.setdefault(case.name, (case, origin))
            if first.content_hash != case.content_hash:
                raise InputError(
                    f"{self.path}: instances: {first_origin} and {origin} differ, but results would call "
                    f"both {case.name!r}; rename one file"
                )
            if len(found) > most:
                raise InputError(f"{self.path}: instances: more than {most:,}; split the experiment")
        return tuple(case for case, _ in found.values())

    @cached_property
    def baselines(self) -> pd.DataFrame:
        frames = [read_sum(path) for path in self._find(self.settings.baselines, "baselines")]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def solves(self) -> tuple[Job, ...]:
        settings = self.settings
        versions = {solver: Versions.installed(solver) for solver in settings.solvers}
        if self.cases and "cplex" in versions and versions["cplex"].solver is None:
            raise InputError(
                f"{self.path}: solvers: CPLEX is not installed; "
                "in the project's folder, run: pip install '.[cplex]'"
            )
        return tuple(
            Job(
                case=case,
                model=model,
                solver=solver,
                versions=versions[solver],
                time_limit=settings.time_limit,
                threads=settings.threads,
                seed=settings.seed,
                memory_limit_mb=settings.memory_limit_mb,
            )
            for case, model, solver in itertools.product(self.cases, self.models, settings.solvers)
        )

    @cached_property
    def relaxations(self) -> tuple[Job, ...]:
        """They get a quarter of a solve's time, between 2 and 30 seconds."""
        return tuple(
            Job(
                case=case,
                model=model,
                solver="highs",
                versions=Versions.installed("highs"),
                time_limit=min(max(self.settings.time_limit / 4, 2.0), 30.0),
                memory_limit_mb=self.settings.memory_limit_mb,
                relaxed=True,
            )
            for case, model in itertools.product(self.cases, self.models)
            if model.text is not None
        )

    def validate(self) -> None:
        """Read everything now, so that bad input stops a run before it has done any work."""
        _ = self.solves, self.baselines

    def fingerprint(self) -> str:
        """Changes when the settings, a spec or a file does; no instance is read."""
        paths = self._find(self.settings.baselines, "baselines")
        for source in self.settings.instances:
            paths += self._find([*source.files, *filter(None, [source.bins])], "instances")
        return content_hash(
            self.settings.model_dump_json(exclude={"schedule"}),
            [model.content_hash for model in self.models],
            [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths],
        )

    def _load_model(self, entry: str) -> Model:
        if entry == AUTO:
            return Model(AUTO, content_hash([read_text(path) for path in built_in_specs().values()]), None)
        is_path = bool(Path(entry).suffix) or len(Path(entry).parts) > 1
        spec = load_spec(self.base / os.path.expanduser(entry) if is_path else entry)  # noqa: PTH111
        check_runnable(spec)
        if spec.name == AUTO:
            raise InputError(f"{entry}: the name {AUTO!r} is taken; rename the spec")
        return Model(_recordable(spec.name, entry), spec.content_hash, spec.to_yaml())

    def _read(self, source: Source) -> Iterator[tuple[Instance, object]]:
        if source.generate is not None:
            yield from ((instance, "a generated instance") for instance in source.generate.generate())
        bins = self._find([source.bins], "instances: bins") if source.bins else []
        if len(bins) > 1:
            raise InputError(
                f"{self.path}: instances: bins: {source.bins} matches {len(bins)} files, not one"
            )
        for path in self._find(source.files, "instances: files"):
            if path not in bins or source.files == [source.bins]:
                instance = read_instance(path, *bins)
                yield Instance(instance.items, instance.bins, _recordable(path.stem, path)), path

    def _find(self, patterns: list[str], key: str) -> list[Path]:
        paths: list[Path] = []
        for pattern in patterns:
            expanded = os.path.expanduser(pattern)  # noqa: PTH111 - leaves an unknown ~user alone
            if os.path.isfile(self.base / expanded):  # noqa: PTH113 - never raises
                paths.append(self.base / expanded)  # though its name may look like a glob
                continue
            if expanded.count("**") > 2:
                raise InputError(f"{self.path}: {key}: {pattern} has more than two `**`")
            matches = glob.iglob(expanded, root_dir=self.base, recursive=True)  # noqa: PTH207
            candidates = sorted(self.base / match for match in itertools.islice(matches, MAX_INSTANCES + 1))
            if len(candidates) > MAX_INSTANCES:
                raise InputError(f"{self.path}: {key}: {pattern} matches over {MAX_INSTANCES:,} files")
            # Excel keeps a `~$` file beside a workbook that is open.
            files = [path for path in candidates if path.is_file() and not path.name.startswith("~$")]
            if not files:
                hint = "; it names a folder, so end it with /* and the files' ending" if candidates else ""
                raise InputError(f"{self.path}: {key}: no file matches {pattern} in {self.base}{hint}")
            paths += files
        return list(dict.fromkeys(paths))


def load_experiment(path: Path, base: Path | None = None) -> Experiment:
    settings = load_yaml(path, ExperimentFile)
    try:
        name = settings.name or check_name(path.stem)
    except ValueError as error:
        raise InputError(f"{path}: there is no `name`, and {error}") from None
    return Experiment(name, path, (base or path.parent).absolute(), settings)


def _recordable(name: str, origin: object) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"{str(origin)!r}: its name holds control characters or is not UTF-8; rename it")
    return name
