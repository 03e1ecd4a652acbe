"""Evaluating expressions on all their points at once.

Only the points that a `where` lets through are ever listed, so the work follows the model's non-zeros and
not the product of its dimensions.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from ccmlbp_linopy.modelling.data.points import Affine, Floats, Points, Terms, check_size
from ccmlbp_linopy.modelling.language.arithmetic import Arithmetic, exactly, in_floats, literal
from ccmlbp_linopy.modelling.language.checks import free_dims, name_dims, named_dimension, reduced_dims
from ccmlbp_linopy.modelling.language.expression import (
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

    `names` has what each position of a dimension is called. An exact evaluator rounds nothing.
    """

    def __init__(
        self, spec: Spec, sizes: Mapping[str, int], checkpoint: Callable[[], None], is_exact: bool = False
    ) -> None:
        self.spec = spec
        self.sizes = sizes
        self.arrays: dict[str, NDArray] = {}
        self.names: dict[str, NDArray] = {}
        self.is_exact = is_exact
        self._arithmetic: Arithmetic = exactly if is_exact else in_floats
        self._checkpoint = checkpoint

    def select(
        self, dims: tuple[str, ...], where: Node | None, outer: Points | None = None
    ) -> tuple[Points, Ints]:
        """Extend each outer point along `dims` where the condition holds. Also returns which one it was."""
        outer = outer or Points()
        points = Points(outer.count, {dim: at for dim, at in outer.positions.items() if dim not in dims})
        origin = np.arange(points.count)
        is_conjunction = isinstance(where, Operation) and where.operator == "and"
        waiting = list(where.operands) if is_conjunction else [where] if where else []  # type: ignore[union-attr]
        for dim in (None, *dims):
            if dim is not None:
                size = self.sizes[dim]
                check_size(points.count * size)
                repeated = np.repeat(np.arange(points.count), size)
                points = points.take(repeated).moved({dim: np.tile(np.arange(size), points.count)})
                origin = origin[repeated]
            # Each condition is applied as soon as its dimensions are there.
            for condition in [c for c in waiting if free_dims(self.spec, c) <= points.positions.keys()]:
                waiting.remove(condition)
                kept = np.flatnonzero(self.constant(condition, points))
                if len(kept) < points.count:
                    points, origin = points.take(kept), origin[kept]
        return points, origin

    def on_grid(self, dims: tuple[str, ...], points: Points, values: NDArray, fill: int | bool) -> NDArray:
        shape = tuple(self.sizes[dim] for dim in dims)
        check_size(math.prod(shape))
        grid = np.full(math.prod(shape), fill, values.dtype)
        grid[points.flat(dims, shape)] = values
        return grid.reshape(shape)

    def constant(self, node: Node, points: Points) -> Floats:
        return self.evaluate(node, points).constant

    def evaluate(self, node: Node, points: Points) -> Affine:
        self._checkpoint()
        match node:
            case Number(value):
                return Affine(np.repeat(literal(value) if self.is_exact else value, points.count))
            case Name(name):
                return self._read(name, points)
            case Operation(operator, operands):
                return _apply(
                    operator, [self.evaluate(operand, points) for operand in operands], self._arithmetic
                )
            case Reduction():
                return self._reduce(node, points)
            case At():
                return self._read_elsewhere(node, points)
            case Called(subject, label) if subject in self.spec.dimensions:
                return Affine(points.read(self.names[subject] == label, name_dims(subject)).astype(float))
            case Called(subject, label):
                dim = named_dimension(self.spec, node)
                return self._read_elsewhere(At(Called(dim, label), ((dim, Name(subject)),)), points)

    def _read(self, name: str, points: Points) -> Affine:
        if name in self.spec.dimensions:
            return Affine((points.positions[name] + first_label(name)).astype(float))
        if name in self.spec.parameters:
            return Affine(points.read(self.arrays[name], self.spec.parameters[name].dims))
        labels = points.read(self.arrays[name], self.spec.variables[name].dims)
        present = np.flatnonzero(labels >= 0)
        return Affine(np.zeros(points.count), (Terms(present, labels[present], np.ones(len(present))),))

    def _read_elsewhere(self, node: At, points: Points) -> Affine:
        targets = {dim: self._positions(position, dim, points) for dim, position in node.positions}
        exists = np.flatnonzero(np.logical_and.reduce([target >= 0 for target in targets.values()]))
        return self.evaluate(node.body, points.moved(targets).take(exists)).summed_into(exists, points.count)

    def _positions(self, node: Node, dim: str, points: Points) -> Ints:
        """-1 where the dimension has no such label."""
        values = self.constant(node, points).astype(float) - first_label(dim)
        if (values != np.floor(values)).any():
            raise ExpressionError(f"a position along {dim!r} is not a whole number")
        return np.where((values >= 0) & (values < self.sizes[dim]), values, -1).astype(np.int64)

    def _reduce(self, node: Reduction, points: Points) -> Affine:
        over = reduced_dims(self.spec, node)
        if node.by is None:
            inner, origin = self.select(over, node.where, points)
        else:
            inner, origin = self._join(node.by, over, points)
            if node.where is not None:
                kept = np.flatnonzero(self.constant(node.where, inner))
                inner, origin = inner.take(kept), origin[kept]
        body = self.evaluate(node.body, inner)
        if node.operator == "sum":
            return body.summed_into(origin, points.count)
        extreme = np.zeros(points.count, body.constant.dtype)  # of nothing, it is 0
        extreme[origin] = body.constant
        _ON_CONSTANTS[node.operator].at(extreme, origin, body.constant)
        return Affine(extreme)

    def _join(self, lookup: str, over: tuple[str, ...], points: Points) -> tuple[Points, Ints]:
        """Pair each point with the members of its group, by sorting: never all points with all members."""
        parameter = self.spec.parameters[lookup]
        group = str(parameter.into)
        shared = tuple(dim for dim in parameter.dims if dim not in over)
        shape = tuple(self.sizes[dim] for dim in shared)
        members, _ = self.select(shared + over, None)
        target = self._positions(Name(lookup), group, members)
        keys = np.where(target < 0, -1, members.flat(shared, shape) * self.sizes[group] + target)
        order = np.argsort(keys, kind="stable")
        wanted = points.flat(shared, shape) * self.sizes[group] + points.positions[group]
        first = np.searchsorted(keys[order], wanted, "left")
        counts = np.searchsorted(keys[order], wanted, "right") - first
        check_size(int(counts.sum()))
        origin = np.repeat(np.arange(points.count), counts)
        member = order[np.arange(len(origin)) + (first - np.cumsum(counts) + counts)[origin]]
        return points.take(origin).moved({dim: members.positions[dim][member] for dim in over}), origin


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
