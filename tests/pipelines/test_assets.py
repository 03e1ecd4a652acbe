"""What a run shows in Dagster, and what the launchpad can change about it."""

import dagster as dg
import pandas as pd
import pytest
from ccmlbp_pipelines import build_definitions
from ccmlbp_pipelines.catalogue import find_experiment
from ccmlbp_pipelines.definitions import experiment_definitions
from ccmlbp_pipelines.resources import Bench

from ccmlbp_linopy.storage.schema import RESULTS
from tests.runners import count_stored, stored, write_experiment

TWO = [{"generate": {"items": [4, 5], "levels": 2}}]


def materialise(definitions, assets, first=None, last=None, **config):
    """`first` and `last` are the ends of a range of models, and `config` is typed into the launchpad."""
    (job,) = definitions.jobs
    prefix = job.name.removeprefix("run_")
    ends = {"start": first, "end": last or first} if first else {}
    return definitions.resolve_job_def(job.name).execute_in_process(
        {"resources": {"bench": {"config": config}}} if config else None,
        asset_selection=[dg.AssetKey([prefix, name]) for name in assets.split()],
        tags={f"dagster/asset_partition_range_{end}": model for end, model in ends.items()},
        raise_on_error=False,
    )


def define(folder, **keys):
    return build_definitions(
        write_experiment(folder, **{"instances": TWO} | keys), folder / "data", workers=3
    )


def shown(run, asset):
    """The metadata of each partition."""
    events = [event for event in run.get_asset_materialization_events() if event.asset_key.path[-1] == asset]
    return {
        event.partition: {label: entry.value for label, entry in event.materialization.metadata.items()}
        for event in events
    }


def test_each_partition_shows_numbers_columns_and_rows_of_its_own(tmp_path):
    (tmp_path / "never.yaml").write_text(
        "include: [standard]\nrules:\n  none: {dims: [level, bin], where: has_bin, expression: y <= 0}"
    )
    definitions = define(tmp_path, models=["standard", "never.yaml", "flow"])
    run = materialise(definitions, "instances models results summaries", "standard", "never")
    rows, results = stored(tmp_path / "data"), shown(run, "results")
    assert set(results) == set(rows.model) == {"standard", "never"}
    for facts in results.values():
        assert [facts[label] for label in ("solves", "proofs", "dagster/row_count")] == [2, 2, 2]
        assert [column.name for column in facts["dagster/column_schema"].columns] == RESULTS.names
    standard = rows[rows.model == "standard"]
    assert [results["standard"][f"mean {label}"] for label in ("cost", "gap", "seconds")] == pytest.approx(
        [standard.objective.mean(), 0, standard.wall_seconds.mean()]
    )
    assert results["never"]["packed"] == 0 and "mean cost" not in results["never"]
    assert [facts["models"] for facts in shown(run, "models").values()] == [2, 2]
    (instances,), (summaries,) = shown(run, "instances").values(), shown(run, "summaries").values()
    assert instances["dagster/row_count"] == len(stored(tmp_path / "data", "instances"))
    assert summaries["solves"] == 4 and "mean cost" not in summaries, "the two state different problems"
    assert [check.passed for check in run.get_asset_check_evaluations()] == [True] * 3


def test_a_time_limit_in_the_launchpad_changes_nothing_else_and_a_worse_refresh_warns(
    tmp_path, pools_asked_for
):
    def failed_checks(**config):
        run = materialise(define(tmp_path), "results summaries", "standard", **config)
        return [check.check_name for check in run.get_asset_check_evaluations() if not check.passed]

    assert failed_checks() == []
    assert failed_checks(time_limit=1e-6) == ["no_worse_than_before"]
    assert list(stored(tmp_path / "data").time_limit) == [60, 60, 1e-6, 1e-6]
    assert pools_asked_for == [3, 3]


