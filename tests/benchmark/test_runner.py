import gzip
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.metadata import version

import pandas as pd
import pytest

from ccmlbp_linopy import InputError, read_instance
from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.problem.variants import VARIANTS
from ccmlbp_linopy.storage.schema import RESULTS
from ccmlbp_linopy.workers.jobs import Versions
from tests.runners import make_runner, solve_all, stored

ONE = [{"generate": {"items": 5, "levels": 2}}]
CUT = """
include: [standard]
constraints:
  cut: {description: A cut., dims: [level], expression: "sum(y, over=bin) >= %d"}
"""
HANDLED = """
include: [standard, inside]
parameters:
  fee: {dims: [unit], column: fee}
  clash: {dims: [unit, other], file: clashes.csv}
costs:
  handling: {expression: "sum(fee * inside, over=[level, unit, bin])"}
rules:
  keep_apart:
    dims: [level, unit, other, bin]
    where: clash and has_bin
    expression: inside + at(inside, unit=other) <= 1
"""


def test_rows_carry_their_provenance_and_inputs_are_stored(tmp_path, pool):
    runner = make_runner(tmp_path, pool, models=["standard", "flow"], seed=3)
    runner.solve(["standard", "flow"])
    rows = stored(tmp_path / "data")
    assert list(rows.columns) == RESULTS.names and len(rows) == 8
    optional = ["message", "variant", "problem", "root_bound", "catalogue", "start_hash", "keep_hash"]
    assert rows.drop(columns=optional).notna().all().all()
    assert set(zip(rows.status, rows.seed, rows.time_limit, rows.run_id, strict=True)) == {
        ("optimal", 3, 60, "run")
    }
    assert (rows.groupby("instance").objective.nunique() == 1).all()
    assert set(stored(tmp_path / "data", "packings").solve_id) == set(rows.solve_id)
    for case in runner.experiment.cases:
        (path,) = runner.store.folder("instances").glob(f"*{case.content_hash}*")
        assert read_instance(path) == case.instance


def test_only_what_is_missing_or_stale_is_solved_and_history_stays(tmp_path, pool):
    spec, file = tmp_path / "cut.yaml", tmp_path / "a.inst"
    spec.write_text(CUT % 0)
    file.write_text("1  1 2  3  5 6  5 6  10 20")

    def newly_solved(**keys):
        before = len(stored(tmp_path / "data")) if (tmp_path / "data").exists() else 0
        keys = {"instances": [*ONE, {"files": "*.inst"}], "models": ["standard", "cut.yaml"]} | keys
        assert len(solve_all(tmp_path, pool, **keys)) == 4
        new = stored(tmp_path / "data")[before:]
        return sorted(zip(new.instance.str[0], new.model, strict=True))

    assert len(newly_solved()) == 4
    assert newly_solved() == []
    spec.write_text("# Only a comment is new.\n" + CUT % 0)
    file.write_text(file.read_text().replace(" ", "\n"))
    assert newly_solved() == []
    spec.write_text(CUT % 1)
    assert newly_solved() == [("a", "cut"), ("n", "cut")]
    file.write_text("1  1 2  3  5 6  5 6  30 20")
    assert newly_solved() == [("a", "cut"), ("a", "standard")]
    assert len(newly_solved(time_limit=61)) == 4
    assert newly_solved() == []
    assert sorted(stored(tmp_path / "data").query("instance == 'a'").objective) == [10] * 3 + [20] * 4


def test_a_spec_s_own_data_is_hashed_and_its_problem_is_checked_apart(tmp_path, pool):
    (tmp_path / "handled.yaml").write_text(HANDLED)
    (tmp_path / "bins.csv").write_text("name,capacity,cost\nbox,2,10\n")
    keys = {"instances": [{"files": "a.csv", "bins": "bins.csv"}], "models": ["standard", "handled.yaml"]}

    def costs(fee, pair):
        (tmp_path / "a.csv").write_text(f"name,size,fee\ntea,1,{fee}\nsoap,1,0\nfoam,0,0\n")
        (tmp_path / "clashes.csv").write_text(f"unit,other\n{pair}\n")
        runner = make_runner(tmp_path, pool, **keys)
        runs = runner.solve(["standard", "handled"])
        assert runner.faults(runs) == [] and list(runs.problem.notna()) == [False, True]
        assert runs.problem[1] == runner.experiment.solves[1].problem
        return list(runs.objective), runs.problem[1]

    (first, problem), (dearer, same), (_, other) = (
        costs(1, "tea,soap"),
        costs(2, "tea,soap"),
        costs(2, "tea,foam"),
    )
    assert (first, dearer) == ([10, 21], [10, 22]) and problem == same != other
    assert list(stored(tmp_path / "data").model) == ["standard", "handled"] * 2 + ["handled"]

    (tmp_path / "a.csv").write_text("name,size\ntea,1\nfoam,0\n")
    with pytest.raises(InputError, match=r"mine\.yaml, line \d+: models: .*handled\.yaml, line \d+: .*'fee'"):
        make_runner(tmp_path, pool, **keys)


def test_variants_are_solved_stored_and_checked(tmp_path, pool):
    sources = [{"generate": {"items": 4, "levels": 2}, "variant": variant} for variant in VARIANTS]
    runner = make_runner(tmp_path, pool, instances=sources, models=["standard", "tight"])
    runs = runner.solve(["standard", "tight"])
    assert set(runs.status) == {"optimal"} and runs.problem.isna().all() and runner.faults(runs) == []
    assert list(runs.variant[::2]) == list(VARIANTS)
    for case in runner.experiment.cases:
        assert read_instance(runner.store.instance_path(case)) == case.instance


