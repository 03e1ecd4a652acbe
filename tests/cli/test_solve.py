import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from decimal import Decimal
from importlib.metadata import version

import pytest

from ccmlbp_linopy.cli.main import main
from tests.first_fit import EXAMPLES

KEYS = ["status", "objective", "bound", "gap", "nodes", "cpu_seconds", "wall_seconds", "message", "packing"]
SPEC = ["--model", "standard"]
COMMAND = [sys.executable, "-m", "ccmlbp_linopy", "solve"]


@pytest.fixture
def order(tmp_path):
    """Three boxes, as the classes cannot share; their cost has more digits than a float holds."""
    (tmp_path / "items.csv").write_text("name,size,class,quantity\n=Café,0.1,x,6\nb,0.1,y,1\n", "utf-8")
    (tmp_path / "bins.csv").write_text("name,capacity,cost,max_classes\nbox,0.3,1.100000000000000001,1\n")
    return [str(tmp_path / "items.csv"), "--bins", str(tmp_path / "bins.csv")]


def test_json_is_one_object_with_exact_numbers(order, capfd):
    started = time.perf_counter()
    assert main(["solve", *order, *SPEC, "--json"]) == 0
    result = json.loads(capfd.readouterr().out, parse_float=Decimal)
    assert list(result)[: len(KEYS)] == KEYS
    assert result["wall_seconds"] < result["total_seconds"] <= time.perf_counter() - started
    assert (result["status"], result["gap"], result["message"]) == ("optimal", 0, None)
    assert result["objective"] == result["bound"] == Decimal("3.300000000000000003")
    assert len(result["packing"]) == 10
    assert result["packing"][-1] == {
        "level": 1,
        "name": "box",
        "copy": 2,
        "parent": None,
        "parent_copy": None,
    }


def test_every_list_that_is_written_passes_verify(order, tmp_path, capfd):
    out = tmp_path / "new" / "out"
    assert main(["solve", *order, *SPEC, "--out", str(out)]) == 0
    printed, said = capfd.readouterr()
    assert "2 x box #1-2 (100% full): 3 x =Café" in printed
    assert [path.name in said for path in out.iterdir()] == [True] * 8
    for ending in ("csv", "xlsx", "parquet"):
        assert main(["verify", *order, str(out / f"packing.{ending}")]) == 0
        assert capfd.readouterr().out == "The packing is valid and costs 3.300000000000000003.\n"


def test_the_example_is_packed_by_the_default_model(tmp_path, capfd):
    example = str(EXAMPLES / "order.xlsx")
    assert main(["solve", example, "--time-limit", "1", "--json"]) == 0
    (tmp_path / "result.json").write_text(printed := capfd.readouterr().out)
    assert main(["verify", example, str(tmp_path / "result.json")]) == 0
    assert f"costs {json.loads(printed)['objective']:.2f}." in capfd.readouterr().out


def test_a_second_table_is_told_where_it_goes(capfd):
    for extra, has_hint in (("bins.csv", True), ("--fast", False)):
        with pytest.raises(SystemExit, match="2"):
            main(["solve", "items.csv", extra])
        assert ("goes after --bins" in capfd.readouterr().err) == has_hint


def test_the_version_is_the_packages(capfd):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capfd.readouterr().out == f"ccmlbp {version('ccmlbp-linopy')}\n"


def test_an_option_reaches_the_solver(order, tmp_path):
    def log(*options):
        assert main(["solve", *order, *SPEC, "--out", str(tmp_path), *options]) == 0
        return (tmp_path / "solver.log").read_text()

    assert "Presolving model" in log()
    assert "Presolving model" not in log("--option", "presolve=off")


def test_a_variant_is_solved_shown_and_verified(tmp_path, capfd):
    main(["generate", "--items", "4", "--levels", "1", "--variant", "windows", "--out", str(tmp_path)])
    named = [capfd.readouterr().out.split()[0], "--variant", "windows"]
    assert main(["solve", *named, *SPEC, "--out", str(tmp_path)]) == 0
    printed = capfd.readouterr().out
    assert "Rules: windows." in printed
    assert main(["verify", *named, str(tmp_path / "packing.csv")]) == 0
    assert f"Cost {int(capfd.readouterr().out.split()[-1].rstrip('.')):,}, proven optimal" in printed


