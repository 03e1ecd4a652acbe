import highspy
import pytest

from ccmlbp_linopy.cli.main import main


@pytest.fixture
def export(tmp_path):
    def run(out, model, size=4):
        items, bins = tmp_path / "items.csv", tmp_path / "bins.csv"
        items.write_text(f"name,size,quantity\na,{size},3\nb,1,1\n")
        bins.write_text("level,name,capacity,cost\n1,box,9,2.5\n2,van,20,10\n")
        return main(["export", str(items), "--bins", str(bins), "--model", model, "--out", str(out)])

    return run


def solved(path):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    return highs


@pytest.mark.parametrize("model", ["flow", "arcflow"])
@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_the_file_solves_to_the_optimum_in_the_users_units(export, tmp_path, model, ending):
    assert export(path := tmp_path / f"model.{ending}", model) == 0
    assert "y(1,0)" in path.read_text()
    assert solved(path).getObjectiveValue() == pytest.approx(15)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_cplex_reads_it_too(export, tmp_path, ending):
    cplex = pytest.importorskip("cplex")
    export(path := tmp_path / f"model.{ending}", "tight")
    with cplex.Cplex(str(path)) as problem:
        problem.solve()
        assert problem.solution.get_objective_value() == pytest.approx(15)


def test_an_item_that_fits_nowhere_is_still_infeasible(export, tmp_path):
    assert export(path := tmp_path / "model.lp", "tight", size=10) == 0
    assert solved(path).getModelStatus() == highspy.HighsModelStatus.kInfeasible


@pytest.mark.parametrize(("name", "model"), [("m.txt", "tight"), ("m.lp", "auto"), ("m.lp", "classes")])
def test_bad_usage_writes_nothing(export, tmp_path, name, model):
    assert export(tmp_path / name, model) == 2
    assert not (tmp_path / name).exists()
