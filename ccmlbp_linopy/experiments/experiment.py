"""An experiment: its file, with the specs, instances and baselines that it names."""

import itertools
import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import pandas as pd

from ccmlbp_linopy.experiments.experiment_file import (
    MAX_INSTANCES,
    MAX_SOLVES,
    ExperimentFile,
    Setting,
    Source,
)
from ccmlbp_linopy.experiments.file_patterns import matching_files
from ccmlbp_linopy.experiments.value_types import check_name
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.files.yaml_file import line_of, load_yaml
from ccmlbp_linopy.formats.reading import read_instance
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.modelling.language.loading import built_in_specs, check_runnable, load_spec
from ccmlbp_linopy.modelling.language.own_parts import own_parts, problem_of
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.solvers.settings import NAMES
from ccmlbp_linopy.solving import AUTO
from ccmlbp_linopy.workers.jobs import Case, Job, Model, Versions


@dataclass(frozen=True)
class Experiment:
    """The files that it names are read on first use, relative to `base`."""

    name: str
    path: Path
    base: Path
    settings: ExperimentFile
    _specs: dict[str, Spec] = field(default_factory=dict, init=False, compare=False)  # by model
    _problems: dict[tuple[str, str | None], str | None] = field(
        default_factory=dict, init=False, compare=False
    )

    @property
    def model_names(self) -> list[str]:
        """Known without reading a spec."""
        entries = self.settings.models if self.settings.instances or self.settings.orders else ()
        return list(dict.fromkeys(Path(entry).stem for entry in entries))

    @cached_property
    def models(self) -> tuple[Model, ...]:
        models: dict[str, Model] = {}
        for index, entry in enumerate(self.settings.models if self.model_names else ()):
            try:
                model = self._load_model(entry)
            except InputError as error:
                raise self.mistake(str(error), "models", index) from error
            if models.setdefault(model.name, model) != model:
                raise self.mistake(f"two are named {model.name!r}; rename {entry}", "models", index)
        return tuple(models.values())

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        found: dict[str, tuple[Case, object]] = {}
        most = min(MAX_INSTANCES, MAX_SOLVES // max(1, self.settings.solves_an_instance))
        for index, source in enumerate(self.settings.instances):
            for case, origin in self._read(source, index):
                first, first_origin = found.setdefault(case.name, (case, origin))
                if first.content_hash != case.content_hash:
                    raise self.mistake(
                        f"{first_origin} and {origin} differ, but results would call both {case.name!r}; "
                        "rename one file",
                        *("instances", index),
                    )
                if len(found) > most:
                    raise self.mistake(f"more than {most:,}; split the experiment", "instances")
        return tuple(case for case, _ in found.values())

    @cached_property
    def baselines(self) -> pd.DataFrame:
        frames = [read_sum(path) for path in self.find(self.settings.baselines, "baselines")]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def solves(self) -> tuple[Job, ...]:
        """Seed by seed, so that a run that is cut short has whole repeats."""
        combinations = itertools.product(self.settings.seed, self.cases, self.models, self.settings.solvers)
        return tuple(self._job(*combination) for combination in combinations)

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

    def job(self, case: Case) -> Job:
        """The solve of any instance with the first model, setting and seed."""
        return self._job(self.settings.seed[0], case, self.models[0], self.settings.solvers[0])

    def with_time_limit(self, seconds: float | None) -> Self:
        if seconds is None:
            return self
        return replace(self, settings=self.settings.model_copy(update={"time_limit": float(seconds)}))

    def check_built_in_models(self) -> None:
        """Refuse a misspelt name without reading any spec."""
        known = {AUTO, *built_in_specs()}
        if any(entry not in known and not _is_path(entry) for entry in self.settings.models):
            _ = self.models

    def validate(self) -> None:
        """Read everything but orders now, so that bad input stops a run before it has done any work."""
        for index, setting in enumerate(self.settings.solvers if self.models else ()):
            if Versions.installed(setting.solver).solver is None:
                raise self.mistake(
                    f"{NAMES[setting.solver]} is not installed; "
                    f"in the project's folder, run: pip install '.[{setting.solver}]'",
                    *("solvers", index),
                )
        _ = self.solves, self.baselines
        for name, spec in self._specs.items():
            if own_parts(spec):
                self._check_data(spec, [Path(entry).stem for entry in self.settings.models].index(name))

    def fingerprint(self) -> str:
        """Changes when the settings, a spec or a file does; no instance is read."""
        paths = self.find(self.settings.baselines, "baselines")
        for index, source in enumerate(self.settings.instances):
            paths += self.find([*source.files, *filter(None, [source.bins])], "instances", index)
        return content_hash(
            self.settings.model_dump_json(exclude={"schedule"}),
            [model.content_hash for model in self.models],
            [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths],
        )

    def find(self, patterns: list[str], *keys: str | int, required: bool = True) -> list[Path]:
        """The files that match. `keys` lead to the patterns in the experiment's file."""
        try:
            found = (matching_files(pattern, self.base, required) for pattern in patterns)
            return list(dict.fromkeys(itertools.chain.from_iterable(found)))
        except InputError as error:
            raise self.mistake(str(error), *keys) from None

    def mistake(self, cause: str, *keys: str | int) -> InputError:
        """An error that names the line of these nested keys."""
        place = str(self.path)
        with suppress(InputError):  # the file may have changed since it was loaded
            place += f", line {line_of(read_text(self.path), place, keys)}"
        return InputError(": ".join([place, *(key for key in keys if isinstance(key, str)), cause]))

    def _check_data(self, spec: Spec, index: int) -> None:
        from ccmlbp_linopy.modelling.running.formulation import (
            check_data,  # slow to import, and seldom needed
        )

        try:
            for case in self.cases:
                check_data(spec, case.instance)
        except InputError as error:
            raise self.mistake(str(error), "models", index) from error

    def _problem(self, model: Model, case: Case) -> str | None:
        """Known beforehand, so that a solve that crashes still counts for its own problem."""
        if (key := (model.name, case.instance.variant)) not in self._problems:
            spec = self._specs.get(model.name)
            self._problems[key] = problem_of(spec, case.instance) if spec else None
        return self._problems[key]

    def _job(self, seed: int, case: Case, model: Model, setting: Setting) -> Job:
        return Job(
            case=case,
            model=model,
            solver=setting.solver,
            setting_name=None if setting.label == setting.solver else setting.label,
            options=tuple(sorted(setting.options.items())),
            versions=Versions.installed(setting.solver),
            time_limit=self.settings.time_limit,
            threads=self.settings.threads,
            seed=seed,
            memory_limit_mb=self.settings.memory_limit_mb,
            problem=self._problem(model, case),
        )

    def _load_model(self, entry: str) -> Model:
        if entry == AUTO:
            return Model(AUTO, content_hash([read_text(path) for path in built_in_specs().values()]), None)
        spec = load_spec(self.base / os.path.expanduser(entry) if _is_path(entry) else entry)  # noqa: PTH111
        check_runnable(spec)
        if spec.name == AUTO:
            raise InputError(f"{entry}: the name {AUTO!r} is taken; rename the spec")
        self._specs[spec.name] = spec
        return Model(_recordable(spec.name, entry), spec.content_hash, spec.to_yaml())

    def _read(self, source: Source, index: int) -> Iterator[tuple[Case, object]]:
        if (grid := source.generate) is not None:
            yield from ((Case.of(one, grid.variant), "a generated instance") for one in grid.generate())
        bins = self.find([source.bins], "instances", index, "bins") if source.bins else []
        if len(bins) > 1:
            raise self.mistake(
                f"{source.bins} matches {len(bins)} files, not one", "instances", index, "bins"
            )
        for path in self.find(source.files, "instances", index, "files"):
            if path not in bins or source.files == [source.bins]:
                instance = read_instance(
                    path, *bins, columns=source.columns, encoding=source.encoding, variant=source.variant
                )
                yield Case.of(replace(instance, name=_recordable(path.stem, path)), source.variant), path


def load_experiment(path: Path, base: Path | None = None) -> Experiment:
    settings = load_yaml(path, ExperimentFile)
    try:
        name = settings.name or check_name(path.stem)
    except ValueError as error:
        raise InputError(f"{path}: there is no `name`, and {error}") from None
    return Experiment(name, path, (base or path.parent).absolute(), settings)


def _is_path(model: str) -> bool:
    return bool(Path(model).suffix) or len(Path(model).parts) > 1


def _recordable(name: str, origin: object) -> str:
    if any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"{str(origin)!r}: its name holds control characters or is not UTF-8; rename it")
    return name
