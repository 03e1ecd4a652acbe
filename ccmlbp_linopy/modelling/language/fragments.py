"""Giving a spec the fragments that an instance's rules need, so that no model ignores a rule."""

from dataclasses import replace
from typing import Any

from ccmlbp_linopy.modelling.language.expression import At, parse, walk
from ccmlbp_linopy.modelling.language.loading import RULE_FRAGMENTS, built_in_files, load_spec
from ccmlbp_linopy.modelling.language.own_parts import own_parts
from ccmlbp_linopy.modelling.language.schema import Component
from ccmlbp_linopy.modelling.language.spec import SECTIONS, Spec, mentions
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.rules import CLASSES, INTO_LEVEL
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.problem.variants import STATED_BY_SPECS

_NAMESPACES = (("dimensions", "parameters", "variables"), ("constraints", "rules"), ("costs",))


def with_rules(spec: Spec, scaled: Scaled, variant: str | None) -> Spec:
    """Raises `UnsupportedError` if the spec cannot take one of them."""
    is_compact = "x" in spec.variables
    compact_model = "build it on `tight`" if own_parts(spec) else "use `auto` or `tight`"
    if scaled.classes_bind and "class_limit" not in spec.mentioned:
        remedy = "add `classes` to its `include`" if is_compact else compact_model
        raise UnsupportedError(f"the model `{spec.name}` ignores the class limits of this instance; {remedy}")
    needed = {rule.fragment: rule.label for rule in scaled.rules if rule is not CLASSES}
    for fragment, label in needed.items():
        if fragment not in RULE_FRAGMENTS:
            raise UnsupportedError(f"the model `{spec.name}` cannot take {label}, which no fragment states")
    if variant is not None:
        if variant not in STATED_BY_SPECS:
            raise UnsupportedError(
                f"no spec states the variant {variant!r}; there are {' and '.join(STATED_BY_SPECS)}"
            )
        needed[variant] = variant
    if needed and not is_compact:
        raise UnsupportedError(
            f"the model `{spec.name}` cannot take {' or '.join(needed.values())}; {compact_model}"
        )
    if INTO_LEVEL in scaled.rules:
        _check_takes_loose_items(spec, scaled)
    for fragment in needed:
        spec = with_fragment(spec, fragment)
    return spec


def with_fragment(spec: Spec, name: str) -> Spec:
    """A spec that includes the fragment itself keeps its own version of it."""
    (file,) = built_in_files([name])
    has_its_rows = file.constraints.keys() & spec.constraints.keys() or file.rules.keys() & spec.rules.keys()
    if has_its_rows and file.parameters.keys() <= spec.parameters.keys():
        return spec
    for included in set(file.include) - {"assignment"}:
        spec = with_fragment(spec, included)
    fragment = load_spec(name)
    for section in SECTIONS:
        rivals = next(sections for sections in _NAMESPACES if section in sections)
        for key, part in getattr(file, section).items():
            if any(getattr(spec, rival).get(key, part) != part for rival in rivals):
                raise UnsupportedError(
                    f"this instance needs the fragment `{name}`, but the model `{spec.name}` has its own "
                    f"{key!r}; rename that, or include `{name}`"
                )
    sections: dict[str, Any] = {
        section: {**getattr(spec, section), **getattr(file, section)} for section in SECTIONS
    }
    sections["dimensions"] = {**fragment.dimensions, **sections["dimensions"]}
    sections["parameters"] = {**fragment.parameters, **sections["parameters"]}
    if taken := sorted(sections["dimensions"].keys() & {*sections["parameters"], *sections["variables"]}):
        raise UnsupportedError(
            f"this instance needs the dimension {taken[0]!r}, but the model `{spec.name}` has "
            "its own; rename that"
        )
    return replace(
        spec, **sections, files={**fragment.files, **spec.files}, texts={**fragment.texts, **spec.texts}
    )


def _check_takes_loose_items(spec: Spec, scaled: Scaled) -> None:
    """A formulation written without them takes every object above level 1 for a bin."""
    own = own_parts(spec)
    is_aware = any("is_loose" in mentions(part) for part in own.values())
    unaware = [
        place
        for place, part in own.items()
        if not is_aware and place.startswith(("constraints.", "variables.")) and _assumes_none_is_loose(part)
    ]
    if unaware or "is_loose" not in spec.mentioned:
        raise UnsupportedError(
            f"the model `{spec.name}` cannot take loose items: {unaware[0] if unaware else 'it'} may "
            "count on every item going into level 1; write it with `is_loose`, or use `tight`"
        )
    if scaled.classes_bind and "loose_class" not in spec.mentioned:
        raise UnsupportedError(
            f"the model `{spec.name}` ignores the classes of loose items; include `classes`"
        )


def _assumes_none_is_loose(part: Component) -> bool:
    nodes = [node for _, text in part.formulas() for node in walk(parse(text))]
    moves = [dict(node.positions) for node in nodes if isinstance(node, At)]
    crosses_levels = any("level" in move and len(move) > 1 for move in moves)  # as `below` and `above` do
    return crosses_levels or bool(mentions(part) & {"n_items", "n_classes"})
