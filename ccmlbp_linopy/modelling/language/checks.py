"""What can be found wrong with a spec before there is any data."""

from collections.abc import Iterable
from graphlib import CycleError, TopologicalSorter

from ccmlbp_linopy.files.yaml_file import did_you_mean
from ccmlbp_linopy.modelling.language.expression import (
    At,
    Called,
    ExpressionError,
    Name,
    Node,
    Operation,
    Reduction,
    names_in,
    parse,
)
from ccmlbp_linopy.modelling.language.schema import Component, Constraint, Cost, Objective, Parameter
from ccmlbp_linopy.modelling.language.spec import Spec

SIGNS = ("<=", ">=", "==")
BY_LEVEL = ("item", "bin", "other_item", "other_bin")  # what stands at a position depends on the level


def check_spec(spec: Spec) -> None:
    for place, part in spec.components():
        section, _, name = place.partition(".")
        key = None
        try:
            if section == "rules" and name in spec.constraints:
                raise ExpressionError("a constraint has this name too")
            if section in ("parameters", "variables"):
                _check_declaration(spec, name, part)
            _check_dimensions(spec, getattr(part, "dims", ()))
        except ExpressionError as error:
            raise spec.mistake(place, error) from None
    for place, part in spec.components():
        try:
            for key, text in part.formulas():
                _check_formula(spec, part, key, parse(text))
        except ExpressionError as error:
            raise spec.mistake(place, error, key) from None
    computed_parameters(spec)


def computed_parameters(spec: Spec) -> list[str]:
    """Those with an expression, each after the ones that it needs."""
    needs = {
        name: [used for _, text in parameter.formulas() for used in names_in(parse(text))]
        for name, parameter in spec.parameters.items()
        if parameter.expression is not None
    }
    try:
        return [name for name in TopologicalSorter(needs).static_order() if name in needs]
    except CycleError as error:
        circle = error.args[1]
        raise spec.mistake(
            f"parameters.{circle[0]}", f"it depends on itself: {' -> '.join(circle)}"
        ) from None


def free_dims(spec: Spec, node: Node) -> frozenset[str]:
    """The dimensions along which an expression varies."""
    match node:
        case Name(name) if name in spec.dimensions:
            return frozenset([name])
        case Name(name):
            return frozenset((spec.variables.get(name) or spec.parameters[name]).dims)
        case Called(subject):
            level = {"level"} if named_dimension(spec, node) in BY_LEVEL else set()
            return free_dims(spec, Name(subject)) | level
        case Operation(_, operands):
            return frozenset().union(*(free_dims(spec, operand) for operand in operands))
        case Reduction(by=by):
            group = {str(spec.parameters[by].into)} if by else set()
            return inner_dims(spec, node) - set(reduced_dims(spec, node)) | group
        case At(body, positions):
            inner = free_dims(spec, body)
            moved = (free_dims(spec, position) for dim, position in positions if dim in inner)
            return (inner - dict(positions).keys()).union(*moved)
    return frozenset()


def named_dimension(spec: Spec, node: Called) -> str:
    """The dimension whose positions bear the name."""
    return node.subject if node.subject in spec.dimensions else str(spec.parameters[node.subject].into)


def name_dims(dim: str) -> tuple[str, ...]:
    """What the names of a dimension's positions vary along."""
    return ("level", dim) if dim in BY_LEVEL else (dim,)


def reduced_dims(spec: Spec, node: Reduction) -> tuple[str, ...]:
    """Without `over`, a reduction runs over its look-up's dimensions, or else over all."""
    if node.over:
        return node.over
    if node.by:
        return spec.parameters[node.by].dims
    inner = inner_dims(spec, node)
    return tuple(dim for dim in spec.dimensions if dim in inner)


def inner_dims(spec: Spec, node: Reduction) -> frozenset[str]:
    parts = (node.body, node.where, Name(node.by) if node.by else None)
    return frozenset().union(*(free_dims(spec, part) for part in parts if part))


