"""Taking out of a spec what its built-in formulation assumes, where its own parts could gain by it."""

from dataclasses import replace

from ccmlbp_linopy.modelling.language.fragments import with_fragment
from ccmlbp_linopy.modelling.language.loading import built_in_files
from ccmlbp_linopy.modelling.language.own_parts import is_change, own_parts
from ccmlbp_linopy.modelling.language.spec import Spec, mentions

_FORBID_EMPTY_BINS = ("assignment_needs_flow", "used_bin_has_class")
_ORDER_COPIES = ("copies_in_order",)


def with_classes_that_it_uses(spec: Spec) -> Spec:
    """`tight` has no `c` where no class limit binds. A cut that asks `track_classes` knows that."""
    own = own_parts(spec)
    if "track_classes" not in spec.parameters or "parameters.track_classes" in own:
        return spec
    for place, part in own.items():
        used = mentions(part)
        if used & {"c", "track_classes"} and (is_change(place) or "track_classes" not in used):
            (classes,) = built_in_files(["classes"])
            always = {"track_classes": classes.parameters["track_classes"]}
            return replace(spec, parameters={**spec.parameters, **always})
    return spec


def allowing_empty_bins(spec: Spec) -> Spec:
    """Also for a spec that rewards a class: there, `c` must be 0 unless the class is in the bin."""
    own = own_parts(spec)
    has_built_in_c = "c" in spec.variables and "variables.c" not in own
    if has_built_in_c and any("c" in mentions(part) for part in own.values()):
        spec = with_fragment(spec, "exact_classes")
    return _without(spec, _FORBID_EMPTY_BINS)


def with_copies_in_any_order(spec: Spec) -> Spec:
    return _without(spec, _ORDER_COPIES)


def _without(spec: Spec, names: tuple[str, ...]) -> Spec:
    """The same object if it has none of these built-in constraints."""
    own = own_parts(spec)
    dropped = {name for name in names if name in spec.constraints and f"constraints.{name}" not in own}
    if not dropped:
        return spec
    return replace(
        spec, constraints={name: row for name, row in spec.constraints.items() if name not in dropped}
    )
