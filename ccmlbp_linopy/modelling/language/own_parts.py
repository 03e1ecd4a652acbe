"""Which parts of a spec are its author's own, and which problem they state.

The built-in formulations are known to survive every reduction that is made for them. Anything else is not.
A part counts as built in by what it says, not by its file, so a spec shipped as one text is treated alike.
"""

import hashlib
import json
from dataclasses import replace
from functools import cache, lru_cache

from ccmlbp_linopy.modelling.language.loading import RULE_FRAGMENTS, built_in_files
from ccmlbp_linopy.modelling.language.schema import Component, Parameter
from ccmlbp_linopy.modelling.language.spec import SECTIONS, Spec, mentions
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.variants import STATED_BY_SPECS

_FORMULATIONS = (
    "assignment",
    "standard",
    "flow",
    "flow_tight",
    "tight",
    "arcflow",
    "inside",
    "overloads",
    "exact_classes",
)
_HASH_DIGITS = 12


def own_parts(spec: Spec) -> dict[str, Component]:
    """By place. A built-in part that uses one of the author's parameters is the author's too."""
    return _parts_beyond(spec, (*_FORMULATIONS, *RULE_FRAGMENTS))


def parts_beyond_variant(spec: Spec, instance: Instance) -> dict[str, Component]:
    """The own parts, less those of the fragment that states the instance's variant."""
    variant = (instance.variant,) if instance.variant in STATED_BY_SPECS else ()
    return _parts_beyond(spec, (*_FORMULATIONS, *RULE_FRAGMENTS, *variant))


def changes_problem(spec: Spec) -> bool:
    return any(map(is_change, own_parts(spec)))


def problem_of(spec: Spec, instance: Instance) -> str | None:
    """A hash of the spec's rules and costs, with the data and variables that they bring; None without any.

    An instance's variant is its own problem, so the fragment that states it changes nothing.
    """
    own = parts_beyond_variant(spec, instance)
    changes = [part for place, part in own.items() if is_change(place)]
    if not changes:
        return None
    # Formulations of one problem may differ in which entries of `x` and `y` they have.
    variables = {name: variable for name, variable in spec.variables.items() if name not in ("x", "y")}
    used = replace(spec, variables=variables).reach(changes) - {"x", "y"}
    declared = {
        name: _content(part)
        for place, part in own.items()
        if place.startswith(("parameters.", "variables.")) and (name := place.partition(".")[2]) in used
    }
    stated = json.dumps([sorted(map(_content, changes)), declared], sort_keys=True)
    return hashlib.sha256(stated.encode()).hexdigest()[:_HASH_DIGITS]


def parts_of_the_problem(spec: Spec, instance: Instance) -> dict[str, Component]:
    """The own rules and costs, what they use, and the own constraints that bind their variables."""
    own = parts_beyond_variant(spec, instance)
    found = {place: part for place, part in own.items() if is_change(place)}
    while True:
        used = spec.reach(found.values())
        variables = {name for name in used - {"x", "y"} if f"variables.{name}" in own}
        more = {
            place: part
            for place, part in own.items()
            if (place.startswith(("parameters.", "variables.")) and place.partition(".")[2] in used)
            or (place.startswith("constraints.") and mentions(part) & variables)
        }
        if more.keys() <= found.keys():
            return found
        found |= more


def is_change(place: str) -> bool:
    return place.startswith(("rules.", "costs."))


@lru_cache(maxsize=64)
def _parts_beyond(spec: Spec, built_in: tuple[str, ...]) -> dict[str, Component]:
    known = _contents(built_in)
    parts = {place: part for place, part in spec.components() if place.partition(".")[0] != "dimensions"}
    own = {
        place for place, part in parts.items() if not _is_data(part) and (place, _content(part)) not in known
    }
    parameters = {place.partition(".")[2] for place in own if place.startswith("parameters.")}
    return {
        place: part
        for place, part in parts.items()
        if place in own or (parameters and parameters & spec.reach([part], through_variables=False))
    }


def _is_data(part: Component) -> bool:
    return isinstance(part, Parameter) and part.expression is None and part.source is None


@cache
def _contents(names: tuple[str, ...]) -> frozenset[tuple[str, str]]:
    files = built_in_files(names)
    parts = [
        (f"{section}.{name}", part)
        for file in files
        for section in SECTIONS
        for name, part in getattr(file, section).items()
    ]
    parts += [("objective", file.objective) for file in files]
    return frozenset((place, _content(part)) for place, part in parts if part is not None)


def _content(part: Component) -> str:
    return part.model_dump_json(exclude={"description", "symbol", "equation"}, exclude_defaults=True)
