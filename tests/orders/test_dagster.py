"""The sensor, the jobs and the partitions, on a real Dagster instance."""

import logging

import dagster as dg
import pytest
from ccmlbp_pipelines.definitions import experiment_definitions
from ccmlbp_pipelines.orders import definitions, runs
from ccmlbp_pipelines.resources import Bench
from dagster._core.definitions.partitions.context import partition_loading_context

from ccmlbp_linopy.storage.store import Store
from tests.orders.folder import JUNK, PIANO, held_open, lamps

ORDERS, REPORT = dg.AssetKey(["daily", "orders"]), dg.AssetKey(["daily", "report"])


class Deployment:
    """Does what Dagster's daemon does, a tick at a time."""

    def __init__(self, folder, instance, **own):
        self.instance, self._cursor = instance, None
        packing = experiment_definitions(folder.experiment, Bench.with_defaults(data_dir=str(folder.data)))
        self.definitions = dg.Definitions.merge(dg.Definitions(**own), packing)

    def tick(self, launch=True):
        context = dg.build_sensor_context(self.instance, self._cursor, definitions=self.definitions)
        self.last = tick = self.definitions.resolve_sensor_def("watch_daily").evaluate_tick(context)
        self._cursor = tick.cursor
        for request in tick.dynamic_partitions_requests:
            if isinstance(request, dg.AddDynamicPartitionsRequest):
                self.instance.add_dynamic_partitions(request.partitions_def_name, request.partition_keys)
            else:
                for key in request.partition_keys:
                    self.instance.delete_dynamic_partition(request.partitions_def_name, key)
        for event in tick.asset_events:
            self.instance.report_runless_asset_event(event)
        return [
            self.launch(
                one.job_name, partition_key=one.partition_key, tags=one.tags, run_config=one.run_config
            )
            for one in (tick.run_requests if launch else [])
        ]

    def launch(self, job, **options):
        job_definition = self.definitions.resolve_job_def(job)
        return job_definition.execute_in_process(instance=self.instance, raise_on_error=False, **options)

    def colours(self):
        keys = self.instance.get_dynamic_partitions("daily_orders")
        partitions = self.definitions.resolve_assets_def(ORDERS).partitions_def
        statuses = self.instance.get_status_by_partition(ORDERS, keys, partitions)
        return {key: status and status.value for key, status in (statuses or dict.fromkeys(keys)).items()}

    def partition_facts(self, key):
        found = dg.AssetRecordsFilter(ORDERS, asset_partitions=[key])
        return self.instance.fetch_materializations(found, limit=1).records[0].asset_materialization.metadata

    def facts(self, key):
        materialisation = self.instance.get_latest_materialization_event(key).asset_materialization
        return {label: entry.value for label, entry in materialisation.metadata.items()}


@pytest.fixture
def deployment(folder, monkeypatch):
    monkeypatch.setattr(Bench, "pool", lambda *_: folder.pool)  # The shared worker is warm already.
    monkeypatch.setattr(definitions, "QUIET_SECONDS_UNATTENDED", 0.01)
    folder.configure(schedule="0 3 * * *")
    with dg.DagsterInstance.ephemeral() as instance, partition_loading_context(None, instance):
        yield Deployment(folder, instance)


def failure_of(run):
    (event,) = run.get_step_failure_events()
    return event.step_failure_data.user_failure_data.description


def test_orders_arrive_fail_alone_and_are_mended(folder, deployment):
    folder.order("a...b.csv", lamps(2))
    folder.order("piano.csv", PIANO)
    junk = folder.order("junk.csv", JUNK)
    folder.order("uploading.csv", lamps(1), age=-15)
    deployment.tick(launch=False)
    assert set(deployment.colours()) == {"a…b", "piano", "junk"}
    (folder.path / "orders/uploading.csv").unlink()
    deployment.tick(launch=False)
    assert deployment.tick() == [] and "undone" in deployment.last.skip_message

    run = deployment.launch("run_daily")
    (check,) = run.get_asset_check_evaluations()
    assert run.success and not check.passed
    assert {record.data["order_name"] for record in check.metadata["orders"].records} == {"piano", "junk"}
    facts = deployment.facts(ORDERS)
    assert (facts["cost"], facts["gap"], facts["proven"], facts["bins"]) == (101, 0, 1, 2)
    assert deployment.facts(dg.AssetKey(["daily", "loads"]))["dagster/row_count"] == 2
    assert deployment.facts(REPORT)["need attention"] == 2
    seconds = deployment.facts(REPORT)["seconds of solving in this run"]
    assert 0 < seconds == round(seconds, 6)

    messages = folder.column("message")
    assert sorted(map(failure_of, deployment.tick())) == [
        f"junk: cannot be read: {messages['junk']}",
        f"piano: cannot be packed: {messages['piano']}",
    ]
    assert deployment.colours() == {"a…b": "MATERIALIZED", "piano": "FAILED", "junk": "FAILED"}
    assert deployment.facts(ORDERS)["message"] in (messages["junk"], messages["piano"])
    assert deployment.tick() == []

    junk.unlink()
    folder.order("piano.csv", lamps(1))
    (run,) = deployment.tick()
    assert run.get_asset_check_evaluations()[0].passed and deployment.tick() == []
    assert deployment.colours() == {"a…b": "MATERIALIZED", "piano": "MATERIALIZED"}


