"""Expressions as LaTeX, with the indexes that a spec leaves implied."""

import re
from dataclasses import dataclass

from ccmlbp_linopy.modelling.language.checks import reduced_dims
from ccmlbp_linopy.modelling.language.expression import (
    COMPARISONS,
    At,
    Called,
    Name,
    Node,
    Number,
    Operation,
    Reduction,
    parse,
)
from ccmlbp_linopy.modelling.language.spec import Spec

_OR, _AND, _COMPARISON, _SUM, _REDUCTION, _PRODUCT, _ATOM = range(7)

_NOT_TEXT = r"[\\{}$&#^_%~<>]"  # LaTeX or Markdown would act on these

_INFIX = {
    "or": (r"\lor", _OR), "and": (r"\land", _AND), "+": ("+", _SUM), "-": ("-", _SUM),
    "*": (r"\cdot", _PRODUCT),
    "<=": (r"\le", _COMPARISON), ">=": (r"\ge", _COMPARISON), "==": ("=", _COMPARISON),
    "!=": (r"\ne", _COMPARISON), "<": (r"\lt", _COMPARISON), ">": (r"\gt", _COMPARISON),
}  # fmt: skip
_ENCLOSING = {
    "/": r"\frac{{{}}}{{{}}}",
    "min": r"\min({}, {})",
    "max": r"\max({}, {})",
    "floor": r"\left\lfloor {} \right\rfloor",
    "ceil": r"\left\lceil {} \right\rceil",
}


@dataclass(frozen=True)
class Notation:
    """`indexes` says what stands for each dimension here; `taken` holds the letters in use."""

    spec: Spec
    indexes: dict[str, str]
    taken: frozenset[str] = frozenset()

    def over(self, dims: tuple[str, ...]) -> "Notation":
        """With a fresh letter for each of these dimensions."""
        indexes, taken = dict(self.indexes), set(self.taken)
        for dim in dims:
            letter = self.spec.dimensions[dim].symbol or self._default_symbol(dim)
            while letter in taken:
                letter += "'"
            indexes[dim] = letter
            taken.add(letter)
        return Notation(self.spec, indexes, frozenset(taken))

    def name(self, name: str) -> str:
        if name in self.spec.dimensions:
            return self.indexes[name]
        part = self.spec.variables.get(name) or self.spec.parameters[name]
        symbol = part.symbol or self._default_symbol(name)
        if not part.dims:
            return symbol
        base = f"{{{symbol}}}" if "_" in symbol else symbol
        return f"{base}_{{{','.join(self.indexes[dim] for dim in part.dims)}}}"

    def formula(self, text: str) -> str:
        return self._inside(parse(text), _OR)

    def value(self, text: str) -> str:
        """For one side of a comparison."""
        return self._inside(parse(text), _SUM)

    def _inside(self, node: Node, least: int) -> str:
        """Bracketed if it binds more loosely than `least`. A condition that is used as a number is 0 or 1."""
        text, binding = self._render(node)
        if binding >= least:
            return text
        return f"[{text}]" if binding <= _COMPARISON < least else rf"\left({text}\right)"

    def _render(self, node: Node) -> tuple[str, int]:
        match node:
            case Number(value):
                return f"{value:.15g}", _ATOM
            case Name(name):
                is_shifted = re.search(" [-+] ", self.indexes.get(name, ""))
                return self.name(name), _SUM if is_shifted else _ATOM
            case Called(subject, label):
                return rf"{self.name(subject)} \text{{ is “{re.sub(_NOT_TEXT, ' ', label)}”}}", _COMPARISON
            case Operation(operator, operands):
                return self._operation(operator, operands)
            case Reduction():
                return self._reduction(node), _REDUCTION
            case At(body, positions):
                moved = {dim: self._inside(position, _SUM) for dim, position in positions}
                return Notation(self.spec, self.indexes | moved, self.taken)._render(body)

    def _operation(self, operator: str, operands: tuple[Node, ...]) -> tuple[str, int]:
        if operator in _ENCLOSING:
            return _ENCLOSING[operator].format(*(self._inside(node, _SUM) for node in operands)), _ATOM
        if operator == "not":
            return rf"\lnot {self._inside(operands[0], _ATOM)}", _ATOM
        if operator == "negate":
            return f"-{self._inside(operands[0], _REDUCTION)}", _SUM
        sign, binding = _INFIX[operator]
        first = self._inside(operands[0], binding + (operator in COMPARISONS))
        return f" {sign} ".join([first, *(self._inside(node, binding + 1) for node in operands[1:])]), binding

    def _reduction(self, node: Reduction) -> str:
        dims = reduced_dims(self.spec, node)
        inner = self.over(dims)
        conditions = [inner._inside(node.where, _AND)] if node.where else []
        if node.by:
            group = self.indexes[str(self.spec.parameters[node.by].into)]
            conditions.insert(0, f"{inner.name(node.by)} = {group}")
        scope = ",".join(inner.indexes[dim] for dim in dims)
        if conditions:
            scope += " : " + r" \land ".join(conditions)
        return rf"\{node.operator}_{{{scope}}} {inner._inside(node.body, _REDUCTION)}"

    def _default_symbol(self, name: str) -> str:
        """A letter that already stands for something else, as k does for the level, gets another typeface."""
        if len(name) > 1:
            # Spaces, because Markdown renderers disagree on an escaped underscore.
            return rf"\text{{{name.replace('_', ' ')}}}"
        is_taken = any(getattr(part, "symbol", None) == name for _, part in self.spec.components())
        return rf"\mathtt{{{name}}}" if is_taken else name
