import importlib
import shutil
import tomllib
from pathlib import Path

import dagster as dg
import pytest
import yaml
from ccmlbp_pipelines import build_definitions, ui
from ccmlbp_pipelines.automation import input_sensor
from ccmlbp_pipelines.catalogue import BUILT_IN, find_experiment
from ccmlbp_pipelines.definitions import all_definitions
from ccmlbp_pipelines.resources import Bench

from ccmlbp_linopy import InputError
from ccmlbp_linopy.experiments.experiment import load_experiment
from ccmlbp_linopy.modelling.language.loading import built_in_specs, load_spec
from tests.runners import blocks, write_experiment

CHECKOUT = Path(__file__).parents[2]


def test_users_experiments_load_beside_the_built_in_ones(tmp_path):
    write_experiment(tmp_path, "größe (2)", schedule="0 3 * * *")
    write_experiment(tmp_path, "quick", models=["flow"])
    write_experiment(tmp_path, "config", instances=[], baselines=["*.sum"])
    write_experiment(tmp_path, "misspelt", time_limt=1)
    write_experiment(tmp_path, "odd", models=["a|b...c.yaml"])
    shutil.copy(tmp_path / "config.yaml", tmp_path / "copy.yml")
    definitions = all_definitions(tmp_path, Bench(data_dir=str(tmp_path)))
    dg.Definitions.validate_loadable(definitions)

    jobs = {job.name for job in definitions.jobs}
    assert len(jobs) == 5 + len(list(BUILT_IN.glob("*.yaml")))
    assert {"run_quick", "run_paper", "run_paper_clone", "run_config", "run_misspelt"} < jobs
    assert definitions.resolve_job_def("run_quick").partitions_def.get_partition_keys() == ["flow"]
    assert [schedule.cron_schedule for schedule in definitions.schedules] == ["0 3 * * *"]
    specs = definitions.resolve_all_asset_specs()
    problems = " ".join(spec.metadata["problem"].value for spec in specs if "problem" in spec.metadata)
    for words in (
        "did you mean 'time_limit'",
        "config.yaml is called 'config' too",
        "models: Dagster cannot",
    ):
        assert words in problems


def test_an_installed_package_uses_the_same_workspace_as_a_checkout():
    assert yaml.safe_load(ui._WORKSPACE) == yaml.safe_load((CHECKOUT / "workspace.yaml").read_text())


def test_quick_has_every_built_in_model():
    runnable = {name for name in built_in_specs() if not load_spec(name).fragment}
    assert set(find_experiment("quick").model_names) == {"auto"} | {
        name for name in runnable if not name.startswith("selection")
    }


def test_quick_solves_for_a_minute_at_most():
    quick = find_experiment("quick")
    assert len(quick.solves) * quick.settings.time_limit <= 60


def test_paper_is_the_whole_grid_of_the_thesis():
    settings = find_experiment("paper").settings
    assert (settings.instances[0].generate.size, settings.time_limit) == (550 + 2200, 900)


def test_paper_clone_reads_a_clone_in_the_current_folder(thesis, tmp_path, monkeypatch):
    (instances := tmp_path / "CCMLBP/MLBP/inst").mkdir(parents=True)
    for folder in ("mlbp", "ccmlbp"):
        (instances / folder).symlink_to(thesis / folder)
    (tmp_path / "CCMLBP/summaries").symlink_to(thesis / "results")
    monkeypatch.chdir(tmp_path)
    experiment = find_experiment("paper_clone")
    files = experiment.find([pattern for source in experiment.settings.instances for pattern in source.files])
    assert (len({path.stem for path in files}), len(experiment.baselines)) == (1375, 5500)


def test_the_sensor_asks_for_one_run_for_each_change(tmp_path):
    (tmp_path / "a.inst").write_text("1  1 1  3  5  5  7")
    (tmp_path / "part.yaml").write_text("include: [standard]")
    (tmp_path / "own.yaml").write_text("include: [part.yaml]")
    path = write_experiment(tmp_path, instances=[{"files": "*.inst"}], models=["own.yaml"])
    sensor, context = input_sensor(load_experiment(path), tmp_path), dg.build_sensor_context()

    def asks():
        return isinstance(sensor(context), dg.RunRequest)

    assert not asks()
    shutil.copy(tmp_path / "a.inst", tmp_path / "b.inst")
    assert not asks(), "it has never run"
    (tmp_path / "specs" / "mine").mkdir(parents=True)
    shutil.copy(tmp_path / "a.inst", tmp_path / "c.inst")
    assert (asks(), asks()) == (True, False)
    (tmp_path / "part.yaml").write_text("include: [")
    assert (asks(), asks()) == (True, False), "one run, which fails with the mistake"
    (tmp_path / "part.yaml").write_text("include: [tight]")
    assert (asks(), asks()) == (True, False)


