"""`Spec`: a formulation with its includes resolved."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import yaml

from ccmlbp_linopy.files.yaml_file import line_of
from ccmlbp_linopy.files.yaml_tree import TEXT_TAG
from ccmlbp_linopy.modelling.language.expression import names_in, parse
from ccmlbp_linopy.modelling.language.schema import (
    Component,
    Constraint,
    Cost,
    Dimension,
    Objective,
    Parameter,
    SpecFile,
    Variable,
)
from ccmlbp_linopy.problem.errors import InputError

SECTIONS = ("dimensions", "parameters", "variables", "constraints", "rules", "costs")
DICTIONARY = "spec"  # stands for the file of a spec that is given as a dictionary

_PACKAGE = Path(__file__).resolve().parents[2]
BUILT_IN_FOLDER = (_PACKAGE if (_PACKAGE / "model_specs").is_dir() else _PACKAGE.parent) / "model_specs"


class _Quoting(yaml.SafeDumper):
    """Quotes all text, so that it stays text under any version of YAML."""

    def represent_data(self, data: object) -> yaml.Node:
        if isinstance(data, str):
            return self.represent_scalar(TEXT_TAG, data, style='"')
        return super().represent_data(data)


def mentions(part: Component) -> set[str]:
    return {name for _, text in part.formulas() for name in names_in(parse(text))}


@dataclass(frozen=True, eq=False)
class Spec:
    """`files` says where each component was written, by its place, such as `constraints.capacity`.

    `texts` has what each of those files held when it was read.
    """

    name: str
    source: str
    description: str
    fragment: bool
    dimensions: Mapping[str, Dimension]
    parameters: Mapping[str, Parameter]
    variables: Mapping[str, Variable]
    constraints: Mapping[str, Constraint]
    rules: Mapping[str, Constraint]
    costs: Mapping[str, Cost]
    objective: Objective | None
    files: Mapping[str, str]
    texts: Mapping[str, str]

    def components(self) -> Iterator[tuple[str, Component]]:
        for section in SECTIONS:
            yield from ((f"{section}.{name}", part) for name, part in getattr(self, section).items())
        if self.objective is not None:
            yield "objective", self.objective

    @cached_property
    def mentioned(self) -> frozenset[str]:
        """The names that some expression uses."""
        return frozenset().union(*(mentions(part) for _, part in self.components()))

    def reach(self, parts: Iterable[Component], through_variables: bool = True) -> set[str]:
        """The names that these parts use, directly or through parameters and variables."""
        found: set[str] = set()
        waiting = list(parts)
        while waiting:
            for name in mentions(waiting.pop()) - found:
                found.add(name)
                if name in self.parameters:
                    waiting.append(self.parameters[name])
                elif through_variables and name in self.variables:
                    waiting.append(self.variables[name])
        return found

    @cached_property
    def content_hash(self) -> str:
        """The same for any layout of the same content: comments and file boundaries do not count."""
        return hashlib.sha256(self.to_yaml().encode()).hexdigest()

    def to_yaml(self) -> str:
        """One text that needs no other file."""
        keys = ("description", "fragment", "objective", *SECTIONS)
        whole = SpecFile(**{key: getattr(self, key) for key in keys})
        return yaml.dump(
            whole.model_dump(mode="json", exclude_defaults=True), Dumper=_Quoting, sort_keys=False
        )

    def is_in_built_in_file(self, place: str) -> bool:
        return Path(self.files[place]).parent == BUILT_IN_FOLDER

    def mistake(self, place: str, cause: object, key: str | None = None) -> InputError:
        """A built-in part can fail only through something that the user replaced, so that is named."""
        if self.is_in_built_in_file(place) and (replaced := self._replaced_parts_used_by(place)):
            also = f" (it also uses your {' and '.join(replaced[1:])})" if len(replaced) > 1 else ""
            cause = f"it does not suit {place} of `{Path(self.files[place]).stem}`{also}: {cause}"
            place, key = replaced[0], None
        file, where = self.files[place], f"{place}.{key}" if key else place
        line = "" if file == DICTIONARY else f", line {line_of(self.texts[file], file, where.split('.'))}"
        return InputError(f"{file}{line}: {where}: {cause}")

    def _replaced_parts_used_by(self, place: str) -> list[str]:
        parts = dict(self.components())
        used = self.reach([parts[place]]) | set(getattr(parts[place], "dims", ()))
        direct = mentions(parts[place])
        replaced = [
            f"{section}.{name}"
            for section in ("variables", "parameters", "dimensions")
            for name in getattr(self, section)
            if name in used and not self.is_in_built_in_file(f"{section}.{name}")
        ]
        return sorted(replaced, key=lambda other: other.partition(".")[2] not in direct)
