"""`build_model`: a spec's model of an instance as an ordinary linopy model, in the order's own names."""

import math
from collections.abc import Sequence

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid
from numpy.typing import NDArray
from scipy.sparse import csr_array

from ccmlbp_linopy.modelling.building.labels import Labels
from ccmlbp_linopy.modelling.data.axes import NotAPacking, RefusedSolution
from ccmlbp_linopy.modelling.data.limits import check_size
from ccmlbp_linopy.modelling.language.checks import BY_LEVEL
from ccmlbp_linopy.modelling.language.loading import SpecReference, load_spec
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.modelling.running.solver_model import SolverModel, solver_model
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Packing, Positions
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.scaling import scale

_WHOLE_WITHIN = 1e-4


def build_model(instance: Instance, spec: SpecReference) -> "OpenModel":
    """The linopy model that `solve` would build, with its data, for you to relax, extend and solve.

    `spec` is a built-in model's name, the path of a YAML spec, or a dictionary with the keys of one.
    Raises `InputError` for a bad spec, and for one that cannot take the instance.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"give an Instance first, as `read_instance` returns, not {type(instance).__name__}")
    if isinstance(spec, str) and spec == "auto":
        raise InputError("`auto` is a method and not one model; build `tight` or `arcflow` instead")
    try:
        return OpenModel(
            solver_model(Formulation(load_spec(spec), instance, scale(instance)), as_written=True)
        )
    except UnsupportedError as error:
        raise InputError(str(error)) from None


class OpenModel:
    """`model` is a `linopy.Model`, and `data` an `xarray.Dataset` with the same coordinates.

    The objective, and `size`, `capacity` and `cost` in the data, are in the order's own units.
    """

    def __init__(self, source: SolverModel) -> None:
        self._source = source
        formulation = source.formulation
        self._labels = Labels(formulation.instance, formulation.encoding.axes, formulation.own_data.labels)
        self._label_of_column = np.zeros(len(source.built.matrix.cost), np.int64)
        self._entries: dict[str, tuple[Ints, ...]] = {}  # where each variable's columns stand in `model`
        self.model = linopy.Model()
        self._add_variables()
        self._add_constraints()
        self._add_objective()
        self.data = self._labelled_data()

    def packing(self) -> Packing:
        """The model's present solution. Raises `InputError` if it has none, or one that is no packing."""
        return self._forest().to_packing(self._source.formulation.instance)

    def positions(self) -> Positions:
        """One for each row of `packing()`; None where the parent is filled by size."""
        forest = self._forest()
        return forest.to_positions() or (None,) * sum(map(len, forest.kind))

    def _forest(self) -> Forest:
        matrix, formulation = self._source.built.matrix, self._source.formulation
        solution = np.full(len(matrix.cost), np.nan)
        if self.model.status == "ok":
            for name, entries in self._entries.items():
                columns = matrix.columns[name]
                solution[columns[columns >= 0]] = self.model.variables[name].solution.values[entries]
        if np.isnan(solution).any():
            raise InputError("the model has no solution at present; call `model.solve` first")
        if (abs(solution - np.rint(solution))[matrix.integral] > _WHOLE_WITHIN).any():
            raise InputError("the model's solution is fractional, and so is no packing; undo the relaxation")
        try:
            # Every bin that the objective pays for is listed, since an added row may ask for an empty one.
            return formulation.encoding.decode(matrix.by_name(solution), keep_empty=True)
        except (NotAPacking, RefusedSolution) as error:
            raise InputError(f"the model's solution is not a packing: {error}") from None

    def _add_variables(self) -> None:
        matrix = self._source.built.matrix
        for name, variable in self._source.built.model.variables.items():
            exists = matrix.columns[name] >= 0
            columns, dims = matrix.columns[name][exists], tuple(map(str, variable.dims))
            self._entries[name] = self._places(dims, exists)
            added = self.model.add_variables(
                name=name,
                lower=self._labelled(dims, exists, matrix.lower[columns], 0.0),
                upper=self._labelled(dims, exists, matrix.upper[columns], 0.0),
                mask=self._labelled(dims, exists, np.ones(len(columns), bool), False),
                binary=bool(variable.attrs["binary"]),
                integer=bool(variable.attrs["integer"]),
            )
            self._label_of_column[columns] = added.labels.values[self._entries[name]]

    def _add_constraints(self) -> None:
        matrix, first = self._source.built.matrix, 0
        signs, sides = matrix.one_sided("<=", ">=", "=")
        shape = (len(sides), int(self._label_of_column.max(initial=0)) + 1)
        terms = csr_array(
            (matrix.rows.data, self._label_of_column[matrix.rows.indices], matrix.rows.indptr), shape
        )
        for name, constraint in self._source.built.model.constraints.items():
            exists, dims = constraint.labels.values >= 0, tuple(map(str, constraint.coord_dims))
            grid = Grid.from_coords(self._coords(dims, exists.shape))
            places = (
                np.ravel_multi_index(self._places(dims, exists), grid.shape) if dims else np.zeros(1, int)
            )
            rows = first + np.argsort(places)
            block = CSRConstraint(
                terms[rows], np.sort(places), sides[rows], str(signs[first]), grid, self.model
            )
            self.model.add_constraints(block, name=name, freeze=True)
            first += len(rows)

    def _add_objective(self) -> None:
        objective, unit = self._source.objective, self._source.cost_unit
        labels = self._label_of_column[objective.columns].tolist()
        prices = [float(price * unit) for price in objective.prices]
        if objective.offset:  # linopy's objective has no constant
            labels.append(int(self.model.add_variables(lower=1, upper=1, name="_one").labels))
            prices.append(float(objective.offset * unit))
        terms = {
            "coeffs": ("_term", np.array(prices)),
            "vars": ("_term", np.array(labels, int)),
            "const": 0.0,
        }
        self.model.add_objective(linopy.LinearExpression(xr.Dataset(terms), self.model))

    def _labelled_data(self) -> xr.Dataset:
        """The instance's data and the spec's parameters, but no look-up of positions that have moved."""
        formulation = self._source.formulation
        spec, given = formulation.spec, formulation.data.data_vars
        arrays = {str(name): (tuple(map(str, array.dims)), array.values) for name, array in given.items()}
        arrays |= {
            name: (spec.parameters[name].dims, at) for name, at in self._source.built.parameters.items()
        }
        arrays |= self._in_user_units()
        look_ups = {
            name: part.into for name, part in {**load_spec("instance").parameters, **spec.parameters}.items()
        }
        data = {}
        for name, (dims, values) in arrays.items():
            if look_ups.get(name) not in BY_LEVEL:
                fill = -1 if look_ups.get(name) else 0
                data[name] = self._labelled(
                    dims, np.ones(values.shape, bool), values.astype(float).ravel(), fill
                )
        dataset = xr.Dataset(data)
        for mask in ("has_item", "has_bin"):
            dataset[mask] = dataset[mask] > 0
        names = self._labels.names.items()
        return dataset.assign_coords(
            {f"{dim}_name": (dim, found) for dim, found in names if dim in dataset.dims}
        )

    def _in_user_units(self) -> dict[str, tuple[tuple[str, ...], NDArray]]:
        instance, axes = self._source.formulation.instance, self._source.formulation.encoding.axes

        def column(rows: Sequence[object], name: str) -> NDArray:
            return np.array([float(getattr(row, name)) for row in rows])

        sizes = [column(instance.items, "size"), *(column(bins, "size") for bins in instance.levels)]
        arrays: dict[str, tuple[tuple[str, ...], NDArray]] = {}
        arrays["size"] = ("level", "item"), axes.of_objects(sizes, 0, float)
        for name in ("capacity", "cost"):
            arrays[name] = (
                ("level", "bin"),
                axes.of_bins([column(bins, name) for bins in instance.levels], 0, float),
            )
        return arrays

    def _labelled(self, dims: tuple[str, ...], exists: NDArray, values: NDArray, fill: float) -> xr.DataArray:
        """`values` are those of the entries that exist."""
        if not dims:
            return xr.DataArray(values[0] if exists else fill)
        coords = self._coords(dims, exists.shape)
        check_size(math.prod(map(len, coords)))
        array = np.full(tuple(map(len, coords)), fill, values.dtype)
        array[self._places(dims, exists)] = values
        return xr.DataArray(array, coords)

    def _coords(self, dims: tuple[str, ...], shape: tuple[int, ...]) -> list[pd.Index]:
        return [self._labels.index(dim, size) for dim, size in zip(dims, shape, strict=True)]

    def _places(self, dims: tuple[str, ...], exists: NDArray) -> tuple[Ints, ...]:
        return self._labels.places(dict(zip(dims, np.nonzero(exists), strict=True))) if dims else ()