def test_a_mistyped_path_fails_a_run_of_the_instances_alone_until_it_is_corrected(tmp_path):
    (tmp_path / "a.inst").write_text("1  1 1  3  5  5  7")
    path = write_experiment(tmp_path, instances=[{"files": "*.ints"}])
    sensor, context = input_sensor(load_experiment(path), tmp_path / "data"), dg.build_sensor_context()

    def outcome():
        if isinstance(request := sensor(context), dg.SkipReason):
            return "no run"
        job = build_definitions(path, tmp_path / "data").resolve_job_def("run_mine")
        run = job.execute_in_process(asset_selection=request.asset_selection, raise_on_error=False)
        return run.success or run.get_step_failure_events()[0].step_failure_data.error.cause.message

    assert "no file matches *.ints" in outcome()
    assert outcome() == "no run"
    write_experiment(tmp_path, instances=[{"files": "*.inst"}])
    assert (outcome(), outcome()) == (True, "no run")
    shutil.copy(tmp_path / "a.inst", tmp_path / "b.inst")
    assert outcome() == "no run", "checking its files does not make it an experiment that has run"


def test_a_built_in_experiment_whose_files_were_never_fetched_raises_no_alarm(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sensor = input_sensor(find_experiment("paper_auto"), tmp_path)
    assert isinstance(sensor(dg.build_sensor_context()), dg.SkipReason)


def test_a_schedule_refreshes_every_model_that_the_file_has_by_then(tmp_path):
    keys = {"instances": [{"generate": {"items": 4, "levels": 1}}], "schedule": "0 3 * * *"}
    definitions = build_definitions(write_experiment(tmp_path, **keys), tmp_path / "data")
    schedule = definitions.resolve_schedule_def("refresh_mine")
    assert (schedule.job_name, schedule.default_status.value) == ("run_mine", "RUNNING")
    write_experiment(tmp_path, models=["flow", "standard", "tight"], **keys)
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as instance:
        (request,) = schedule.evaluate_tick(dg.build_schedule_context(instance)).run_requests
    assert [request.tags[f"dagster/asset_partition_range_{end}"] for end in ("start", "end")] == [
        "flow",
        "tight",
    ]


@pytest.mark.parametrize(
    ("typo", "message"),
    [
        ("time_limt: 5", "line 4: unknown key 'time_limt'; did you mean 'time_limit'"),
        ("models: [standrad]", "line 4: models: unknown model 'standrad'"),
        ("models: [flow]]", "line 4"),
    ],
)
def test_a_typo_keeps_the_schedule_and_fails_a_run_with_its_line(tmp_path, capsys, typo, message):
    (tmp_path / "file.yaml").write_text(
        f'name: daily\nschedule: "0 3 * * *"\ninstances: {{files: a.inst}}\n{typo}\n'
    )
    definitions = build_definitions(tmp_path, tmp_path / "data")
    assert f"file.yaml, {message}" in capsys.readouterr().err
    (schedule,), (alarm,) = definitions.schedules, definitions.sensors
    assert (schedule.name, alarm.name) == ("refresh_daily", "invalid_daily")
    assert schedule.cron_schedule == "0 3 * * *" and schedule.job_name == alarm.job_name == "run_daily"
    assert alarm().run_key == alarm().run_key, "one run for each mistake"
    with pytest.raises(dg.Failure, match=f"file.yaml, {message}"):
        definitions.resolve_job_def("run_daily").execute_in_process()
    (tmp_path / "file.yaml").write_text("name: daily\ninstances: {files: a.inst}\n")
    assert isinstance(alarm(), dg.SkipReason), "the file is corrected, but the sensor is still loaded"


def test_the_manual_s_code_location_loads_beside_a_deployment_s_own_assets(tmp_path, monkeypatch):
    write_experiment(tmp_path / "packing/experiments")
    (program,) = [code for code in blocks("deployment", "python") if "build_definitions" in code]
    names = {"my_definitions": dg.Definitions([dg.AssetSpec("sales")])}
    exec(program.replace("/srv", str(tmp_path)), names)
    dg.Definitions.validate_loadable(definitions := names["defs"])
    keys = {spec.key.to_user_string() for spec in definitions.resolve_all_asset_specs()}
    assert {key.partition("/")[0] for key in keys} == {"sales", "mine"}
    assert definitions.resources["bench"].data_dir == str(tmp_path / "packing/data")
    with pytest.raises(InputError, match="gone: there is no such experiment file or folder"):
        build_definitions(tmp_path / "gone")


def test_dg_is_pointed_at_the_code_location(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    project = tomllib.loads((CHECKOUT / "dg.toml").read_text())["project"]
    location = importlib.import_module(project["code_location_target_module"])
    assert "run_quick" in {job.name for job in location.definitions().jobs}
