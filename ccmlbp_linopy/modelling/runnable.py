"""Whether a spec can take an instance, and which data it gets."""

from dataclasses import replace

import numpy as np
import xarray as xr

from ccmlbp_linopy.modelling.arcflow import ArcFlowLayout
from ccmlbp_linopy.modelling.compact import CompactLayout
from ccmlbp_linopy.modelling.spec import Spec, check_runnable
from ccmlbp_linopy.problem.errors import UnsupportedError
from ccmlbp_linopy.problem.forest import Forest
from ccmlbp_linopy.problem.rules import CLASSES
from ccmlbp_linopy.problem.scaled import Scaled
from ccmlbp_linopy.solvers.matrix import Matrix


def lay_out(spec: Spec, scaled: Scaled, start: Forest | None = None) -> CompactLayout | ArcFlowLayout:
    check_runnable(spec)
    if scaled.classes_bind and "class_limit" not in spec.mentioned:
        remedy = "add `classes` to its `include`" if "x" in spec.variables else "use `auto` or `tight`"
        raise UnsupportedError(f"the model `{spec.name}` ignores the class limits of this instance; {remedy}")
    for rule in scaled.rules:
        if rule is not CLASSES:
            raise UnsupportedError(f"the model `{spec.name}` cannot take {rule.label}")
    return CompactLayout(scaled, start) if "x" in spec.variables else ArcFlowLayout(scaled)


def with_usual_axes(spec: Spec) -> Spec:
    """The layouts read `x` and `y` by position, but a spec may list their dimensions in any order."""
    usual = {"x": ("level", "item", "bin"), "y": ("level", "bin")}
    variables = {
        name: variable.model_copy(update={"dims": usual[name]}) if name in usual else variable
        for name, variable in spec.variables.items()
    }
    return replace(spec, variables=variables)


def check_objective(spec: Spec, data: xr.Dataset, matrix: Matrix) -> None:
    """The bound of any other objective says nothing about the cost."""
    cost = np.nan_to_num(matrix.by_column({"y": data["cost"].values}))
    if not np.allclose(matrix.cost, cost, rtol=1e-15, atol=0):
        raise UnsupportedError(
            f"the objective of the model `{spec.name}` is not the cost of the used bins, so its bound would "
            "prove nothing; minimise sum(cost * y, over=[level, bin])"
        )
