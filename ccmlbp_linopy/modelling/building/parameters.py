"""Reading and computing a spec's parameters: in floats for the built-in parts, and exactly for its own."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager

import numpy as np
import xarray as xr

from ccmlbp_linopy.modelling.building.evaluate import Evaluator
from ccmlbp_linopy.modelling.data.own_data import OwnData
from ccmlbp_linopy.modelling.language.arithmetic import exact_array
from ccmlbp_linopy.modelling.language.checks import computed_parameters
from ccmlbp_linopy.modelling.language.expression import ExpressionError, parse
from ccmlbp_linopy.modelling.language.spec import Spec


def evaluators(
    spec: Spec,
    data: xr.Dataset,
    own: Collection[str],
    exact_data: xr.Dataset,
    declared: OwnData,
    checkpoint: Callable[[], None],
) -> tuple[Evaluator, Evaluator]:
    """The plain one and the exact one, each with the parameters that it needs. `own` has places."""
    sizes = {str(dim): size for dim, size in data.sizes.items()}
    sizes |= {dim: len(labels) for dim, labels in declared.labels.items()}
    for dim in spec.dimensions:
        if dim not in sizes:
            raise spec.mistake(f"dimensions.{dim}", "the data has no such dimension")
    plain, exact = (Evaluator(spec, sizes, checkpoint, is_exact) for is_exact in (False, True))
    _fill(plain, {name for name in spec.parameters if f"parameters.{name}" not in own}, data)
    exact.names, exact.arrays = declared.names, dict(declared.arrays)
    exact_parts = [part for place, part in spec.components() if place in own or place.startswith("costs.")]
    _fill(exact, (spec.reach(exact_parts) & spec.parameters.keys()) - exact.arrays.keys(), exact_data)
    return plain, exact


@contextmanager
def evaluating(evaluator: Evaluator, place: str) -> Iterator[None]:
    """A mistake in an expression becomes an error that names this place."""
    evaluator.place = place
    try:
        with np.errstate(all="ignore"):
            yield
    except ExpressionError as error:
        raise evaluator.spec.mistake(place, error) from None


def _fill(evaluator: Evaluator, names: set[str], data: xr.Dataset) -> None:
    spec = evaluator.spec
    for name, parameter in spec.parameters.items():
        if name in names and parameter.expression is None:
            if name not in data.variables or set(data.variables[name].dims) != set(parameter.dims):
                raise spec.mistake(
                    f"parameters.{name}", f"the data has no {name!r} over [{', '.join(parameter.dims)}]"
                )
            values = data.variables[name].transpose(*parameter.dims).values
            evaluator.arrays[name] = exact_array(values) if evaluator.is_exact else values.astype(float)
    for name in filter(names.__contains__, computed_parameters(spec)):
        parameter = spec.parameters[name]
        with evaluating(evaluator, f"parameters.{name}"):
            entries, _ = evaluator.select(
                parameter.dims, None if parameter.where is None else parse(parameter.where)
            )
            values = evaluator.constant(parse(str(parameter.expression)), entries)
            evaluator.arrays[name] = evaluator.on_grid(
                parameter.dims, entries, values, -1 if parameter.into else 0
            )
