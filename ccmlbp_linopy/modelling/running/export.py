"""A spec's model of an instance as an LP or MPS file."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import highspy
import numpy as np

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.modelling.building.evaluate import first_label
from ccmlbp_linopy.modelling.language.spec import Spec
from ccmlbp_linopy.modelling.running.formulation import Formulation
from ccmlbp_linopy.modelling.running.solver_model import solver_model
from ccmlbp_linopy.problem.errors import InputError, UnsupportedError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.scaled import Ints
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.solvers.highs import load
from ccmlbp_linopy.solvers.interface import SolverError


def export_model(spec: Spec, instance: Instance, path: Path) -> tuple[int, int, int]:
    """Costs are in the user's units. Returns the numbers of variables, constraints and non-zeros."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the ending chooses the format, and must be .lp or .mps")
    written = solver_model(Formulation(spec, instance, scale(instance)), as_written=True)
    model = written.built.model
    matrix, unit = written.objective.matrix(step=1), written.cost_unit
    try:
        highs = load(replace(matrix, cost=matrix.cost * float(unit.numerator) / float(unit.denominator)))
    except SolverError as error:
        raise UnsupportedError(f"{error}; round the sizes to fewer digits") from None

    lp = highs.getLp()
    lp.offset_ = float(written.objective.offset * unit)
    lp.col_names_ = [
        label
        for name, variable in model.variables.items()
        for label in _names(name, variable.dims, variable.shape, np.flatnonzero(variable.labels.values >= 0))
    ]
    lp.row_names_ = [
        label
        for name, rows in model.constraints.items()
        for label in _names(name, rows.coord_dims, rows.shape, np.flatnonzero(rows.labels.values >= 0))
    ]
    highs.passModel(lp)
    # HiGHS takes the format from the ending, which a scratch file does not have.
    with atomic_write(path) as scratch, tempfile.TemporaryDirectory() as folder:
        file = Path(folder, f"model{path.suffix.lower()}")
        if highs.writeModel(str(file)) == highspy.HighsStatus.kError:
            raise InputError(f"{path}: HiGHS could not write the model")
        shutil.copyfile(file, scratch)
    return matrix.size


def _names(name: str, dims: tuple, shape: tuple[int, ...], places: Ints) -> Iterator[str]:
    """Such as x(1,0,3). The brackets also keep a name apart from the LP format's keywords."""
    if not dims:
        return (f"{name}()" for _ in places)
    axes = [
        (axis + first_label(dim)).tolist()
        for dim, axis in zip(dims, np.unravel_index(places, shape), strict=True)
    ]
    return (f"{name}({','.join(map(str, point))})" for point in zip(*axes, strict=True))
