import shutil
from pathlib import Path

import dagster as dg
import yaml
from ccmlbp_pipelines import ui
from ccmlbp_pipelines.automation import all_models, input_sensor
from ccmlbp_pipelines.catalogue import find_experiment
from ccmlbp_pipelines.definitions import all_definitions, experiment_definitions
from ccmlbp_pipelines.resources import Bench

from ccmlbp_linopy.benchmark.experiment import load_experiment
from ccmlbp_linopy.modelling.spec import built_in_specs, load_spec
from tests.experiments import count_stored, stored, write_experiment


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
    assert len(jobs) == 7 and {"run_quick", "run_paper", "run_paper_clone", "run_config"} < jobs
    assert definitions.resolve_job_def("run_quick").partitions_def.get_partition_keys() == ["flow"]
    assert [schedule.cron_schedule for schedule in definitions.schedules] == ["0 3 * * *"]
    specs = definitions.resolve_all_asset_specs()
    problems = " ".join(spec.metadata["problem"].value for spec in specs if "problem" in spec.metadata)
    for words in ("did you mean 'time_limit'", "config.yaml is called 'config' too", "odd.yaml: models"):
        assert words in problems


def test_an_installed_package_uses_the_same_workspace_as_a_checkout():
    in_checkout = Path(__file__).parents[2] / "workspace.yaml"
    assert yaml.safe_load(ui._WORKSPACE) == yaml.safe_load(in_checkout.read_text())


def test_quick_has_every_built_in_model():
    runnable = {name for name in built_in_specs() if not load_spec(name).fragment}
    assert set(find_experiment("quick").model_names) == {"auto"} | {
        name for name in runnable if not name.startswith("selection")
    }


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
    assert (len(experiment.cases), len(experiment.baselines)) == (1375, 5500)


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
    (tmp_path / "results" / "mine").mkdir(parents=True)
    shutil.copy(tmp_path / "a.inst", tmp_path / "c.inst")
    assert (asks(), asks()) == (True, False)
    (tmp_path / "part.yaml").write_text("include: [")
    assert not asks()
    (tmp_path / "part.yaml").write_text("include: [tight]")
    assert (asks(), asks()) == (True, False)


def materialise(path, assets, **options):
    experiment = load_experiment(path)
    definitions = experiment_definitions(experiment, Bench(data_dir=str(path.parent / "data"), workers=1))
    selection = dg.AssetSelection.assets(*(["mine", name] for name in assets.split()))
    options = options or {"tags": all_models(experiment)}
    return dg.materialize(definitions.assets, selection=selection, resources=definitions.resources, **options)


def test_one_partition_solves_one_model(tmp_path):
    path = write_experiment(tmp_path, models=["standard", "flow"])
    assert materialise(path, "results", partition_key="flow").success
    assert count_stored(tmp_path / "data") == 4


def test_a_worse_refresh_fails_its_check(tmp_path):
    def failed_checks(time_limit):
        run = materialise(write_experiment(tmp_path, time_limit=time_limit), "instances results summaries")
        return [check.check_name for check in run.get_asset_check_evaluations() if not check.passed]

    assert failed_checks(60) == []
    assert failed_checks(1e-6) == ["no_worse_than_before"]


def test_an_experiment_may_be_baselines_alone(tmp_path):
    (tmp_path / "mlbp_results.sum").write_text(
        "file\tobj\tdb\tttot\tbabn\toptgap\tstatus\nn0005_m01__000.out\t10\t10\t0.1\t0\tnan\tOptimal\n"
    )
    path = write_experiment(tmp_path, instances=[], baselines=["*.sum"])
    assert materialise(path, "instances models results summaries report").success
    assert count_stored(tmp_path / "data") == 0
    assert list(stored(tmp_path / "data", "baselines").objective) == [10]
    assert (tmp_path / "data/reports/mine/index.html").is_file()
