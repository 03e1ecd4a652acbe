"""The expression language: its tree, and a parser that lets through a small part of Python's syntax."""

import ast
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from ccmlbp_linopy.files.yaml_file import did_you_mean

MAX_LENGTH = 4000
MAX_DEPTH = 60
MAX_NUMBER = 1e15

COMPARISONS = ("<=", ">=", "==", "!=", "<", ">")
FUNCTIONS = ("sum", "min", "max", "floor", "ceil", "at", "below", "above")

_OPERATORS: dict[type, str] = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/",
    ast.LtE: "<=", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.Gt: ">",
    ast.And: "and", ast.Or: "or", ast.Not: "not", ast.USub: "negate",
}  # fmt: skip

_INSTEAD = {
    **dict.fromkeys(("^", ast.Pow), "; write a power as a product"),
    ast.FloorDiv: "; write floor(a / b)",
    "%": "; write a - b * floor(a / b)",
    "&": "; write `and`",
    "|": "; write `or`",
    "~": "; write `not`",
    "\N{LESS-THAN OR EQUAL TO}": "; write <=",
    "\N{GREATER-THAN OR EQUAL TO}": "; write >=",
}

# `class` is a dimension here but a keyword in Python. No name in a spec starts with an underscore.
_CLASS = "_class"
_QUOTED = re.compile(r"""('[^']*'|"[^"]*")""")


class ExpressionError(ValueError):
    """The cause alone; the caller knows the file and the component."""


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Operation:
    """Applied entry by entry."""

    operator: str
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Reduction:
    """A sum, min or max over dimensions, grouped by a look-up if `by` names one."""

    operator: str
    body: "Node"
    over: tuple[str, ...]
    by: str | None
    where: "Node | None"


@dataclass(frozen=True)
class At:
    """The body, read at other positions of some dimensions."""

    body: "Node"
    positions: tuple[tuple[str, "Node"], ...]


@dataclass(frozen=True)
class Called:
    """Whether the position along a dimension, or the one that a look-up gives, bears this name."""

    subject: str
    label: str


Node = Number | Name | Operation | Reduction | At | Called

_NEIGHBOURS = {
    "below": (("level", Operation("-", (Name("level"), Number(1)))), ("bin", Name("item"))),
    "above": (("level", Operation("+", (Name("level"), Number(1)))), ("item", Name("bin"))),
}


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than {MAX_LENGTH:,} characters")
    source = " ".join(text.split())
    pieces = _QUOTED.split(source)
    if stray := re.search(r"[^\w +\-*/()\[\]<>=!,.]|\b_", " ".join(pieces[::2]), re.ASCII):
        hint = _INSTEAD.get(stray[0], "")
        raise ExpressionError(f"the character {stray[0]!r} is not allowed, in {source[:80]!r}{hint}")
    pieces[::2] = [re.sub(r"\bclass\b", _CLASS, piece) for piece in pieces[::2]]
    pieces[1::2] = [f" {piece[1:-1]!r} " for piece in pieces[1::2]]
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse("".join(pieces).strip(), mode="eval")
    except (RecursionError, MemoryError):
        raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} deep") from None
    except SyntaxError as error:
        hint = "; write == for an equation" if " = " in source else ""
        raise ExpressionError(f"cannot read {source[:80]!r}: {error.msg.split('. ')[0]}{hint}") from None
    _check_depth(tree)
    return _convert(tree.body)


def walk(node: Node) -> Iterator[Node]:
    """The node and all those within it."""
    yield node
    match node:
        case Operation(_, operands):
            for operand in operands:
                yield from walk(operand)
        case Reduction(body=body, where=where):
            yield from (*walk(body), *(walk(where) if where else ()))
        case At(body, positions):
            for inner in (body, *dict(positions).values()):
                yield from walk(inner)


def names_in(node: Node) -> Iterator[str]:
    """Every dimension, parameter and variable that is mentioned."""
    for part in walk(node):
        match part:
            case Name(name) | Called(name):
                yield name
            case Reduction(over=over, by=by):
                yield from (*over, *([by] if by else []))
            case At(_, positions):
                yield from dict(positions)


def _check_depth(tree: ast.AST) -> None:
    layer = [tree]
    for _ in range(MAX_DEPTH):
        layer = [child for node in layer for child in ast.iter_child_nodes(node)]
    if layer:
        raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} deep")