def test_a_version_a_seed_a_thread_count_or_a_setting_is_another_solve(tmp_path, pool):
    job = make_runner(tmp_path, pool).experiment.solves[0]
    versions = [replace(job.versions, **{key: "0"}) for key in ("package", "solver", "linopy")]
    changed = [
        replace(job, seed=1),
        replace(job, threads=2),
        replace(job, setting_name="other"),
        replace(job, options=(("presolve", "off"),)),
        *(replace(job, versions=one) for one in versions),
    ]
    assert len({one.input_hash for one in [job, *changed]}) == 8


def test_each_setting_is_solved_with_its_options_and_keeps_its_log(tmp_path, pool):
    bare = {"solver": "highs", "name": "bare", "options": {"presolve": "off"}}
    unnamed = {"solver": "highs", "options": {"mip_detect_symmetry": False}}
    runs = solve_all(tmp_path, pool, instances=ONE, solvers=["highs", bare, unnamed])
    assert list(runs.setting) == ["highs", "bare", "highs mip_detect_symmetry=false"]
    assert list(map(json.loads, runs.solver_options)) == [{}, bare["options"], unnamed["options"]]
    logs = [gzip.decompress((tmp_path / "data" / path).read_bytes()).decode() for path in runs.log_path]
    assert ["Presolving model" in log for log in logs] == [True, False, True]

    (auto,) = solve_all(tmp_path, pool, instances=ONE, models="auto", solvers=bare).itertuples()
    assert auto.status == "unsupported" and "takes no solver options" in auto.message


@pytest.mark.parametrize(("solver", "package"), [("scip", "pyscipopt"), ("gurobi", "gurobipy")])
def test_other_solvers_agree_and_record_their_version(tmp_path, pool, solver, package):
    pytest.importorskip(package)
    runs = solve_all(tmp_path, pool, instances=ONE, solvers=["highs", solver])
    assert list(runs.status) == ["optimal"] * 2 and runs.objective.nunique() == 1
    assert runs.solver_version[1] == version(package)


def test_a_new_seed_is_one_more_repeat_until_another_input_changes(tmp_path, pool):
    def seeds(**keys):
        return list(solve_all(tmp_path, pool, instances=ONE, **keys).seed)

    assert seeds(seed=[0, 1]) == [0, 1]
    assert seeds(seed=2) == seeds(seed=[0, 1, 2]) == [0, 1, 2]
    assert len(stored(tmp_path / "data")) == 3
    assert seeds(seed=2, time_limit=61) == [2]


def test_the_solves_of_a_damaged_packings_file_are_made_again_once_it_is_deleted(tmp_path, pool):
    first = solve_all(tmp_path, pool, instances=ONE)
    (path,) = (tmp_path / "data/packings/mine").iterdir()
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="delete it and its rows are made again"):
        solve_all(tmp_path, pool, instances=ONE)
    path.unlink()
    runner = make_runner(tmp_path, pool, instances=ONE)
    second = runner.solve(["standard"])
    assert len(second) == 1 and second.solve_id[0] != first.solve_id[0]
    assert runner.faults(second) == []


def test_a_worker_with_other_versions_solves_nothing(tmp_path, pool):
    job = replace(make_runner(tmp_path, pool).experiment.solves[0], versions=Versions("0", "0", "0"))
    [[(_, outcome)]] = pool.run([job])
    assert outcome.result.status == "error" and "install the same on both" in outcome.result.message


def test_two_runs_at_once_store_nothing_twice(tmp_path, pool):
    runners = [make_runner(tmp_path, pool, run_id=run_id) for run_id in "ab"]
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda runner: runner.solve(["standard"]), runners)
    assert list(first.solve_id) == list(second.solve_id) == list(stored(tmp_path / "data").solve_id)


def test_model_figures_are_measured_once(tmp_path, pool):
    runner = make_runner(tmp_path, pool, instances=ONE, models=["standard", "tight", "auto"])
    for _ in range(2):
        figures = runner.measure_models(["standard", "tight", "auto"]).set_index("model")
    (cost,) = runner.solve(["standard"]).objective
    assert len(stored(tmp_path / "data", "models")) == 2
    assert 0 < figures.lp_bound["standard"] <= figures.lp_bound["tight"] <= cost + 1e-6
    assert figures.n_constraints["standard"] < figures.n_constraints["tight"]


@pytest.mark.parametrize("kind", ["xlsx", "csv", "parquet"])
def test_order_tables_are_instances(tmp_path, pool, kind):
    items = pd.DataFrame({"name": ["<tea>", "0012"], "size": [0.1, 0.2], "quantity": [2, 2]})
    bins = pd.DataFrame({"name": ["box"], "capacity": [0.3], "cost": [1.15]})
    source = {"files": f"*.{kind}", "bins": f"bins.{kind}"}
    if kind == "xlsx":
        del source["bins"]
        with pd.ExcelWriter(tmp_path / "<order>.xlsx") as book:
            items.to_excel(book, sheet_name="items", index=False)
            bins.to_excel(book, sheet_name="bins", index=False)
        (tmp_path / "~$<order>.xlsx").write_text("Excel's lock")
    else:
        for name, frame in (("<order>", items), ("bins", bins)):
            getattr(frame, f"to_{kind}")(tmp_path / f"{name}.{kind}", index=False)
    runner = make_runner(tmp_path, pool, instances=[source])
    runs = runner.solve(["standard"])
    assert runs[["instance", "status", "objective", "n_items"]].values.tolist() == [
        ["<order>", "optimal", 2.3, 4]
    ]
    assert checks.unverified_packings(runner.store, runs, runner.experiment.cases) == []
