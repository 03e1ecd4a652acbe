"""Finding, reading and composing spec files."""

import os
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from ccmlbp_linopy.formats.text import read_text
from ccmlbp_linopy.formats.yaml_file import did_you_mean, parse_yaml
from ccmlbp_linopy.modelling.checks import check_spec
from ccmlbp_linopy.modelling.formulation import SECTIONS, Spec
from ccmlbp_linopy.modelling.schema import SpecFile
from ccmlbp_linopy.problem.errors import InputError

__all__ = ["Spec", "built_in_specs", "check_runnable", "load_spec", "why_not_runnable"]

MAX_FILES = 50

_PACKAGE = Path(__file__).resolve().parents[1]
_FOLDER = (_PACKAGE if (_PACKAGE / "model_specs").is_dir() else _PACKAGE.parent) / "model_specs"
_INSTANCE = _FOLDER / "instance.yaml"  # declares the data; every spec starts from it
_COMPACT_ONLY = ("item_class", "copy", "most_items")

_Source = tuple[str, str]  # a file's path and its text


def built_in_specs() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}


def load_spec(name_or_path: str | PathLike[str]) -> Spec:
    """A built-in spec by name, or a file. Files are read each time, but parsed only when they change."""
    path = _find(os.fspath(name_or_path), None)
    sources: dict[str, _Source] = {}
    _gather(_INSTANCE, (), sources)
    _gather(path, (), sources)
    return _compose(path.stem, tuple(sources.values()))


def check_runnable(spec: Spec) -> None:
    if reason := why_not_runnable(spec):
        raise InputError(f"{spec.source}: this spec cannot be run as a model: {reason}")


def why_not_runnable(spec: Spec) -> str | None:
    """A model is compact or arc-flow: it uses only that data, and has the variables that give a packing."""
    if spec.fragment:
        return "it is a fragment, for other specs to include"
    is_compact = "x" in spec.variables
    instance, arcflow = load_spec("instance"), load_spec("arcflow")
    data = {**instance.parameters, **({} if is_compact else arcflow.parameters)}
    if not is_compact:
        data = {name: parameter for name, parameter in data.items() if name not in _COMPACT_ONLY}
    dimensions = instance.dimensions if is_compact else arcflow.dimensions
    for name, parameter in spec.parameters.items():
        if parameter.expression is None and (name not in data or set(parameter.dims) != set(data[name].dims)):
            return f"an instance does not give its parameter {name!r}, which has no expression"
    for name in spec.dimensions:
        if name not in dimensions:
            return f"an instance does not give its dimension {name!r}"
    model = load_spec("assignment") if is_compact else arcflow
    for name, variable in model.variables.items():
        if name not in spec.variables or set(spec.variables[name].dims) != set(variable.dims):
            return (
                f"a packing is read from the variable {name} over [{', '.join(variable.dims)}]; "
                "include `assignment` or `arcflow`"
            )
    return "it has no objective" if spec.objective is None else None


def _find(reference: str, includer: Path | None) -> Path:
    built_in = built_in_specs()
    if reference in built_in:
        return built_in[reference]
    path = includer.parent / reference if includer else Path(reference)
    if os.path.isfile(path):  # noqa: PTH113 - unlike Path.is_file, it takes any text
        return path
    if path.suffix or len(Path(reference).parts) > 1:
        cause = f"there is no spec file {str(path)[-200:]!r}"
    elif os.path.isfile(f"{path}.yaml"):  # noqa: PTH113
        cause = f"unknown model {reference!r}; for the file, write {reference + '.yaml'!r}"
    else:
        known = list(built_in) if includer else ["auto", *_built_in_models()]
        cause = f"unknown model {reference[:80]!r}{did_you_mean(reference, known)}"
    raise InputError(f"{includer}: include: {cause}" if includer else cause)


def _built_in_models() -> list[str]:
    return [name for name in built_in_specs() if why_not_runnable(load_spec(name)) is None]


def _gather(path: Path, chain: tuple[Path, ...], sources: dict[str, _Source]) -> None:
    """Add a file after those that it includes, each once."""
    identity = path.resolve()
    if identity in (earlier.resolve() for earlier in chain):
        circle = " -> ".join(step.name for step in (*chain, path))
        raise InputError(f"{chain[-1]}: include: these files include each other: {circle}")
    if str(identity) in sources:
        return
    if len(sources) + len(chain) >= MAX_FILES:
        raise InputError(f"{chain[0]}: include: more than {MAX_FILES} files are included")
    source = (str(path), read_text(path))
    for reference in dict.fromkeys(_parse(*source).include):
        _gather(_find(reference, path), (*chain, path), sources)
    sources[str(identity)] = source


@lru_cache(maxsize=128)
def _parse(path: str, text: str) -> SpecFile:
    return parse_yaml(text, path, SpecFile)


@lru_cache(maxsize=64)
def _compose(name: str, sources: tuple[_Source, ...]) -> Spec:
    """A later definition of a name replaces an earlier one."""
    parts: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    files: dict[str, str] = {}
    objective = None
    for path, text in sources:
        file = _parse(path, text)
        for section, merged in parts.items():
            for key, part in getattr(file, section).items():
                if merged.pop(key, None) is None and part is None:
                    raise InputError(
                        f"{path}: {section}.{key}: it is empty, but no included constraint has this name "
                        f"to be removed{did_you_mean(key, merged)}"
                    )
                if part is not None:
                    merged[key], files[f"{section}.{key}"] = part, path
        if file.objective is not None:
            objective, files["objective"] = file.objective, path
    parts |= {"files": files, "texts": dict(sources)}
    spec = _without_shadowed_data(
        Spec(name, path, file.description, file.fragment, objective=objective, **parts)
    )
    check_spec(spec)  # while it has the unused data, since a misspelt name may mean any of that
    return _without_unused_data(spec) if len(sources) > 1 else spec


def _is_own(spec: Spec, place: str) -> bool:
    return spec.files[place] != str(_INSTANCE)


def _without_shadowed_data(spec: Spec) -> Spec:
    places = (place for place in spec.files if _is_own(spec, place) and "constraints." not in place)
    own = {place.partition(".")[2] for place in places}
    parameters = {
        name: parameter
        for name, parameter in spec.parameters.items()
        if _is_own(spec, f"parameters.{name}") or name not in own
    }
    return replace(spec, parameters=parameters)


def _without_unused_data(spec: Spec) -> Spec:
    parameters = {
        name: parameter
        for name, parameter in spec.parameters.items()
        if _is_own(spec, f"parameters.{name}") or name in spec.mentioned
    }
    spec = replace(spec, parameters=parameters)
    used = set(spec.mentioned) | {parameter.into for parameter in parameters.values()}
    used |= {dim for _, part in spec.components() for dim in getattr(part, "dims", ())}
    dimensions = {
        name: dimension
        for name, dimension in spec.dimensions.items()
        if _is_own(spec, f"dimensions.{name}") or name in used
    }
    return replace(spec, dimensions=dimensions)