def _check_declaration(spec: Spec, name: str, part: Component) -> None:
    if sum(name in names for names in (spec.dimensions, spec.parameters, spec.variables)) > 1:
        raise ExpressionError("dimensions, parameters and variables cannot share a name")
    if isinstance(part, Parameter):
        _check_dimensions(spec, [] if part.into is None else [part.into])
        if part.where is not None and part.expression is None:
            raise ExpressionError("`where` needs an `expression`")


def _check_dimensions(spec: Spec, dims: Iterable[str]) -> None:
    for dim in dims:
        if dim not in spec.dimensions:
            raise ExpressionError(f"unknown dimension {dim[:80]!r}{did_you_mean(dim, spec.dimensions)}")


def _check_formula(spec: Spec, part: Component, key: str, node: Node) -> None:
    if isinstance(part, Constraint) and key == "expression":
        if not (isinstance(node, Operation) and node.operator in SIGNS):
            raise ExpressionError("a constraint compares two sides with <=, >= or ==")
        if not _has_variables(spec, Operation("-", node.operands)):
            raise ExpressionError("there is no variable in it")
    elif _has_variables(spec, node) != isinstance(part, Objective | Cost):
        raise ExpressionError(
            "there is no variable in it"
            if isinstance(part, Objective | Cost)
            else "it cannot depend on a variable"
        )
    if loose := sorted(free_dims(spec, node) - set(getattr(part, "dims", ()))):
        remedy = "sum over it" if isinstance(part, Objective | Cost) else "add that to `dims`, or sum over it"
        raise ExpressionError(f"it varies along {loose[0]!r}; {remedy}")


def _has_variables(spec: Spec, node: Node) -> bool:
    """Also checks that the names are known and that the expression is linear."""
    match node:
        case Name(name):
            known = (spec.dimensions, spec.parameters, spec.variables)
            if not any(name in names for names in known):
                hint = did_you_mean(name, (other for names in known for other in names))
                if name in ("x", "y") and not spec.variables:
                    hint = "; `include` a model that has this variable, such as `standard`"
                raise ExpressionError(f"unknown name {name[:80]!r}{hint}")
            return name in spec.variables
        case Called(subject):
            _has_variables(spec, Name(subject))
            is_look_up = subject in spec.parameters and spec.parameters[subject].into
            if not (is_look_up or subject in spec.dimensions) or named_dimension(spec, node) == "level":
                raise ExpressionError(
                    f"{subject!r} is a number, and has no names; compare a dimension or a look-up with a name"
                )
        case Operation(operator, operands):
            found = [_has_variables(spec, operand) for operand in operands]
            if operator == "*" and all(found):
                raise ExpressionError("a product of two variables is not linear")
            if operator == "/" and found[1]:
                raise ExpressionError("a division by a variable is not linear")
            if operator not in ("+", "-", "*", "/", "negate") and any(found):
                raise ExpressionError(f"{operator!r} cannot be applied to a variable")
            return any(found)
        case Reduction():
            return _reduction_has_variables(spec, node)
        case At(body, positions):
            _check_dimensions(spec, dict(positions))
            if any(_has_variables(spec, position) for _, position in positions):
                raise ExpressionError("a position cannot depend on a variable")
            found_in_body = _has_variables(spec, body)
            if idle := sorted(dict(positions).keys() - free_dims(spec, body)):
                raise ExpressionError(f"what is read at another {idle[0]!r} does not vary along it")
            return found_in_body
    return False


def _reduction_has_variables(spec: Spec, node: Reduction) -> bool:
    _check_dimensions(spec, node.over)
    lookups = [name for name, parameter in spec.parameters.items() if parameter.into]
    if node.by is not None and node.by not in lookups:
        raise ExpressionError(f"{node.by[:80]!r} is not a look-up{did_you_mean(node.by, lookups)}")
    if node.where is not None and _has_variables(spec, node.where):
        raise ExpressionError("`where` cannot depend on a variable")
    found = _has_variables(spec, node.body)
    if found and node.operator != "sum":
        raise ExpressionError(f"{node.operator}() of a variable is not linear")
    if idle := sorted(set(node.over) - inner_dims(spec, node)):
        raise ExpressionError(f"{node.operator}() runs over {idle[0]!r}, but nothing in it varies along that")
    return found
