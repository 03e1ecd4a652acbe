import pytest

from ccmlbp_linopy import read_instance
from ccmlbp_linopy.cli.main import main
from ccmlbp_linopy.problem.generator import class_percent_of, generate_instance


def test_the_files_are_the_instances_that_an_experiment_generates(tmp_path, capsys):
    flags = "--items 5 10 --levels 2 --class-percent 0 50 --per-group 2 --seed 3 --out"
    assert main(["generate", *flags.split(), str(tmp_path / "new")]) == 0
    assert len(capsys.readouterr().out.splitlines()) == len(list(tmp_path.glob("new/*.inst"))) == 8
    instance = read_instance(tmp_path / "new" / "n0010_m02_q050_s3__001.inst")
    assert instance == generate_instance(10, 2, 50, 1, 3) and class_percent_of(instance) == 50


def test_what_an_inst_file_cannot_hold_is_written_as_parquet(tmp_path):
    flags = "--items 5 --levels 2 --weights 1 9 --dimensions 10 30 --out"
    assert main(["generate", *flags.split(), str(tmp_path)]) == 0
    (path,) = tmp_path.glob("*.parquet")
    assert read_instance(path) == generate_instance(5, 2, weights=(1, 9), dimensions=(10, 30))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--items 0", "--items should be greater than or equal to 1, not 0"),
        ("--items 5 --class-percent 101", "--class-percent should be less than or equal to 100"),
        ("--items 5 --sizes 9 3", "sizes must be two whole numbers"),
        ("--items 5 6 --per-group 100000", "200,000 instances are over the limit"),
    ],
)
def test_an_absurd_grid_is_refused(tmp_path, capsys, flags, message):
    assert main(["generate", "--levels", "2", *flags.split(), "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err and not any(tmp_path.iterdir())
