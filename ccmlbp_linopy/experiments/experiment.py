"""An experiment: its file, with the specs, instances and baselines that it names."""

import itertools
import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from ccmlbp_linopy.experiments.experiment_file import MAX_SOLVES, ExperimentFile, Setting
from ccmlbp_linopy.experiments.file_patterns import matching_files
from ccmlbp_linopy.experiments.grid import MAX_INSTANCES
from ccmlbp_linopy.experiments.inputs import Input, SourceReader, Unreadable, recordable
from ccmlbp_linopy.experiments.model_entry import ModelEntry
from ccmlbp_linopy.experiments.value_types import check_name
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.files.yaml_file import line_of, load_yaml
from ccmlbp_linopy.formats.thesis.published_runs import read_sum
from ccmlbp_linopy.modelling.language.loading import (
    built_in_specs,
    check_runnable,
    load_spec,
    with_parameters,
)
from ccmlbp_linopy.modelling.language.own_parts import own_parts, problem_of
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.solvers.settings import not_installed
from ccmlbp_linopy.solving import AUTO
from ccmlbp_linopy.workers.jobs import PYTHON, Case, Job, Labels, Model, Versions
from ccmlbp_linopy.workers.user_code import UserCode


class _Inputs(NamedTuple):
    by_name: dict[str, Input]
    unreadable: list[Unreadable]
    catalogues: dict[str, list[str]]  # by order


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
        return self.settings.model_names if self.settings.instances or self.settings.orders else []

    @cached_property
    def models(self) -> tuple[Model, ...]:
        models: dict[str, Model] = {}
        for index, entry in enumerate(self.settings.models if self.model_names else ()):
            for name, parameters in entry.combinations.items():
                try:
                    model = self._load_model(entry, name, parameters)
                except InputError as error:
                    raise self.mistake(str(error), "models", index) from error
                if models.setdefault(name, model) != model:
                    raise self.mistake(f"two are named {name!r}; give one another `name`", "models", index)
        return tuple(models.values())

    @cached_property
    def cases(self) -> tuple[Case, ...]:
        return tuple(one.case for one in self._inputs.by_name.values())

    @property
    def unreadable(self) -> list[Unreadable]:
        return self._inputs.unreadable

    @property
    def catalogues(self) -> dict[str, list[str]]:
        """For each order that is packed with several tables of bins, their names."""
        return {order: names for order, names in self._inputs.catalogues.items() if len(names) > 1}

    @cached_property
    def _inputs(self) -> _Inputs:
        found: dict[str, Input] = {}
        unreadable = []
        catalogues: dict[str, list[str]] = defaultdict(list)
        most = min(MAX_INSTANCES, MAX_SOLVES // max(1, self.settings.solves_an_instance))
        for index, reader in enumerate(self._readers()):
            for one in reader.read():
                order = one if isinstance(one, Unreadable) else one.case
                if (
                    order.order_name
                    and order.catalogue
                    and order.catalogue not in catalogues[order.order_name]
                ):
                    catalogues[order.order_name].append(order.catalogue)
                if isinstance(one, Unreadable):
                    unreadable.append(one)
                elif one.case.name in found:
                    found[one.case.name] = self._merged(found[one.case.name], one, index)
                elif len(found) == most:
                    raise self.mistake(f"more than {most:,}; split the experiment", "instances")
                else:
                    found[one.case.name] = one
        if unreadable and not found:
            raise InputError(f"no order can be read: {unreadable[0].message}")
        return _Inputs(found, list(dict.fromkeys(unreadable)), catalogues)

    @cached_property
    def baselines(self) -> pd.DataFrame:
        frames = [read_sum(path) for path in self.find(self.settings.baselines, "baselines")]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    @cached_property
    def solves(self) -> tuple[Job, ...]:
        """Seed by seed, so that a run that is cut short has whole repeats."""
        return tuple(
            self._job(seed, case, model, setting)
            for seed, case, model in itertools.product(self.settings.seed, self.cases, self.models)
            for setting in (self.settings.solvers[:1] if model.code else self.settings.solvers)
        )

    @cached_property
    def relaxations(self) -> tuple[Job, ...]:
        """They get a quarter of a solve's time, between 2 and 30 seconds.

        The relaxation says nothing of a solve that keeps a plan or may leave any item.
        """
        cases = [one.case for one in self._inputs.by_name.values() if not (one.keep or one.pack_what_fits)]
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
            for case, model in itertools.product(cases, self.models)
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
        if any(
            entry.model and entry.model not in known and not entry.is_path for entry in self.settings.models
        ):
            _ = self.models

    def validate(self) -> None:
        """Read everything but orders now, so that bad input stops a run before it has done any work."""
        for index, setting in enumerate(self.settings.solvers if self.models else ()):
            if Versions.installed(setting.solver).solver is None:
                raise self.mistake(not_installed(setting.solver), "solvers", index)
        _ = self.solves, self.baselines
        for name, spec in self._specs.items():
            if own_parts(spec):
                self._check_data(
                    spec, [name in entry.combinations for entry in self.settings.models].index(True)
                )

    def fingerprint(self) -> str:
        """Changes when the settings, a spec or a file does; no instance is read."""
        paths = self.find(self.settings.baselines, "baselines")
        paths += [path for reader in self._readers() for path in reader.paths()]
        return content_hash(
            self.settings.model_dump_json(exclude={"schedule", "add_seed"}),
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
        job = Job(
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
        if model.code:
            job = replace(
                job, solver=PYTHON, setting_name=None, options=(), versions=Versions.installed(PYTHON)
            )
        if self.settings.orders:
            return replace(job, pack_what_fits=self.settings.orders.pack_what_fits)
        if asked := self._inputs.by_name.get(case.name):
            return replace(job, pack_what_fits=asked.pack_what_fits, start=asked.start, keep=asked.keep)
        return job

    def _load_model(self, entry: ModelEntry, name: str, parameters: Labels) -> Model:
        model = partial(Model, recordable(name, name), base_name=entry.base_name, parameters=parameters)
        if entry.model is None:
            file, function = entry.file_and_function
            code = UserCode.read(self._beside(file), function)
            return model(content_hash(code.function, code.files, parameters), None, code=code)
        if entry.model == AUTO:
            return model(content_hash([read_text(path) for path in built_in_specs().values()]), None)
        spec = load_spec(self._beside(entry.model) if entry.is_path else entry.model)
        if parameters:
            spec = with_parameters(spec, dict(parameters))
        check_runnable(spec)
        self._specs[name] = spec
        return model(spec.content_hash, spec.to_yaml())

    def _beside(self, path: str) -> Path:
        return self.base / os.path.expanduser(path)  # noqa: PTH111 - leaves an unknown ~user alone

    def _readers(self) -> list[SourceReader]:
        return [self._reader(index) for index in range(len(self.settings.instances))]

    def _reader(self, index: int) -> SourceReader:
        def find(patterns: list[str], key: str, required: bool = True) -> list[Path]:
            return self.find(patterns, "instances", index, key, required=required)

        def mistake(cause: str, key: str) -> InputError:
            return self.mistake(cause, "instances", index, key)

        return SourceReader(self.settings.instances[index], find, mistake)

    def _merged(self, first: Input, second: Input, index: int) -> Input:
        """An instance that two entries name counts once, and has the tags of both."""
        name, tags = first.case.name, dict(first.case.tags)
        if replace(second, case=first.case, origin=first.origin) != first:
            cause = f"two entries give {name!r} another `start`, `keep` or `pack_what_fits`; rename one file"
        elif first.case.content_hash != second.case.content_hash:
            cause = (
                f"{first.origin} and {second.origin} differ, but results would call both {name!r}; "
                "rename one file"
            )
        elif clashes := [key for key, value in second.case.tags if tags.setdefault(key, value) != value]:
            cause = f"two entries give {name!r} different values of the tag {clashes[0]!r}"
        else:
            return replace(first, case=replace(first.case, tags=tuple(sorted(tags.items()))))
        raise self.mistake(cause, "instances", index)


def load_experiment(path: Path, base: Path | None = None) -> Experiment:
    settings = load_yaml(path, ExperimentFile)
    try:
        name = settings.name or check_name(path.stem)
    except ValueError as error:
        raise InputError(f"{path}: there is no `name`, and {error}") from None
    return Experiment(name, path, (base or path.parent).absolute(), settings)