def test_a_launch_of_one_model_with_another_limit_keeps_the_others_and_tells_what_is_missing(tmp_path):
    definitions = define(tmp_path, models=["standard", "flow", "tight"])
    assert materialise(definitions, "models results", "standard", "flow").success
    run = materialise(definitions, "results summaries report", "flow", time_limit=30)
    outcomes = pd.read_parquet(tmp_path / "data/summaries/mine/outcomes.parquet")
    assert outcomes[["model", "time_limit", "runs"]].values.tolist() == [["standard", 60, 2], ["flow", 30, 2]]
    assert len(pd.read_parquet(tmp_path / "data/summaries/mine/relaxations.parquet")) == 2
    (omission,) = shown(run, "summaries")[None]["omissions"]
    page = (tmp_path / "data/reports/mine/index.html").read_text(encoding="utf-8")
    assert omission.startswith("tight lacks 2 of its 2 solves") and omission in page
    assert "Limits or machines differ" in page


def test_a_run_that_a_typo_asked_for_succeeds_if_the_typo_is_corrected_before_it_starts(tmp_path):
    with_typo = define(tmp_path, time_limt=5, schedule="0 3 * * *")
    (alarm,), (schedule,) = with_typo.sensors, with_typo.schedules
    requests = [alarm(), *schedule.evaluate_tick(dg.build_schedule_context()).run_requests]
    job = define(tmp_path).resolve_job_def("run_mine")
    for request in requests:
        assert job.execute_in_process(asset_selection=request.asset_selection, tags=request.tags).success
    assert count_stored(tmp_path / "data") == 0


def test_each_tick_of_a_schedule_can_add_a_seed_and_leaves_history(tmp_path):
    definitions = define(tmp_path, schedule="0 3 * * *", add_seed=True)
    schedule, job = definitions.resolve_schedule_def("refresh_mine"), definitions.resolve_job_def("run_mine")
    steps = [dg.AssetKey(["mine", name]) for name in ("results", "summaries")]
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        (request,) = schedule.evaluate_tick(dg.build_schedule_context(instance)).run_requests
    for _ in range(2):
        job.execute_in_process(request.run_config, tags=request.tags, asset_selection=steps)
    last = materialise(definitions, "results summaries", "standard")
    history = stored(tmp_path / "data", "history")
    assert history[["seeds", "solves", "solved_in_run"]].values.tolist() == [[2, 4, 4], [3, 6, 2], [3, 6, 0]]
    assert history.run_id.nunique() == 3 and history.run_id.iloc[-1] == last.run_id


@pytest.mark.parametrize("name", ["paper", "paper_clone"])
def test_a_click_alone_starts_no_experiment_that_takes_weeks(tmp_path, name):
    definitions = experiment_definitions(find_experiment(name), Bench.with_defaults(data_dir=str(tmp_path)))
    assert not definitions.sensors and not definitions.schedules
    for asset in ("instances", "results"):
        (failure,) = materialise(definitions, asset, "flow").get_step_failure_events()
        assert "57 days" in failure.step_failure_data.user_failure_data.description
    assert not any(tmp_path.iterdir())


def test_the_launchpad_can_allow_a_long_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    definitions = experiment_definitions(find_experiment("paper_clone"), Bench.with_defaults(data_dir="data"))
    (failure,) = materialise(definitions, "instances", allow_long_run=True).get_step_failure_events()
    assert "no file matches CCMLBP" in str(failure.step_failure_data.error)


def test_an_experiment_may_be_baselines_alone(tmp_path):
    (tmp_path / "mlbp_results.sum").write_text(
        "file\tobj\tdb\tttot\tbabn\toptgap\tstatus\nn0005_m01__000.out\t10\t10\t0.1\t0\tnan\tOptimal\n"
    )
    definitions = define(tmp_path, instances=[], baselines=["*.sum"])
    (report,) = shown(
        materialise(definitions, "instances models results summaries report"), "report"
    ).values()
    assert count_stored(tmp_path / "data") == 0
    assert list(stored(tmp_path / "data", "baselines").objective) == [10]
    assert report["report"] == (page := tmp_path / "data/reports/mine/index.html").as_uri() and page.is_file()