def test_an_impossible_order_exits_1_with_the_reason(order, tmp_path, capfd):
    (tmp_path / "items.csv").write_text("name,size\nsofa,2\n")
    assert main(["solve", *order, *SPEC, "--json", "--out", str(tmp_path / "out")]) == 1
    result = json.loads(capfd.readouterr().out)
    assert (result["status"], result["objective"], result["packing"]) == ("infeasible", None, None)
    assert "'sofa' (size 2) fits no level 1 bin" in result["message"]
    assert {path.name for path in (tmp_path / "out").iterdir()} <= {"solver.log"}


def test_an_impossible_order_does_not_wait_for_the_compiler(order, tmp_path, capfd, monkeypatch):
    monkeypatch.setattr("ccmlbp_linopy.methods.auto.compile_kernels", lambda: pytest.fail("it compiled"))
    (tmp_path / "items.csv").write_text("name,size\nsofa,2\n")
    assert main(["solve", *order]) == 1
    assert "'sofa' (size 2) fits no level 1 bin" in capfd.readouterr().out


def test_a_noisy_crash_is_the_status_error(order, capfd, monkeypatch):
    def crash(*_, **__):
        os.write(1, b"a solver's banner\n")
        raise ZeroDivisionError("oh")

    monkeypatch.setattr("ccmlbp_linopy.solving.solve", crash)
    assert main(["solve", *order, "--json"]) == 1
    result = json.loads(capfd.readouterr().out)
    assert (result["status"], result["message"]) == ("error", "the solve crashed: ZeroDivisionError: oh")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--time-limit", "0"], "time limit"),
        (["--threads", "0"], "threads"),
        (["--model", "standrad"], "standrad"),
        ([*SPEC, "--option", "presolv=off"], "did you mean `presolve`"),
        ([*SPEC, "--option", "presolve=off", "--option", "presolve=on"], "keep one"),
        (["--option", "presolve=off"], "takes no solver options"),
        (["--variant", "windows"], "a variant is for .inst files"),
        (["--bins", "none.csv"], "none.csv: cannot be read"),
        (["--out", "items.csv"], "is a file, not a folder"),
        (["--bins", "packing.csv", "--out", "."], "would overwrite this input"),
    ],
)
def test_bad_usage_exits_2_with_one_message(order, tmp_path, capfd, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "packing.csv").write_text((tmp_path / "bins.csv").read_text())
    assert main(["solve", *order, "--json", *options]) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert cause in err


def test_a_small_order_needs_no_heavy_library_and_no_unicode_terminal(order):
    environment = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run([*COMMAND, *order], env=environment, capture_output=True, text=True, check=True)
    assert r"3 x =Caf\xe9" in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "ccmlbp_linopy.solving" in loaded
    assert loaded.isdisjoint({"dagster", "linopy", "pandas", "pyarrow", "openpyxl", "jinja2", "rich"})


def test_a_terminal_shows_progress_while_the_output_stays_json(order):
    terminal, device = pytest.importorskip("pty").openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(
        [*COMMAND, *order, "--json"], env=environment, stdout=subprocess.PIPE, stderr=device
    ) as process:
        os.close(device)
        shown = b""
        with suppress(OSError), os.fdopen(terminal, "rb", buffering=0) as screen:
            while chunk := screen.read(4096):
                shown += chunk
        assert json.load(process.stdout)["status"] == "optimal"
    assert b"cost 3.300000000000000003   bound 3.300000000000000003   gap 0.00%" in shown


@pytest.mark.usefixtures("solver_that_never_stops")
@pytest.mark.parametrize(("size", "status", "code"), [(0.1, "optimal", 0), (2, "infeasible", 1)])
def test_the_command_does_not_wait_for_a_solver_that_overran(order, tmp_path, size, status, code):
    (tmp_path / "items.csv").write_text(f"name,size\nsofa,{size}\n")
    done = subprocess.run([*COMMAND, *order, "--json"], capture_output=True, timeout=600, check=False)
    assert (json.loads(done.stdout)["status"], done.returncode) == (status, code)
