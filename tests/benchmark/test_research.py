"""Functions, parameters, tags and history, through real workers."""

import json

import duckdb
import polars as pl
import pytest
import yaml

from ccmlbp_linopy import InputError
from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.modelling.language.loading import load_spec
from tests.runners import blocks, make_runner, solve_all, stored, write_experiment

ONE = [{"generate": {"items": 4, "levels": 1}}]
FUNCTION = {"python": "mine.py:pack"}
ALONE = """\
from ccmlbp_linopy import Placement
from helper import BIN

def pack(instance, time_limit, seed, spare=0):
    for copy in range(2 + spare):
        yield Placement(1, BIN, copy, None, None)
    yield from (Placement(0, "tea", copy, BIN, copy) for copy in range(2))
"""


def finish(runner):
    runner.solve(runner.experiment.model_names)
    return runner.store_summaries()


@pytest.fixture
def order(tmp_path):
    (tmp_path / "a.csv").write_text("name,size,quantity\ntea,1,2\n")
    (tmp_path / "bins.csv").write_text("name,capacity,cost\nbox,2,3\ncrate,9,5\n")
    (tmp_path / "mine.py").write_text(ALONE)
    (tmp_path / "helper.py").write_text("BIN = 'box'")
    return {"files": "a.csv", "bins": "bins.csv"}


def test_a_function_is_one_series_whatever_the_solvers_and_is_stale_when_a_file_changes(
    tmp_path, pool, order
):
    keys = {
        "instances": [order],
        "models": [FUNCTION],
        "solvers": ["highs", {"solver": "highs", "name": "b"}],
    }
    for _ in range(2):
        solve_all(tmp_path, pool, **keys)
    (tmp_path / "helper.py").write_text("BIN = 'crate'")
    _, faults = finish(make_runner(tmp_path, pool, **keys))
    rows = stored(tmp_path / "data")
    assert rows[["model", "solver", "status", "objective"]].values.tolist() == [
        ["pack", "python", "feasible", 6],
        ["pack", "python", "feasible", 10],
    ]
    assert rows.bound.isna().all() and [fault.check for fault in faults] == ["no_worse_than_before"]
    texts = stored(tmp_path / "data", "specs").set_index("spec_hash").text[rows.spec_hash]
    assert ["'crate'" in text for text in texts] == [False, True]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def pack(*_):\n    while True: pass", "hung past its limit"),
        ("def pack(*_):\n    kept = b'x' * 900 * 2**20\n    while kept: pass", "memory cap"),
        ("import os\ndef pack(*_): os._exit(3)", "exit code 3"),
        ("import no_such_library\ndef pack(*_): pass", "mine.py, line 1: ModuleNotFoundError"),
    ],
    ids=["time", "memory", "exit", "import"],
)
def test_a_function_that_misbehaves_leaves_an_error_row(tmp_path, pool, code, words):
    (tmp_path / "mine.py").write_text(code)
    limit = 60 if "memory" in words else 0.01
    runs = solve_all(tmp_path, pool, instances=ONE, models=[FUNCTION], time_limit=limit, memory_limit_mb=800)
    assert runs.status.item() == "error" and words in runs.message.item()


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("x = 1\ndef pack(:", r"mine\.py, line 2"),
        ("raise SystemExit\ndef packs(): pass", "did you mean 'packs'"),
    ],
)
def test_a_mistake_in_its_file_is_found_without_running_it(tmp_path, code, message):
    (tmp_path / "mine.py").write_text(code)
    with pytest.raises(InputError, match=message):
        load_experiment(write_experiment(tmp_path, models=[FUNCTION])).validate()


def test_functions_are_ranked_by_cost_and_take_parameters(tmp_path, pool, order):
    models = [FUNCTION | {"parameters": {"spare": [10, 2, 0]}}, "standard"]
    tables, _ = finish(make_runner(tmp_path, pool, instances=[order], models=models))
    ranking = tables["comparison"].sort_values("rank")
    assert list(ranking.series) == ["MLBP", "pack spare=0", "pack spare=2", "pack spare=10"]
    assert tables["factors"][["factor", "value", "label", "mean_objective"]].values.tolist() == [
        ["spare", "0", "pack", 6],
        ["spare", "2", "pack", 12],
        ["spare", "10", "pack", 36],
    ]
    assert list(tables["factors"].mean_excess) == pytest.approx([1 - 3 / 6, 1 - 3 / 12, 1 - 3 / 36])


