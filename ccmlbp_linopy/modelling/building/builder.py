"""The one builder: any spec and its data, as a linopy model."""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, cast

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ccmlbp_linopy.modelling.building.evaluate import first_label
from ccmlbp_linopy.modelling.building.parameters import evaluating, evaluators
from ccmlbp_linopy.modelling.data.entries import Affine, Entries, StockUse, Terms
from ccmlbp_linopy.modelling.data.limits import LARGEST_COEFFICIENT, check_size
from ccmlbp_linopy.modelling.data.own_data import OwnData
from ccmlbp_linopy.modelling.exactness.exact_rows import ExactRows
from ccmlbp_linopy.modelling.language.arithmetic import exact_array
from ccmlbp_linopy.modelling.language.expression import MAX_NUMBER, ExpressionError, Operation, parse
from ccmlbp_linopy.modelling.language.schema import Constraint, Objective, Variable
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.solvers.interface import Floats
from ccmlbp_linopy.solvers.matrix import Matrix, to_matrix

_ZERO = "_zero"
_TOLERANCE = 1e-9

# xarray imports Dask, if it is installed, on first use. That half second is not part of any model's build.
xr.DataArray(0)


class BuildStopped(Exception):
    """`should_stop` asked for it."""


@dataclass(frozen=True)
class OwnParts:
    """The places of a spec's own parts, which are evaluated exactly, and the data for them."""

    places: Collection[str]
    data: xr.Dataset
    declared: OwnData
    as_written: bool = False  # whether rows with fine numbers go into the model too


@dataclass(frozen=True)
class BuiltModel:
    """`rules` are the spec's own rows. Those `held_back` are too fine for a solver, and not in the model."""

    model: linopy.Model
    matrix: Matrix
    rules: list[ExactRows]
    held_back: list[ExactRows]
    costs: list[ExactRows]
    rule_entries: dict[str, Entries]  # of each row of the rules, by place
    stock_uses: list[StockUse]
    parameters: dict[str, NDArray]  # each along its own `dims`


def build_model(
    spec: Spec, data: xr.Dataset, should_stop: Callable[[], bool] = lambda: False
) -> linopy.Model:
    """`data` holds each parameter that has no expression. Only positions count, not its coordinates.

    Raises `UnsupportedError` for a model too large to build.
    """
    return _Builder(spec, data, OwnParts((), data, OwnData({}, {}, {})), should_stop).model


def build(spec: Spec, data: xr.Dataset, own: OwnParts, should_stop: Callable[[], bool]) -> BuiltModel:
    builder = _Builder(spec, data, own, should_stop)
    matrix = to_matrix(builder.model)
    column_of = np.zeros(builder.n_labels + 1, np.int64)
    for name, columns in matrix.columns.items():
        column_of[builder.model.variables[name].labels.values] = columns
    rules, held_back, costs = (
        [replace(rows, column=column_of[rows.column]) for rows in found]
        for found in (builder.rules, builder.held_back, builder.costs)
    )
    arrays = builder.exact.arrays | builder.plain.arrays
    return BuiltModel(
        model=builder.model,
        matrix=matrix,
        rules=rules,
        held_back=held_back,
        costs=costs,
        rule_entries=builder.rule_entries,
        stock_uses=builder.exact.stock_uses,
        parameters={name: arrays[name] for name in spec.parameters if name in arrays},
    )


