"""Specs as Markdown with LaTeX."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from ccmlbp_linopy.modelling.language.latex import Notation
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec, why_not_runnable
from ccmlbp_linopy.modelling.language.schema import Constraint, Cost, Objective, Parameter, Variable
from ccmlbp_linopy.modelling.language.spec import Spec

Part = TypeVar("Part")

_INTRODUCTION = """\
# The built-in models

Typeset from `model_specs/` by `ccmlbp models --all > docs/models.md`. Each section shows what its file adds
to those that it includes; `ccmlbp models NAME` shows a model whole. Numbers in brackets are the equations of
Agata Kordyl's thesis. A variable that does not exist counts as 0, and a condition in square brackets as 0
or 1. A compact model is given the fragment of each rule that is in force on an instance, and that of its
variant, without including them. The language is described in
[Writing a formulation](writing-a-formulation.md)."""


def built_in_in_order() -> list[Spec]:
    """The models first, then the parts; each after those that it builds on."""
    specs = map(load_spec, built_in_specs())
    return sorted(specs, key=lambda spec: (why_not_runnable(spec) is not None, len(_others(spec)), spec.name))


def typeset(spec: Spec) -> str:
    return "\n\n".join([f"# {spec.name}", *_blocks(spec, "##", whole=True)]) + "\n"


def typeset_built_in() -> str:
    specs = built_in_in_order()
    blocks = [_INTRODUCTION]
    rows = [
        (f"[`{s.name}`](#{s.name})", "no" if why_not_runnable(s) else "yes", s.description) for s in specs
    ]
    blocks.append(_table(("spec", "runs with `--model`", "description"), rows))
    for spec in specs:
        blocks += [f"## {spec.name}", *_blocks(spec, "###", whole=False)]
    return "\n\n".join(blocks) + "\n"


def _others(spec: Spec) -> list[str]:
    return sorted({Path(file).stem for file in spec.files.values() if file != spec.source} - {"instance"})


def _blocks(spec: Spec, heading: str, whole: bool) -> Iterator[str]:
    def shown(section: str, parts: Mapping[str, Part]) -> dict[str, Part]:
        return {
            name: part
            for name, part in parts.items()
            if whole or spec.files[f"{section}.{name}"] == spec.source
        }

    notation = Notation(spec, {})
    if spec.description:
        yield spec.description.strip()
    if not whole and (others := _others(spec)):
        yield f"Builds on {', '.join(f'[`{name}`](#{name})' for name in others)}."

    parameters = shown("parameters", spec.parameters)
    rows = [
        (f"${notation.over((name,)).name(name)}$", f"`{name}`", dimension.description)
        for name, dimension in shown("dimensions", spec.dimensions).items()
    ] + [
        (
            f"${notation.over(parameter.dims).name(name)}$",
            f"`{name}`",
            parameter.description + _source(parameter),
        )
        for name, parameter in parameters.items()
        if parameter.expression is None
    ]
    if rows:
        yield from (f"{heading} Dimensions and data", _table(("symbol", "name", "meaning"), rows))

    has_objective = spec.objective and (whole or spec.files["objective"] == spec.source)
    sections: dict[str, Mapping[str, Parameter | Variable | Constraint | Cost | Objective]] = {
        "Computed parameters": {name: part for name, part in parameters.items() if part.expression},
        "Variables": shown("variables", spec.variables),
        "Objective": {"objective": spec.objective} if has_objective and spec.objective else {},
        "Constraints": shown("constraints", spec.constraints),
        "Rules": shown("rules", spec.rules),
        "Further costs": shown("costs", spec.costs),
    }
    for title, parts in sections.items():
        if parts:
            yield f"{heading} {title}"
        for name, part in parts.items():
            number = f" ({equation})" if (equation := getattr(part, "equation", None)) else ""
            yield f"`{name}`{number}" + (f": {part.description.strip()}" if part.description else "")
            yield f"$$\n{_statement(notation, name, part)}\n$$"


def _source(parameter: Parameter) -> str:
    if parameter.pairs is not None:
        return f" Its {len(parameter.pairs):,} pairs are in the spec."
    return f" From the {key} `{getattr(parameter, key)}`." if (key := parameter.source) else ""


def _statement(
    notation: Notation, name: str, part: Parameter | Variable | Constraint | Cost | Objective
) -> str:
    if isinstance(part, Objective):
        return rf"\min {notation.formula(part.expression)}"
    if isinstance(part, Cost):
        return f"+ {notation.value(part.expression)}"
    notation = notation.over(part.dims)
    if isinstance(part, Variable):
        text = _domain(notation, name, part)
    elif isinstance(part, Parameter):
        text = f"{notation.name(name)} = {notation.value(str(part.expression))}"
    else:
        text = notation.formula(part.expression)
    if part.dims:
        text += rf" \qquad \forall {', '.join(map(notation.name, part.dims))}"
    if part.where:
        text += (" : " if part.dims else r" \qquad \text{if } ") + notation.formula(part.where)
    return text


def _domain(notation: Notation, name: str, variable: Variable) -> str:
    symbol, is_binary = notation.name(name), variable.domain == "binary"
    numbers = {"binary": r"\lbrace 0, 1 \rbrace", "integer": r"\mathbb{Z}", "continuous": r"\mathbb{R}"}
    statements = [rf"{symbol} \in {numbers[variable.domain]}"]
    lower, upper = variable.bounds.lower, variable.bounds.upper
    if upper is not None or (lower is not None and not (is_binary and lower == "0")):
        sides = (lower and notation.value(lower), symbol, upper and notation.value(upper))
        statements.append(r" \le ".join(filter(None, sides)))
    return r", \quad ".join(statements)


def _table(header: tuple[str, ...], rows: list[tuple[str, str, str]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join(
        f"| {' | '.join(' '.join(cell.split()).replace('|', '&#124;') for cell in line)} |" for line in lines
    )