@pytest.mark.parametrize("name", ["json", "console"])
def test_a_deployment_may_have_loggers_of_its_own(folder, deployment, name):
    logger = dg.LoggerDefinition(lambda _: logging.Logger("theirs"), config_schema={})
    theirs = Deployment(folder, deployment.instance, loggers={name: logger})
    dg.Definitions.validate_loadable(theirs.definitions)
    folder.order("a.csv", lamps(2))
    folder.order("piano.csv", PIANO)
    assert [[run.success for run in theirs.tick()] for _ in range(2)] == [[True], [False]]
    assert theirs.colours() == {"a": "MATERIALIZED", "piano": "FAILED"}


def test_a_failed_order_is_told_in_the_terminal_without_a_stack_trace(folder, deployment, capfd):
    folder.order("piano.csv", PIANO)
    deployment.tick()
    (run,) = deployment.tick()
    printed = capfd.readouterr().err
    assert "piano: cannot be packed" in printed and "Stack Trace" not in printed
    assert deployment.instance.all_logs(run.run_id, of_type=dg.DagsterEventType.STEP_FAILURE)


def test_only_a_partition_materialised_by_hand_gets_the_new_price(folder, deployment):
    folder.order("a.csv", lamps(2))
    folder.order("b.csv", lamps(2))
    folder.run()
    folder.price(7)
    deployment.tick()
    assert deployment.colours() == {"a": "MATERIALIZED", "b": "MATERIALIZED"}
    assert folder.column("cost") == {"a": 101, "b": 101}

    limit = {"resources": {"bench": {"config": {"time_limit": 77}}}}
    assert deployment.launch("order_daily", partition_key="b", run_config=limit).success
    assert folder.rows("order_name, cost, time_limit") == [("a", 101, 60), ("b", 107, 77)]
    assert (deployment.facts(ORDERS)["cost"], deployment.facts(REPORT)["cost"]) == (107, 208)

    folder.order("c.csv", lamps(2))
    folder.run()  # as `ccmlbp run` beside the UI
    assert len(deployment.tick()) == 1 and deployment.tick() == []
    assert deployment.colours()["c"] == "MATERIALIZED" and deployment.facts(REPORT)["cost"] == 315

    folder.price("dear")
    (run,) = deployment.tick()
    assert "bins.csv" in failure_of(run) and deployment.tick() == []


def test_the_whole_lineage_can_be_materialised(folder, deployment):
    folder.order("a.csv", lamps(2))
    deployment.tick(launch=False)
    graph = deployment.definitions.resolve_asset_graph()
    assert {key.path[-1] for key in graph.get(ORDERS).parent_keys} == {"order_files", "bins_table"}
    assert graph.get(ORDERS).metadata["dagster/column_schema"].columns[1].name == "order_name"
    assert deployment.definitions.resolve_schedule_def("refresh_daily").job_name == "run_daily"
    run = deployment.definitions.resolve_implicit_global_asset_job_def().execute_in_process(
        instance=deployment.instance, partition_key="a"
    )
    keys = [event.asset_key.path[-1] for event in run.get_asset_materialization_events()]
    assert sorted(keys) == ["contents", "left", "loads", "orders", "report"]
    assert [check.passed for check in run.get_asset_check_evaluations()] == [True]


