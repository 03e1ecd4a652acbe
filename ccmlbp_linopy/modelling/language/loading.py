"""Finding, reading and composing spec files."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.files.yaml_file import did_you_mean, parse_yaml
from ccmlbp_linopy.modelling.language.arithmetic import read_number
from ccmlbp_linopy.modelling.language.checks import check_spec
from ccmlbp_linopy.modelling.language.expression import MAX_NUMBER
from ccmlbp_linopy.modelling.language.pair_file import read_pair_file
from ccmlbp_linopy.modelling.language.schema import Parameter, SpecFile
from ccmlbp_linopy.modelling.language.spec import BUILT_IN_FOLDER, DICTIONARY, SECTIONS, Spec
from ccmlbp_linopy.problem.errors import InputError

MAX_FILES = 50

_BUILT_IN = {path.stem: path for path in sorted(BUILT_IN_FOLDER.glob("*.yaml"))}
_INSTANCE = BUILT_IN_FOLDER / "instance.yaml"  # declares the data; every spec starts from it
_COMPACT_ONLY = (
    "item_class",
    "copy",
    "most_items",
    "is_loose",
    "loose_class",
    "highest_into_level",
    "unit_level",
    "unit_item",
    "unit_class",
    "may_be_left",
    "unit_may_be_left",
    "all_must_go",
)
_X_DIMS = {"level", "item", "bin"}
# The compact models do without empty bins, use the copies of a bin type in order, and add cuts on whole
# levels. A rule's fragment is listed here once those hold under it. Any other rule is refused.
RULE_FRAGMENTS = (
    "classes",
    "measures",
    "loose_items",
    "allowed_bins",
    "apart",
    "groups",
    "optional_items",
    "shapes",
)

SpecReference = str | PathLike[str] | Mapping[str, Any]  # a built-in name, a file, or a file's keys

_Pairs = tuple[tuple[str, ...], ...]
_Source = tuple[str, str, tuple[tuple[str, _Pairs], ...]]  # a file's path, its text, and its files of pairs


def built_in_specs() -> dict[str, Path]:
    return dict(_BUILT_IN)


def load_spec(reference: SpecReference) -> Spec:
    """Files are read each time, but parsed only when they change."""
    sources: dict[str, _Source] = {}
    _gather(_INSTANCE, (), sources)
    if isinstance(reference, Mapping):
        path = Path(DICTIONARY)
        _gather(path, (), sources, _as_text(reference))
    elif isinstance(reference, str | PathLike):
        path = _find(os.fspath(reference), None)
        _gather(path, (), sources)
    else:
        raise InputError(f"a spec is a name, a path or a dictionary, not {type(reference).__name__}")
    return _compose(path.stem, tuple(sources.values()))


def with_parameters(spec: Spec, values: Mapping[str, object]) -> Spec:
    """The spec with each of these parameters set to a number. Its name stays, and its hash changes."""
    settable = [
        name
        for name, parameter in spec.parameters.items()
        if not parameter.into and (parameter.expression or not spec.is_in_built_in_file(f"parameters.{name}"))
    ]
    parameters = dict(spec.parameters)
    for name, value in values.items():
        if name not in settable:
            raise InputError(
                f"{spec.source} has no parameter {name!r} that can be set{did_you_mean(name, settable)}"
            )
        number = read_number(str(value))
        if number is None or abs(number) >= MAX_NUMBER:
            raise InputError(
                f"the parameter {name!r} must be a number below {MAX_NUMBER:.0e}, not {str(value)[:40]!r}"
            )
        kept = parameters[name].model_dump(include={"description", "symbol", "dims", "where"})
        parameters[name] = Parameter(**kept, expression=str(Decimal(number.numerator) / number.denominator))
    return replace(spec, parameters=parameters)


def _as_text(keys: Mapping[str, Any]) -> str:
    """JSON is YAML too. Paths, decimals and NumPy's numbers become text, which a spec accepts for them."""

    def as_plain(value: object) -> object:
        return dict(value) if isinstance(value, Mapping) else str(value)

    try:
        return json.dumps(keys, indent=1, ensure_ascii=False, default=as_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(f"the dictionary is not a spec: {error}") from None


def built_in_files(names: Iterable[str]) -> list[SpecFile]:
    """What each of these built-in specs says itself, without its includes."""
    return [_parse(str(_BUILT_IN[name]), read_text(_BUILT_IN[name])) for name in names]


def check_runnable(spec: Spec) -> None:
    if reason := why_not_runnable(spec):
        raise InputError(f"{spec.source}: this spec cannot be run as a model: {reason}")


def why_not_runnable(spec: Spec) -> str | None:
    """A model is compact or arc-flow: it uses only that data, and has the variables that give a packing."""
    if spec.fragment:
        return "it is a fragment, for other specs to include"
    is_compact = "x" in spec.variables
    if (
        not is_compact
        and "flow" not in spec.variables
        and (others := [n for n, v in spec.variables.items() if set(v.dims) == _X_DIMS])
    ):
        return (
            "the assignment variable must be called x, since a packing is read from it; "
            f"if that is {others[0]!r}, rename it"
        )
    arcflow = load_spec("arcflow")
    givers = [load_spec(name) for name in ("instance", *(RULE_FRAGMENTS if is_compact else ["arcflow"]))]
    data = {
        name: set(parameter.dims)
        for giver in givers
        for name, parameter in giver.parameters.items()
        if parameter.expression is None and (is_compact or name not in _COMPACT_ONLY)
    }
    dimensions = {name for giver in (givers if is_compact else [arcflow]) for name in giver.dimensions}
    for name, parameter in spec.parameters.items():
        if parameter.expression is None and not parameter.source and data.get(name) != set(parameter.dims):
            return (
                f"an instance does not give its parameter {name!r}, which has no value; give it an "
                "`expression`, set it under `parameters` in an experiment, or read it from the order with "
                "`column`, `scalar` or `table`"
            )
        if parameter.source and parameter.into in dimensions:
            return f"the column of {name!r} needs a dimension of its own to go `into`, not {parameter.into!r}"
    dimensions |= {str(parameter.into) for parameter in spec.parameters.values() if parameter.source}
    for name in spec.dimensions:
        if name not in dimensions:
            return f"an instance does not give its dimension {name!r}, and no column goes `into` it"
    model = load_spec("assignment") if is_compact else arcflow
    for name, variable in model.variables.items():
        if name not in spec.variables or set(spec.variables[name].dims) != set(variable.dims):
            return (
                f"a packing is read from the variable {name} over [{', '.join(variable.dims)}]; "
                "give yours that name, or include `assignment` or `arcflow`"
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


def _gather(
    path: Path, chain: tuple[Path, ...], sources: dict[str, _Source], text: str | None = None
) -> None:
    """Add a file after those that it includes, each once. With `text`, the file itself is not read."""
    identity = path.resolve()
    if identity in (earlier.resolve() for earlier in chain):
        circle = " -> ".join(step.name for step in (*chain, path))
        raise InputError(f"{chain[-1]}: include: these files include each other: {circle}")
    if str(identity) in sources:
        return
    if len(sources) + len(chain) >= MAX_FILES:
        raise InputError(f"{chain[0]}: include: more than {MAX_FILES} files are included")
    if text is None:
        text = read_text(path)
    file = _parse(str(path), text)
    for reference in dict.fromkeys(file.include):
        _gather(_find(reference, path), (*chain, path), sources)
    tables = {
        part.file: read_pair_file(path.parent / part.file) for part in file.parameters.values() if part.file
    }
    sources[str(identity)] = (str(path), text, tuple(tables.items()))


@lru_cache(maxsize=128)
def _parse(path: str, text: str) -> SpecFile:
    try:
        return parse_yaml(text, path, SpecFile)
    except InputError as error:  # the lines of a dictionary's text mean nothing to its author
        raise InputError(re.sub(rf"^{DICTIONARY}, line \d+", DICTIONARY, str(error))) from None


@lru_cache(maxsize=64)
def _compose(name: str, sources: tuple[_Source, ...]) -> Spec:
    """A later definition of a name replaces an earlier one."""
    parts: dict[str, dict[str, Any]] = {section: {} for section in SECTIONS}
    files: dict[str, str] = {}
    objective = None
    for path, text, tables in sources:
        file = _parse(path, text)
        for section, merged in parts.items():
            for key, part in getattr(file, section).items():
                if merged.pop(key, None) is None and part is None:
                    raise InputError(
                        f"{path}: {section}.{key}: it is empty, but no included {section[:-1]} has this name "
                        f"to be removed{did_you_mean(key, merged)}"
                    )
                if isinstance(part, Parameter) and part.file:
                    # The pairs become part of the spec, so that its hash and its text cover them.
                    part = part.model_copy(update={"file": None, "pairs": dict(tables)[part.file]})
                if part is not None:
                    merged[key], files[f"{section}.{key}"] = part, path
        if file.objective is not None:
            objective, files["objective"] = file.objective, path
    parts |= {"files": files, "texts": {path: text for path, text, _ in sources}}
    spec = _without_shadowed_data(
        Spec(name, path, file.description, file.fragment, objective=objective, **parts)
    )
    check_spec(spec)  # while it has the unused data, since a misspelt name may mean any of that
    return _without_unused_data(spec) if len(sources) > 1 else spec


def _is_own(spec: Spec, place: str) -> bool:
    return spec.files[place] != str(_INSTANCE)


def _without_shadowed_data(spec: Spec) -> Spec:
    """A spec's own name wins over the same name in the data, and takes with it the data that needs that."""
    places = (place.partition(".") for place in spec.files if _is_own(spec, place))
    own = {name for section, _, name in places if section in ("dimensions", "parameters", "variables")}
    dimensions = {
        name: dimension
        for name, dimension in spec.dimensions.items()
        if _is_own(spec, f"dimensions.{name}") or name not in own
    }
    parameters = {
        name: parameter
        for name, parameter in spec.parameters.items()
        if _is_own(spec, f"parameters.{name}")
        or (name not in own and {*parameter.dims, parameter.into} <= {*dimensions, None})
    }
    return replace(spec, dimensions=dimensions, parameters=parameters)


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
