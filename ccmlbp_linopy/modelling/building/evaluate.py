"""Evaluating expressions on all their entries at once.

Only the entries that a `where` lets through are ever listed, so the work follows the model's non-zeros and
not the product of its dimensions.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.entries import Affine, Entries, StockUse, Terms
from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.modelling.language.arithmetic import Arithmetic, exactly, in_floats, literal
from ccmlbp_linopy.modelling.language.checks import (
    BY_LEVEL,
    free_dims,
    inner_dims,
    name_dims,
    named_dimension,
    reduced_dims,
)
from ccmlbp_linopy.modelling.language.expression import (
    COMPARISONS,
    At,
    Called,
    ExpressionError,
    Name,
    Node,
    Number,
    Operation,
    Reduction,
)
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.solvers.interface import Floats

_ON_CONSTANTS: dict[str, np.ufunc] = {
    "<=": np.less_equal, ">=": np.greater_equal, "<": np.less, ">": np.greater,
    "==": np.equal, "!=": np.not_equal, "and": np.logical_and, "or": np.logical_or, "not": np.logical_not,
    "min": np.minimum, "max": np.maximum, "floor": np.floor, "ceil": np.ceil,
}  # fmt: skip


def first_label(dim: str) -> int:
    """Levels count from 1, as in the paper; everything else from 0."""
    return 1 if dim == "level" else 0


class Evaluator:
    """The builder fills `arrays` with each parameter's values and each variable's labels (-1: absent).

    `names` has what each position of a dimension is called. An exact evaluator rounds nothing, and
    notes in `stock_uses` where the part at `place` depends on the copies of bins that are on offer.
    """

    def __init__(
        self, spec: Spec, sizes: Mapping[str, int], checkpoint: Callable[[], None], is_exact: bool = False
    ) -> None:
        self.spec = spec
        self.sizes = sizes
        self.arrays: dict[str, NDArray] = {}
        self.names: dict[str, NDArray] = {}
        self.is_exact = is_exact
        self.place = ""
        self.stock_uses: list[StockUse] = []
        self._arithmetic: Arithmetic = exactly if is_exact else in_floats
        self._checkpoint = checkpoint

    def select(
        self, dims: tuple[str, ...], where: Node | None, outer: Entries | None = None
    ) -> tuple[Entries, Ints]:
        """Extend each outer entry along `dims` where the condition holds. Also returns which one it was."""
        outer = outer or Entries()
        entries = Entries(outer.count, {dim: at for dim, at in outer.positions.items() if dim not in dims})
        origin = np.arange(entries.count)
        waiting = _conditions(where)
        for dim in (None, *dims):
            if dim is not None:
                size = self.sizes[dim]
                check_size(entries.count * size)
                repeated = np.repeat(np.arange(entries.count), size)
                entries = entries.take(repeated).moved({dim: np.tile(np.arange(size), entries.count)})
                origin = origin[repeated]
            # Each condition is applied as soon as its dimensions are there.
            for condition in [c for c in waiting if free_dims(self.spec, c) <= entries.positions.keys()]:
                waiting.remove(condition)
                kept = np.flatnonzero(self.constant(condition, entries))
                if len(kept) < entries.count:
                    entries, origin = entries.take(kept), origin[kept]
        return entries, origin

    def on_grid(self, dims: tuple[str, ...], entries: Entries, values: NDArray, fill: int | bool) -> NDArray:
        shape = tuple(self.sizes[dim] for dim in dims)
        check_size(math.prod(shape))
        grid = np.full(math.prod(shape), fill, values.dtype)
        grid[entries.flat(dims, shape)] = values
        return grid.reshape(shape)

    def constant(self, node: Node, entries: Entries) -> Floats:
        return self.evaluate(node, entries).constant

    def evaluate(self, node: Node, entries: Entries) -> Affine:
        self._checkpoint()
        match node:
            case Number(value):
                return Affine(np.repeat(literal(value) if self.is_exact else value, entries.count))
            case Name(name):
                if name in BY_LEVEL:
                    self._note(name, entries, tells_apart=True, is_by_number=True)
                elif name == "copy" and self._is_data(name):
                    self._note("bin", entries, tells_apart=True)
                elif name == "stock" and self._is_data(name) and self.is_exact:
                    self.stock_uses.append(StockUse(self.place, "bin", entries))
                return self._read(name, entries)
            case Operation(operator, (Name(first), Name(second))) if (
                operator in COMPARISONS and first in BY_LEVEL and second in BY_LEVEL
            ):
                # The order of two positions is the same, however many unused copies stand between them.
                sides = [self._read(first, entries), self._read(second, entries)]
                return _apply(operator, sides, self._arithmetic)
            case Operation(operator, operands):
                return _apply(
                    operator, [self.evaluate(operand, entries) for operand in operands], self._arithmetic
                )
            case Reduction():
                return self._reduce(node, entries)
            case At():
                return self._read_elsewhere(node, entries)
            case Called(subject, label) if subject in self.spec.dimensions:
                return Affine(entries.read(self.names[subject] == label, name_dims(subject)).astype(float))
            case Called(subject, label):
                dim = named_dimension(self.spec, node)
                return self._read_elsewhere(At(Called(dim, label), ((dim, Name(subject)),)), entries)

    def _is_data(self, name: str) -> bool:
        parameter = self.spec.parameters.get(name)
        return parameter is not None and parameter.expression is None and parameter.source is None

    def _note(
        self, dim: str, entries: Entries, tells_apart: bool = False, is_by_number: bool = False
    ) -> None:
        """Only in a compact model do positions stand for copies."""
        if self.is_exact and entries.count and "x" in self.spec.variables:
            kept = {name: at for name, at in entries.positions.items() if name in ("level", dim)}
            use = StockUse(self.place, dim, Entries(entries.count, kept), tells_apart, is_by_number)
            self.stock_uses.append(use)

    def _read(self, name: str, entries: Entries) -> Affine:
        if name in self.spec.dimensions:
            return Affine((entries.positions[name] + first_label(name)).astype(float))
        if name in self.spec.parameters:
            return Affine(entries.read(self.arrays[name], self.spec.parameters[name].dims))
        labels = entries.read(self.arrays[name], self.spec.variables[name].dims)
        present = np.flatnonzero(labels >= 0)
        return Affine(np.zeros(entries.count), (Terms(present, labels[present], np.ones(len(present))),))

    def _read_elsewhere(self, node: At, entries: Entries) -> Affine:
        targets = {dim: self._positions(position, dim, entries) for dim, position in node.positions}
        exists = np.flatnonzero(np.logical_and.reduce([target >= 0 for target in targets.values()]))
        moved = entries.moved(targets)
        for dim, position in node.positions:
            if dim in BY_LEVEL and not isinstance(position, Name):
                self._note(dim, moved, tells_apart=True, is_by_number=True)
        return self.evaluate(node.body, moved.take(exists)).summed_into(exists, entries.count)

    def _positions(self, node: Node, dim: str, entries: Entries) -> Ints:
        """-1 where the dimension has no such label."""
        # A name, as in `below`, only leads to another position and tells no copies apart.
        found = self._read(node.name, entries) if isinstance(node, Name) else self.evaluate(node, entries)
        values = found.constant.astype(float) - first_label(dim)
        if (values != np.floor(values)).any():
            raise ExpressionError(f"a position along {dim!r} is not a whole number")
        return np.where((values >= 0) & (values < self.sizes[dim]), values, -1).astype(np.int64)

    def _reduce(self, node: Reduction, entries: Entries) -> Affine:
        over = reduced_dims(self.spec, node)
        if node.by is None:
            inner, origin = self.select(over, node.where, entries)
        else:
            inner, origin = self._join(node.by, over, entries)
            if node.where is not None:
                kept = np.flatnonzero(self.constant(node.where, inner))
                inner, origin = inner.take(kept), origin[kept]
        body = self.evaluate(node.body, inner)
        if node.operator == "sum":
            if self.is_exact and (dims := set(over) & set(BY_LEVEL)):
                counted = inner.take(np.flatnonzero(body.constant != 0))
                if "level" not in inner_dims(self.spec, node):
                    counted = Entries(counted.count, {dim: counted.positions[dim] for dim in dims})
                for dim in dims:
                    self._note(dim, counted)
            return body.summed_into(origin, entries.count)
        extreme = np.zeros(entries.count, body.constant.dtype)  # of nothing, it is 0
        extreme[origin] = body.constant
        _ON_CONSTANTS[node.operator].at(extreme, origin, body.constant)
        return Affine(extreme)

    def _join(self, lookup: str, over: tuple[str, ...], entries: Entries) -> tuple[Entries, Ints]:
        """Pair each entry with the members of its group, by sorting: never all entries with all members."""
        parameter = self.spec.parameters[lookup]
        group = str(parameter.into)
        shared = tuple(dim for dim in parameter.dims if dim not in over)
        shape = tuple(self.sizes[dim] for dim in shared)
        members, _ = self.select(shared + over, None)
        target = self._positions(Name(lookup), group, members)
        keys = np.where(target < 0, -1, members.flat(shared, shape) * self.sizes[group] + target)
        order = np.argsort(keys, kind="stable")
        wanted = entries.flat(shared, shape) * self.sizes[group] + entries.positions[group]
        first = np.searchsorted(keys[order], wanted, "left")
        counts = np.searchsorted(keys[order], wanted, "right") - first
        check_size(int(counts.sum()))
        origin = np.repeat(np.arange(entries.count), counts)
        member = order[np.arange(len(origin)) + (first - np.cumsum(counts) + counts)[origin]]
        return entries.take(origin).moved({dim: members.positions[dim][member] for dim in over}), origin


def _conditions(where: Node | None) -> list[Node]:
    if isinstance(where, Operation) and where.operator == "and":
        return list(where.operands)
    return [] if where is None else [where]


def _apply(operator: str, operands: list[Affine], apply: Arithmetic) -> Affine:
    first, last = operands[0], operands[-1]
    match operator:
        case "+":
            return first.plus(last, apply)
        case "-":
            return first.plus(last.negated(), apply)
        case "negate":
            return first.negated()
        case "*" if last.terms:
            return last.scaled(np.multiply, first.constant, apply)
        case "*" | "/":
            return first.scaled(np.multiply if operator == "*" else np.divide, last.constant, apply)
    function = partial(apply, _ON_CONSTANTS[operator])
    values = (
        function(first.constant) if len(operands) == 1 else reduce(function, (o.constant for o in operands))
    )
    return Affine(values if values.dtype == object else values.astype(float))