class _Builder:
    def __init__(self, spec: Spec, data: xr.Dataset, own: OwnParts, should_stop: Callable[[], bool]) -> None:
        def checkpoint() -> None:
            if should_stop():
                raise BuildStopped

        self.model = linopy.Model()
        self.rules: list[ExactRows] = []
        self.held_back: list[ExactRows] = []
        self.costs: list[ExactRows] = []
        self.n_labels = self._n_terms = 0
        self.rule_entries: dict[str, Entries] = {}
        self._own = own
        self.plain, self.exact = evaluators(spec, data, own.places, own.data, own.declared, checkpoint)
        self._evaluator = self.plain
        for name, variable in spec.variables.items():
            with self._at(f"variables.{name}"):
                self.add_variable(name, variable)
        for section in ("constraints", "rules"):
            for name, constraint in getattr(spec, section).items():
                with self._at(f"{section}.{name}"):
                    self.add_constraint(f"{section}.{name}", constraint)
        for name, cost in spec.costs.items():
            with evaluating(self.exact, f"costs.{name}"):
                total = self.exact.evaluate(parse(cost.expression), Entries())
                self.costs.append(_exact_rows(f"costs.{name}", total))
        if spec.objective is not None:
            with self._at("objective"):
                self.add_objective(spec.objective)

    def _at(self, place: str) -> AbstractContextManager[None]:
        self._evaluator = self.exact if place in self._own.places else self.plain
        return evaluating(self._evaluator, place)

    def add_variable(self, name: str, variable: Variable) -> None:
        entries = self._select(variable)
        lower, upper = (
            np.full(entries.count, default)
            if text is None
            else self._evaluator.constant(parse(text), entries).astype(float)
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
            xr.DataArray(self._evaluator.on_grid(variable.dims, entries, values, fill), coords)
            for values, fill in ((lower, 0), (upper, 0), (np.ones(entries.count, bool), False))
        )
        self.plain.arrays[name] = self.exact.arrays[name] = self._register(
            name,
            lower=lowers,
            upper=uppers,
            mask=mask,
            binary=variable.domain == "binary",
            integer=variable.domain == "integer",
        )

    def add_constraint(self, place: str, constraint: Constraint) -> None:
        comparison = cast(Operation, parse(constraint.expression))
        entries = self._select(constraint)
        rows = self._evaluator.evaluate(Operation("-", comparison.operands), entries)
        if self._evaluator.is_exact:
            exact = _exact_rows(place, rows.negated() if comparison.operator == ">=" else rows)
            exact = replace(exact, is_equation=comparison.operator == "==")
            self.rules.append(exact)
            self.rule_entries[place] = entries
            if _is_fine(exact) and not self._own.as_written:
                self.held_back.append(exact)
                return
            rows = rows.in_floats()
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
            places = entries.flat(constraint.dims, grid.shape)
            sign = comparison.operator.replace("==", "=")
            block = CSRConstraint(matrix, places, 0.0 - rows.constant, sign, grid, self.model)
            self.model.add_constraints(block, name=place.partition(".")[2], freeze=True)

    def add_objective(self, objective: Objective) -> None:
        total = self._evaluator.evaluate(parse(objective.expression), Entries()).in_floats()
        if total.constant[0] != 0:
            raise ExpressionError("it cannot have a constant term; put that under `costs`")
        row = self._matrix(total)
        terms = xr.Dataset({"coeffs": ("_term", row.data), "vars": ("_term", row.indices), "const": 0.0})
        self.model.add_objective(linopy.LinearExpression(terms, self.model))

    def _matrix(self, rows: Affine) -> csr_array:
        terms = rows.all_terms()
        _check_finite(terms.coefficient, rows.constant)
        shape = (len(rows.constant), max(1, self.n_labels))
        matrix = csr_array((terms.coefficient, (terms.entry, terms.label)), shape=shape)
        matrix.eliminate_zeros()
        return matrix

    def _zero(self) -> int:
        if _ZERO not in self.plain.arrays:
            self.plain.arrays[_ZERO] = self._register(_ZERO, lower=0.0, upper=0.0)
        return int(self.plain.arrays[_ZERO])

    def _register(self, name: str, **arguments: Any) -> NDArray:
        labels = self.model.add_variables(name=name, **arguments).labels.values
        self.n_labels += labels.size
        check_size(self.n_labels)
        return labels

    def _select(self, part: Variable | Constraint) -> Entries:
        return self._evaluator.select(part.dims, None if part.where is None else parse(part.where))[0]

    def _coords(self, dims: tuple[str, ...]) -> list[pd.Index]:
        sizes = self._evaluator.sizes
        return [pd.RangeIndex(first_label(dim), first_label(dim) + sizes[dim], name=dim) for dim in dims]


def _exact_rows(place: str, rows: Affine) -> ExactRows:
    terms = rows.all_terms()
    _check_finite(terms.coefficient.astype(float), rows.constant.astype(float))
    kept = np.flatnonzero(terms.coefficient != 0)
    numbers = (exact_array(rows.constant), exact_array(terms.coefficient[kept]))
    return ExactRows(place, numbers[0], terms.entry[kept], terms.label[kept], numbers[1])


def _is_fine(rows: ExactRows) -> bool:
    is_small = (
        rows.coefficient.dtype != object and abs(rows.coefficient).max(initial=0) <= LARGEST_COEFFICIENT
    )
    return not is_small or rows.constant.dtype == object


def _check_finite(*numbers: Floats) -> None:
    if not all(np.isfinite(some).all() for some in numbers):
        raise ExpressionError("a number in it is not finite; guard divisions by zero with `where`")
