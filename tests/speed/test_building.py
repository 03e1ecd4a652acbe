import pytest

from ccmlbp_linopy.problem.generator import generate_instance
from ccmlbp_linopy.problem.scaling import scale
from ccmlbp_linopy.speed.building import build_from_spec
from ccmlbp_linopy.speed.plain_loops import build_from_lists, build_row_by_row


@pytest.mark.parametrize("loops", [build_from_lists, build_row_by_row])
def test_the_loops_build_the_same_model_as_the_spec(loops):
    def figures(highs):
        highs.run()
        return highs.getNumCol(), highs.getNumRow(), highs.getNumNz(), round(highs.getObjectiveValue())

    scaled = scale(generate_instance(6, 3, 100, 0, 1))
    assert figures(loops(scaled)) == figures(build_from_spec(scaled))
