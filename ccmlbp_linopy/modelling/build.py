"""The one builder: any spec and its data, as a linopy model."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ccmlbp_linopy.modelling.checks import computed_parameters
from ccmlbp_linopy.modelling.evaluate import Evaluator, first_label
from ccmlbp_linopy.modelling.expression import MAX_NUMBER, ExpressionError, Operation, parse
from ccmlbp_linopy.modelling.formulation import Spec
from ccmlbp_linopy.modelling.points import Affine, Floats, Points, Terms, check_size
from ccmlbp_linopy.modelling.schema import Constraint, Objective, Parameter, Variable

_ZERO = "_zero"
_TOLERANCE = 1e-9

# xarray imports Dask, if it is installed, on first use. That half second is not part of any model's build.
xr.DataArray(0)


class BuildStopped(Exception):
    """`should_stop` asked for it."""


def build_model(
    spec: Spec, data: xr.Dataset, should_stop: Callable[[], bool] = lambda: False
) -> linopy.Model:
    """`data` holds each parameter that has no expression. Only positions count, not its coordinates.

    Raises `UnsupportedError` for a model too large to build.
    """

    def checkpoint() -> None:
        if should_stop():
            raise BuildStopped

    for dim in spec.dimensions:
        if dim not in data.sizes:
            raise spec.mistake(f"dimensions.{dim}", "the data has no such dimension")
    builder = _Builder(Evaluator(spec, {dim: data.sizes[dim] for dim in spec.dimensions}, checkpoint))
    for name, parameter in spec.parameters.items():
        if parameter.expression is None:
            with _blaming(spec, f"parameters.{name}"):
                builder.read_parameter(name, parameter, data)
    for name in computed_parameters(spec):
        with _blaming(spec, f"parameters.{name}"):
            builder.compute_parameter(name, spec.parameters[name])
    for name, variable in spec.variables.items():
        with _blaming(spec, f"variables.{name}"):
            builder.add_variable(name, variable)
    for name, constraint in spec.constraints.items():
        with _blaming(spec, f"constraints.{name}"):
            builder.add_constraint(name, constraint)
    if spec.objective is not None:
        with _blaming(spec, "objective"):
            builder.add_objective(spec.objective)
    return builder.model


@contextmanager
def _blaming(spec: Spec, place: str) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):
            yield
    except ExpressionError as error:
        raise spec.mistake(place, error) from None


class _Builder:
    def __init__(self, evaluator: Evaluator) -> None:
        self.model = linopy.Model()
        self._evaluator = evaluator
        self._n_labels = 0
        self._n_terms = 0

    def read_parameter(self, name: str, parameter: Parameter, data: xr.Dataset) -> None:
        if name not in data.variables or set(data.variables[name].dims) != set(parameter.dims):
            raise ExpressionError(f"the data has no {name!r} over [{', '.join(parameter.dims)}]")
        self._evaluator.arrays[name] = data.variables[name].transpose(*parameter.dims).values.astype(float)

    def compute_parameter(self, name: str, parameter: Parameter) -> None:
        points = self._select(parameter)
        values = self._evaluator.constant(parse(str(parameter.expression)), points)
        self._evaluator.arrays[name] = self._on_grid(
            parameter.dims, points, values, -1.0 if parameter.into else 0.0
        )

    def add_variable(self, name: str, variable: Variable) -> None:
        points = self._select(variable)
        lower, upper = (
            np.full(points.count, default) if text is None else self._evaluator.constant(parse(text), points)
            for text, default in ((variable.bounds.lower, -np.inf), (variable.bounds.upper, np.inf))
        )
        if not ((lower < MAX_NUMBER) & (upper > -MAX_NUMBER)).all():
            raise ExpressionError("a bound is not a usable number; is there a division by zero?")
        if variable.domain == "binary":
            lower, upper = (lower > 0).astype(float), (upper >= 1).astype(float)
        elif variable.domain == "integer":
            lower, upper = np.ceil(lower - _TOLERANCE), np.floor(upper + _TOLERANCE)
        coords = self._coords(variable.dims)
        lowers, uppers, mask = (
            xr.DataArray(self._on_grid(variable.dims, points, values, fill), coords)
            for values, fill in ((lower, 0.0), (upper, 0.0), (np.ones(points.count, bool), False))
        )
        self._evaluator.arrays[name] = self._register(
            name,
            lower=lowers,
            upper=uppers,
            mask=mask,
            binary=variable.domain == "binary",
            integer=variable.domain == "integer",
        )

    def add_constraint(self, name: str, constraint: Constraint) -> None:
        comparison = cast(Operation, parse(constraint.expression))
        points = self._select(constraint)
        rows = self._evaluator.evaluate(Operation("-", comparison.operands), points)
        matrix = self._matrix(rows)

        # linopy drops a row that has no terms, even `0 == 1`. Such a row gets a variable fixed at 0.
        excess = {"<=": rows.constant, ">=": -rows.constant, "==": abs(rows.constant)}[comparison.operator]
        if len(lost := np.flatnonzero((np.diff(matrix.indptr) == 0) & (excess > _TOLERANCE))):
            stand_in = Terms(lost, np.full(len(lost), self._zero()), np.ones(len(lost)))
            matrix = self._matrix(Affine(rows.constant, (*rows.terms, stand_in)))
        self._n_terms += matrix.nnz
        check_size(self._n_terms)
        if matrix.nnz:
            grid = Grid.from_coords(self._coords(constraint.dims))
            places = points.flat(constraint.dims, grid.shape)
            sign = comparison.operator.replace("==", "=")
            block = CSRConstraint(matrix, places, 0.0 - rows.constant, sign, grid, self.model)
            self.model.add_constraints(block, name=name, freeze=True)

    def add_objective(self, objective: Objective) -> None:
        total = self._evaluator.evaluate(parse(objective.expression), Points())
        if total.constant[0] != 0:
            raise ExpressionError("it cannot have a constant term")
        row = self._matrix(total)
        terms = xr.Dataset({"coeffs": ("_term", row.data), "vars": ("_term", row.indices), "const": 0.0})
        self.model.add_objective(linopy.LinearExpression(terms, self.model))

    def _matrix(self, rows: Affine) -> csr_array:
        terms = rows.all_terms()
        if not (np.isfinite(terms.coefficient).all() and np.isfinite(rows.constant).all()):
            raise ExpressionError("a number in it is not finite; guard divisions by zero with `where`")
        shape = (len(rows.constant), max(1, self._n_labels))
        matrix = csr_array((terms.coefficient, (terms.point, terms.label)), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _zero(self) -> int:
        if _ZERO not in self._evaluator.arrays:
            self._evaluator.arrays[_ZERO] = self._register(_ZERO, lower=0.0, upper=0.0)
        return int(self._evaluator.arrays[_ZERO])

    def _register(self, name: str, **arguments: Any) -> NDArray:
        labels = self.model.add_variables(name=name, **arguments).labels.values
        self._n_labels += labels.size
        check_size(self._n_labels)
        return labels

    def _select(self, part: Parameter | Variable | Constraint) -> Points:
        return self._evaluator.select(part.dims, None if part.where is None else parse(part.where))[0]

    def _coords(self, dims: tuple[str, ...]) -> list[pd.Index]:
        sizes = self._evaluator.sizes
        return [pd.RangeIndex(first_label(dim), first_label(dim) + sizes[dim], name=dim) for dim in dims]

    def _on_grid(self, dims: tuple[str, ...], points: Points, values: NDArray, fill: float) -> Floats:
        shape = tuple(self._evaluator.sizes[dim] for dim in dims)
        check_size(math.prod(shape))
        grid = np.full(math.prod(shape), fill)
        grid[points.flat(dims, shape)] = values
        return grid.reshape(shape)
