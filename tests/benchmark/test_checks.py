import pandas as pd
import pytest

from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.storage.store import Store
from tests.runners import make_runner

PLAIN = {"keep_hash": None, "pack_what_fits": False, "left_size": 0.0}


def test_real_results_pass_and_tampered_ones_fail(tmp_path, pool):
    runner = make_runner(tmp_path, pool, models=["standard", "tight"])
    runs, store, cases = runner.solve(["standard", "tight"]), runner.store, runner.experiment.cases
    assert checks.unverified_packings(store, runs, cases) == checks.contradictions(runs) == []
    assert checks.regressions(store, runs) == []

    packings = {row["solve_id"]: row for row in store.packings.read().to_pylist()}
    short = packings[runs.solve_id[0]]
    store.packings.append(short | {"solve_id": "short", "packing": short["packing"][1:]})
    runs.loc[0, "solve_id"], runs.loc[1, "solve_id"] = "short", "lost"
    runs.loc[2, "objective"] -= 1
    faults = checks.unverified_packings(store, runs, cases)
    assert len(faults) == 3
    for words in ("is packed 0 times", "its packing is not stored", "the packing costs"):
        assert any(words in fault.text for fault in faults)


def test_a_spec_whose_solutions_are_no_packings_fails_the_check(tmp_path, pool):
    (tmp_path / "wrong.yaml").write_text("include: [standard]\nconstraints:\n  capacity:\n")
    runner = make_runner(
        tmp_path,
        pool,
        instances=[{"generate": {"items": 5, "levels": 2}}],
        models=["wrong.yaml"],
        time_limit=0.5,
    )
    runs = runner.solve(["wrong"])
    errors = (runs.status == "error").sum()
    assert len(checks.unverified_packings(runner.store, runs, runner.experiment.cases)) == errors > 0


def test_a_bound_above_another_cost_and_a_false_infeasible_are_contradictions():
    runs = pd.DataFrame(
        [
            ("a", "a", "best", "feasible", 100, 90),
            ("a", "a", "high", "feasible", 120, 101),
            ("a", "a", "none", "infeasible", None, None),
            ("a", "a", "equal", "no_solution", None, 100),
            ("b", "b", "high", "optimal", 500, 500),
        ],
        columns=["instance", "instance_hash", "model", "status", "objective", "bound"],
    ).assign(setting="highs", problem=None, solve_id=list("vwxyz"), **PLAIN)
    assert [fault.text for fault in checks.contradictions(runs)] == [
        "a, high on highs: the bound is 101, but best on highs has a packing of cost 100",
        "a, none on highs: it is infeasible, but best on highs has a packing of cost 100",
    ]


def test_only_runs_of_one_problem_contradict_each_other_and_a_doubted_packing_refutes_nobody():
    runs = pd.DataFrame(
        [("plain", None, 100, 100), ("stricter", "p", 120, 120), ("wrong", "p", 130, 130)],
        columns=["model", "problem", "objective", "bound"],
    ).assign(
        instance="a", instance_hash="a", setting="highs", status="optimal", solve_id=list("xyz"), **PLAIN
    )
    assert [(fault.model, fault.refutes) for fault in checks.contradictions(runs)] == [("wrong", True)]
    assert [fault.refutes for fault in checks.contradictions(runs, doubted={"y"})] == [False]


def test_a_packing_that_leaves_more_or_keeps_no_plan_refutes_no_bound_but_leaving_less_refutes_a_proof():
    runs = pd.DataFrame(
        [
            ("full", "optimal", 100, 100, 2.0, None),
            ("lazy", "feasible", 50, None, 9.0, None),
            ("kept", "optimal", 120, 120, 2.0, "plan"),
            ("hasty", "optimal", 70, 70, 5.0, None),
        ],
        columns=["model", "status", "objective", "bound", "left_size", "keep_hash"],
    ).assign(instance="a", instance_hash="a", setting="highs", problem=None, pack_what_fits=True)
    faults = checks.contradictions(runs.assign(solve_id=runs.model))
    assert [fault.text for fault in faults] == ["a, hasty on highs: it leaves a size of 5, but 2 is possible"]


@pytest.mark.parametrize("differs", [{"seed": 1}, {"setting": "bare"}, {"problem": "p"}, {}])
def test_a_solve_is_compared_only_with_the_one_that_it_replaced(tmp_path, differs):
    store = Store(tmp_path, "mine")
    common = {"instance": "a", "instance_hash": "h", "model": "m", "setting": "highs", "seed": 0}
    store.results.append(common | proven(1), common | proven(9) | differs | {"solve_id": "new"})
    assert bool(checks.regressions(store, pd.DataFrame({"solve_id": ["new"]}))) == (not differs)


def proven(seconds):
    return {"status": "optimal", "objective": 100, "gap": 0, "wall_seconds": seconds}


def open_(gap):
    return {"status": "feasible", "objective": 100, "gap": gap, "wall_seconds": 10}


NOTHING = {"status": "no_solution", "wall_seconds": 10}


@pytest.mark.parametrize(
    ("before", "after", "fails"),
    [
        ([proven(1)], [proven(2.9)], False),
        ([proven(1)], [proven(3.1)], True),
        ([proven(9)], [open_(0.01)], False),
        ([proven(4)], [open_(0.01)], True),
        ([open_(0.10)], [open_(0.11)], False),
        ([open_(0.10)], [open_(0.15)], True),
        ([open_(0.9)], [NOTHING], True),
        ([NOTHING], [proven(9)], False),
        ([proven(1)], [{"status": "error", "wall_seconds": 0}], True),
        ([proven(1), proven(9)], [proven(9), proven(1)], False),
        ([proven(1)] * 20, [proven(9)] * 2 + [proven(1)] * 18, False),
        ([proven(1)] * 20, [proven(9)] * 3 + [proven(1)] * 17, True),
    ],
)
def test_a_refresh_fails_only_beyond_noise(tmp_path, before, after, fails):
    store = Store(tmp_path, "mine")
    for run_id, rows in (("old", before), ("new", after)):
        common = {"model": "m", "setting": "highs", "instance_hash": "h", "time_limit": 10, "run_id": run_id}
        store.results.append(
            *(common | row | {"instance": str(n), "solve_id": f"{run_id}{n}"} for n, row in enumerate(rows))
        )
    current = store.results.read().to_pandas().query("run_id == 'new'")
    assert bool(checks.regressions(store, current)) == fails