def test_a_dead_run_is_ended_and_its_orders_are_packed_at_once(folder, deployment, monkeypatch):
    folder.order("a.csv", lamps(2))
    deployment.tick(launch=False)
    job = deployment.definitions.resolve_job_def("run_daily")
    dead = deployment.instance.create_run_for_job(job, status=dg.DagsterRunStatus.STARTED)
    assert deployment.tick() == [] and "A run is taking" in deployment.last.skip_message

    monkeypatch.setitem(runs.MOST_SILENT_SECONDS, dg.DagsterRunStatus.STARTED, -1)
    with Store(folder.data, "daily").exclusive(on_wait=pytest.fail):  # as in a long solve
        assert deployment.tick() == []
    (run,) = deployment.tick()
    assert run.success and folder.column("cost") == {"a": 101}
    assert deployment.instance.get_run_by_id(dead.run_id).is_failure


def test_what_a_terminated_run_left_is_in_the_report_and_is_packed_at_the_next_look(folder, deployment):
    folder.order("a.csv", lamps(2))

    def terminate(_):
        raise dg.DagsterExecutionInterruptedError

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(folder.pool, "run", terminate)
        (run,) = deployment.tick()
    assert not run.success and "Not yet packed when this page was written: orders/a.csv" in folder.page
    (run,) = deployment.tick()
    assert run.success and "No order needs attention" in folder.page


def test_a_missing_folder_fails_one_run_and_the_check_and_keeps_the_partitions(folder, deployment):
    folder.order("a.csv", lamps(2))
    deployment.tick()
    away = (folder.path / "orders").rename(folder.path / "away")
    (run,) = deployment.tick()
    assert "there is no folder" in failure_of(run) and not run.get_asset_check_evaluations()[0].passed
    assert deployment.tick() == [] and "there is no folder" in deployment.last.skip_message
    assert deployment.colours() == {"a": "MATERIALIZED"}
    away.rename(folder.path / "orders")
    (run,) = deployment.tick()
    assert run.get_asset_check_evaluations()[0].passed and "No order needs attention" in folder.page


def test_an_order_whose_list_is_open_is_packed_as_soon_as_it_is_closed(folder, deployment):
    folder.order("a.csv", lamps(2))
    deployment.tick()
    folder.order("a.csv", lamps(4))
    with held_open(folder.data / "reports/daily/orders/a/pick_list.csv"):
        assert [len(deployment.tick()) for _ in range(2)] == [1, 0]
    assert len(deployment.tick()) == 1 and folder.column("cost") == {"a": 102}


def test_a_refused_run_is_not_asked_for_again_at_once(folder, deployment):
    folder.order("a.csv", lamps(2))
    folder.price("dear")
    assert [len(deployment.tick()) for _ in range(2)] == [1, 0]


@pytest.mark.parametrize("by_hand", [False, True])
def test_a_failed_orders_partition_links_to_no_drawing(folder, deployment, by_hand):
    folder.order("a.csv", lamps(2))
    deployment.tick()
    assert "drawing" in deployment.partition_facts("a")
    if by_hand:
        folder.write("bins.csv", "name,capacity\nthimble,1\n")
        assert not deployment.launch("order_daily", partition_key="a").success
    else:
        folder.order("a.csv", PIANO)
    deployment.tick()
    assert "drawing" not in (facts := deployment.partition_facts("a")) and "message" in facts
    deployment.tick()
    assert deployment.colours() == {"a": "FAILED"}


def test_each_order_of_an_export_has_its_partition(folder, deployment):
    folder.configure({"each": "order", "products": "products.csv"})
    deployment = Deployment(folder, deployment.instance)
    folder.write("products.csv", "name,size\nlamp,4\n")
    folder.order("monday.csv", "order,name,quantity,cost_if_left\nA,lamp,7,30\nB,sofa,1,\n")
    (run,) = deployment.tick()
    deployment.tick()
    assert deployment.colours() == {"monday/A": "MATERIALIZED", "monday/B": "FAILED"}
    assert (facts := deployment.partition_facts("monday/A"))["items left"].value == 1
    assert facts["what is left"].value.endswith("/left.csv")
    assert deployment.facts(dg.AssetKey(["daily", "left"]))["dagster/row_count"] == 1

    folder.write("products.csv", "name,size\nlamp,4\nsofa,9\n")
    assert deployment.launch("order_daily", partition_key="monday/A").success
    (run,) = deployment.tick()
    assert deployment.colours() == {"monday/A": "MATERIALIZED", "monday/B": "MATERIALIZED"}
    (check,) = run.get_asset_check_evaluations()
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
