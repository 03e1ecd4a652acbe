"""The meaning of the language, on data of the caller's own."""

import linopy
import numpy as np
import pytest
import xarray as xr

from ccmlbp_linopy import InputError
from ccmlbp_linopy.modelling.building.builder import BuildStopped, build_model
from ccmlbp_linopy.modelling.language.loading import load_spec
from ccmlbp_linopy.solvers.interface import Options, Termination
from ccmlbp_linopy.solvers.matrix import to_matrix
from ccmlbp_linopy.solvers.run import solve_model

HEADER = """
dimensions: {arc: {}, node: {}, day: {}}
parameters:
  weight: {dims: [arc]}
  head: {dims: [arc], into: node}
  route: {dims: [day, arc], into: node}
  twice: {dims: [arc], expression: half * 4, where: weight > 1}
  half: {dims: [arc], expression: weight / 2}
variables:
  v: {dims: [arc], bounds: {upper: weight}}
objective: {expression: -sum(v)}
"""
DATA = xr.Dataset(
    {
        "weight": ("arc", [1, 2, 5]),
        "head": ("arc", [1, -1, 1]),
        "route": (("arc", "day"), [[0, 1], [0, 0], [1, -1]]),
    },
    coords={"node": [0, 1]},
)


@pytest.fixture
def build(spec_file):
    def with_constraint(expression, dims="", where="1", data=DATA, **more):
        text = (
            f"{HEADER}constraints:\n  row: {{dims: [{dims}], where: '{where}', expression: '{expression}'}}"
        )
        return build_model(load_spec(spec_file(text)), data, **more)

    return with_constraint


@pytest.mark.parametrize(
    ("expression", "dims", "where", "rows"),
    [
        ("sum(weight * v) <= 7", "", "1", [[1, 2, 5, 7]]),
        ("3 - v / 2 <= v * weight", "arc", "arc == 1", [[0, -2.5, 0, -3]]),
        ("sum(v + 1, over=arc, where=weight > 1) <= 7", "", "1", [[0, 1, 1, 5]]),
        ("sum(v, by=head) <= node", "node", "1", [[1, 0, 1, 1]]),
        ("sum(v, over=arc, by=head, where=arc > 0) <= 4", "node", "1", [[0, 0, 1, 4]]),
        ("sum(v, over=arc, by=route) <= day", "day, node", "node == 0", [[1, 1, 0, 0], [0, 1, 0, 1]]),
        ("sum(v, by=route) <= 9", "node", "1", [[1, 2, 0, 9], [1, 0, 1, 9]]),
        ("v <= at(v + 1, arc=arc + 1)", "arc", "arc != 1", [[1, -1, 0, 1], [0, 0, 1, 0]]),
        ("v <= at(node + 5, node=head)", "arc", "arc < 2", [[1, 0, 0, 6], [0, 1, 0, 0]]),
        ("v <= sum(v, over=arc)", "arc", "not arc", [[0, -1, -1, 0]]),
        ("sum(twice * v) <= max(weight, over=arc) - min(weight)", "", "1", [[0, 4, 10, 4]]),
        ("sum(v) <= max(-weight) + min(weight, where=weight > 9)", "", "1", [[1, 1, 1, -1]]),
        ("sum(ceil(half) * v) <= floor(max(2.5, 1))", "", "1", [[1, 1, 3, 2]]),
        ("v <= 1", "arc", "arc == 0 or weight >= 5", [[1, 0, 0, 1], [0, 0, 1, 1]]),
        ("v / arc <= 1", "arc", "arc > 1", [[0, 0, 0.5, 1]]),
    ],
)
def test_rows(build, expression, dims, where, rows):
    matrix = to_matrix(build(expression, dims, where))
    assert np.column_stack([matrix.rows.toarray(), matrix.row_upper]).tolist() == rows


@pytest.mark.filterwarnings("ignore:Variable .x. has absent slots")
def test_linopy_itself_drops_a_row_whose_terms_are_all_masked():
    model = linopy.Model()
    x = model.add_variables(coords={"i": [0, 1]}, name="x", mask=xr.DataArray([True, False], {"i": [0, 1]}))
    model.add_constraints(x.to_linexpr() == 1, freeze=True)
    assert model.matrices.A.shape[0] == 1


@pytest.mark.parametrize(
    "expression", ["sum(v, by=head) == 1", "sum(v, by=head) >= 1", "0 * sum(v) + node >= 1"]
)
def test_a_violated_row_without_terms_makes_the_model_infeasible(build, solver, expression):
    assert solve_model(build(expression, "node"), solver, Options()).termination is Termination.INFEASIBLE


def test_empty_dimensions(build):
    empty = DATA.isel(arc=slice(0, 0))
    assert solve_model(build("sum(v, by=head) <= 1", "node", data=empty), "highs", Options()).objective == 0
    outcome = solve_model(build("sum(v, by=head) >= 1", "node", data=empty), "highs", Options())
    assert outcome.termination is Termination.INFEASIBLE


def test_the_model_is_an_ordinary_linopy_model(build):
    model = build("sum(v) <= 7")
    model.solve("highs", io_api="direct", output_flag=False)
    assert model.objective.value == -7


@pytest.mark.parametrize(
    ("expression", "data", "message"),
    [
        ("sum(v / arc) <= 1", DATA, "constraints.row: a number in it is not finite"),
        ("at(v, arc=0.5) <= 1", DATA, "constraints.row: a position along 'arc' is not a whole number"),
        ("sum(v) <= 1", DATA.drop_vars("weight"), "parameters.weight: the data has no 'weight'"),
    ],
)
def test_mistakes_that_only_the_data_shows(build, expression, data, message):
    with pytest.raises(InputError, match=rf"mine.yaml, line \d+: {message}"):
        build(expression, data=data)


def test_building_can_be_stopped(build):
    with pytest.raises(BuildStopped):
        build("sum(v) <= 7", should_stop=lambda: True)