def test_a_new_tag_reaches_the_stored_rows_without_a_new_solve(tmp_path, pool, order):
    finish(make_runner(tmp_path, pool, instances=[order, *ONE]))
    tagged = [order | {"tags": {"family": "real"}}, order | {"tags": {"week": 3}}, *ONE]
    tables, _ = finish(make_runner(tmp_path, pool, instances=tagged))
    assert list(map(json.loads, stored(tmp_path / "data").tags)) == [{"family": "real", "week": 3}, {}]
    assert tables["factors"][["factor", "value", "instances"]].values.tolist() == [
        ["family", "real", 1],
        ["family", "(none)", 1],
        ["week", "3", 1],
        ["week", "(none)", 1],
    ]


def test_history_has_a_row_for_each_run_and_series_and_says_what_changed(tmp_path, pool):
    def run(run_id, **keys):
        keys = {"instances": ONE, "models": ["own.yaml", "flow"]} | keys
        finish(make_runner(tmp_path, pool, run_id, **keys))

    (tmp_path / "own.yaml").write_text("include: [standard]")
    for run_id in "aab":
        run(run_id)
    (tmp_path / "own.yaml").write_text("include: [tight]")
    run("c")
    run("d", time_limit=30, instances=[{"generate": {"items": [4, 5], "levels": 1}}])
    history = pl.read_parquet(tmp_path / "data/history/**/*.parquet")
    both = "the instances; the time limit, from 60 s to 30 s"
    assert history.select("run_id", "model", "proven", "solved_in_run", "changed").rows() == [
        *(("a", "own", 1, 1, None), ("a", "flow", 1, 1, None)),
        *(("b", "own", 1, 0, None), ("b", "flow", 1, 0, None)),
        *(("c", "own", 1, 1, "the spec"), ("c", "flow", 1, 0, None)),
        *(("d", "own", 2, 2, both), ("d", "flow", 2, 2, both)),
    ]
    specs = stored(tmp_path / "data", "specs")
    assert list(specs.model) == ["own", "flow", "own"]
    (tmp_path / "first.yaml").write_text(specs.text[0], encoding="utf-8")
    assert load_spec(tmp_path / "first.yaml").content_hash == history["spec_hash"][0]


def test_history_marks_a_new_release_and_a_new_solver(tmp_path, pool):
    finish(runner := make_runner(tmp_path, pool, instances=ONE))
    (row,) = runner.store.history.read().to_pylist()
    runner.store.history.append(row | {"run_id": "old", "package_version": "0.9", "solver_version": "0.1"})
    finish(make_runner(tmp_path, pool, "next", instances=ONE))
    assert stored(tmp_path / "data", "history").changed.iloc[-1] == (
        f"the release, from 0.9 to {row['package_version']}; HiGHS, from 0.1 to {row['solver_version']}"
    )


def test_the_manual_s_study_runs_and_its_queries_find_rows(tmp_path, pool, monkeypatch, capsys):
    study, spec = blocks("research", "yaml")[:2]
    function, *programs = blocks("research", "python")
    (tmp_path / "fewest.yaml").write_text(spec)
    (tmp_path / "mine.py").write_text(function)
    runner = make_runner(tmp_path, pool, **yaml.safe_load(study))
    _, faults = finish(runner)
    rows = stored(tmp_path / "data")
    assert faults == [] and rows.objective.notna().all()
    assert set(rows.model) == {"tight", "fewest share=0.5", "fewest share=1", "ffd"}
    assert rows[rows.base_model == "fewest"].spec_hash.nunique() == 2
    with runner.tables() as tables:
        page = write_report(tmp_path / "report", "study", *tables).read_text(encoding="utf-8")
    assert "ffd gives no bound" in page and "By the tag family" in page and "By the parameter share" in page
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    for query in blocks("research", "sql"):
        assert duckdb.sql(query).fetchall()
    for program in programs:
        exec(program, {})
        assert capsys.readouterr().out