def _convert(node: ast.expr) -> Node:
    match node:
        case ast.Constant(int() | float() as value):
            if abs(value) >= MAX_NUMBER:
                raise ExpressionError(f"numbers must be below {MAX_NUMBER:.0e}")
            return Number(float(value))
        case ast.Name():
            return Name(_name(node))
        case ast.Compare(
            subject, [ast.Eq() | ast.NotEq() as sign], [ast.Constant(str() as label)]
        ) | ast.Compare(ast.Constant(str() as label), [ast.Eq() | ast.NotEq() as sign], [subject]):
            called = Called(_name(subject), label)
            return called if isinstance(sign, ast.Eq) else Operation("not", (called,))
        case ast.UnaryOp(ast.UAdd(), operand):
            return _convert(operand)
        case ast.UnaryOp(operator, operand) if type(operator) in _OPERATORS:
            return Operation(_OPERATORS[type(operator)], (_convert(operand),))
        case ast.BinOp(left, operator, right) | ast.Compare(left, [operator], [right]) if (
            type(operator) in _OPERATORS
        ):
            return Operation(_OPERATORS[type(operator)], (_convert(left), _convert(right)))
        case ast.BoolOp(operator, values):
            return Operation(_OPERATORS[type(operator)], tuple(map(_convert, values)))
        case ast.Call(ast.Name(function), arguments, keywords):
            options = {_restore(keyword.arg or "**"): keyword.value for keyword in keywords}
            if len(options) < len(keywords):
                raise ExpressionError(f"{_restore(function)}() is given the same argument twice")
            return _call(_restore(function), tuple(map(_convert, arguments)), options)
    hints: dict[type, str] = {
        ast.Subscript: "; indexes are implied, and at(y, level=1) reads at another one",
        ast.Constant: "; a name in quotes is compared with == or !=, as in bin == 'Crate'",
        ast.Compare: "; make one comparison at a time",
        ast.BinOp: _INSTEAD.get(type(getattr(node, "op", None)), ""),
    }
    raise ExpressionError(f"{_show(node)} is not part of the language{hints.get(type(node), '')}")


def _call(function: str, arguments: tuple[Node, ...], options: dict[str, ast.expr]) -> Node:
    if function not in FUNCTIONS:
        raise ExpressionError(f"unknown function {function!r}{did_you_mean(function, FUNCTIONS)}")
    if function in ("min", "max") and len(arguments) == 2 and not options:
        return Operation(function, arguments)
    if len(arguments) != 1:
        hint = "; name the dimension as in sum(x, over=item)" if function == "sum" else ""
        raise ExpressionError(f"{function}() takes one expression, not {len(arguments)}{hint}")
    if function == "at":
        if not options:
            raise ExpressionError("at() needs a position, as in at(y, level=1)")
        return _at(arguments[0], options)
    if function in ("sum", "min", "max"):
        return _reduction(function, arguments[0], options)
    if options:
        raise ExpressionError(f"{function}() takes no named arguments")
    return (
        At(arguments[0], _NEIGHBOURS[function]) if function in _NEIGHBOURS else Operation(function, arguments)
    )


def _at(body: Node, options: dict[str, ast.expr]) -> Node:
    """A name can have several positions, such as the copies of a bin type; they are added up."""
    positions = []
    for dim, position in options.items():
        if isinstance(position, ast.Constant) and isinstance(position.value, str):
            body = Reduction("sum", body, (dim,), None, Called(dim, position.value))
        else:
            positions.append((dim, _convert(position)))
    return At(body, tuple(positions)) if positions else body


def _reduction(function: str, body: Node, options: dict[str, ast.expr]) -> Reduction:
    over, by, where = (options.pop(key, None) for key in ("over", "by", "where"))
    for key in options:
        raise ExpressionError(
            f"{function}() has no argument {key!r}{did_you_mean(key, ['over', 'by', 'where'])}"
        )
    listed = over.elts if isinstance(over, ast.List | ast.Tuple) else [over] if over else []
    dims = tuple(map(_name, listed))
    if len(set(dims)) < len(dims):
        raise ExpressionError(f"{function}() runs over the same dimension twice")
    return Reduction(function, body, dims, _name(by) if by else None, _convert(where) if where else None)


def _name(node: ast.expr) -> str:
    if not isinstance(node, ast.Name):
        raise ExpressionError(f"expected a name, not {_show(node)}")
    return _restore(node.id)


def _restore(text: str) -> str:
    return re.sub(rf"\b{_CLASS}\b", "class", text)


def _show(node: ast.expr) -> str:
    try:
        return repr(_restore(ast.unparse(node))[:80])
    except ValueError:  # a number with thousands of digits
        return "that"
