"""A benchmark experiment's five assets: instances -> models -> results -> summaries -> report."""

import warnings
from collections.abc import Callable
from typing import Any

import dagster as dg
import pandas as pd
import pyarrow as pa

from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.benchmark.report.page import write_report
from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.formats.stored.instance_rows import INSTANCE_SCHEMA
from ccmlbp_linopy.storage import schema

from . import metadata
from .names import identifier
from .resources import Bench

_CHECKS = {
    checks.VERIFIED: "Every stored packing passes the verifier and costs what its row says.",
    checks.CONSISTENT: "No bound of one run exceeds another run's cost on the same instance and problem.",
    checks.NO_WORSE: "No model's solves are worse, beyond noise, than those that they replaced.",
}


def experiment_assets(experiment: Experiment) -> list[dg.AssetsDefinition]:
    warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)
    group = identifier(experiment.name)
    in_group: dict[str, Any] = {"key_prefix": group, "group_name": group}
    stored: dict[str, Any] = in_group | {"kinds": {"parquet"}}
    by_model = dict(stored)
    if experiment.model_names:
        by_model["partitions_def"] = dg.StaticPartitionsDefinition(experiment.model_names)
        # All the chosen models go in one run, which shares its warm workers between them.
        by_model["backfill_policy"] = dg.BackfillPolicy.single_run()

    @dg.asset(**stored, metadata=metadata.stored_table(INSTANCE_SCHEMA))
    def instances(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The experiment's instances and published baselines, read or generated, and validated."""
        runner = bench.runner(context, experiment)
        runner.store_inputs()
        cases = runner.experiment.cases
        n_rows = sum(len(case.instance.items) + len(case.instance.bins) for case in cases)
        return dg.MaterializeResult(
            metadata=metadata.stored_table(INSTANCE_SCHEMA, n_rows)
            | {
                "instances": len(cases),
                "unreadable orders": len(runner.experiment.unreadable),
                "baseline runs": len(runner.experiment.baselines),
                "experiment file": dg.MetadataValue.path(experiment.path.absolute()),
                "folder": dg.MetadataValue.path(runner.store.folder("instances")),
            }
        )

    @dg.asset(**by_model, deps=[instances], metadata=metadata.stored_table(schema.MODELS))
    def models(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The size and LP bound of each spec's model of each instance."""
        runner = bench.runner(context, experiment)
        figures = runner.measure_models(_chosen(context) or experiment.model_names)
        _describe_each_partition(
            context, figures, schema.MODELS, lambda rows: {"models": len(rows)} | metadata.model_figures(rows)
        )
        return dg.MaterializeResult(metadata={"folder": dg.MetadataValue.path(runner.store.folder("models"))})

    @dg.asset(**by_model, deps=[models], metadata=metadata.stored_table(schema.RESULTS))
    def results(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """One row for each solve, with its packing and log. Only what is missing or stale is solved."""
        runner = bench.runner(context, experiment)

        def describe(runs: pd.DataFrame) -> dict[str, Any]:
            return metadata.solve_figures(runs) | {
                "solved in this run": int((runs["run_id"] == runner.run_id).sum()),
                "time limit": runner.experiment.settings.time_limit,
                "statuses": metadata.statuses(runs),
            }

        runs = runner.solve(_chosen(context) or experiment.model_names)
        _describe_each_partition(context, runs, schema.RESULTS, describe)
        return dg.MaterializeResult(
            metadata={"folder": dg.MetadataValue.path(runner.store.folder("results"))}
        )

    # The checks compare models with each other, so they belong where the partitions meet.
    specs = [
        dg.AssetCheckSpec(name, asset=[group, "summaries"], description=text)
        for name, text in _CHECKS.items()
    ]

    @dg.asset(**stored, deps=[results], check_specs=specs)
    def summaries(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The statistics of the current results, and the run's rows of history. It shows `comparison`."""
        runner = bench.runner(context, experiment)
        tables, faults = runner.store_summaries()
        runs, comparison = runner.current_runs(), schema.from_frame(tables["comparison"])
        for omission in (omissions := runner.omissions(runs))[: metadata.MAX_SHOWN]:
            context.log.warning(omission)
        return dg.MaterializeResult(
            metadata=metadata.stored_table(comparison.schema, len(comparison))
            | metadata.solve_figures(runs)
            | {
                "statuses": metadata.statuses(runs),
                "omissions": dg.MetadataValue.json(omissions[: metadata.MAX_SHOWN]),
                "tables": dg.MetadataValue.json({name: len(frame) for name, frame in tables.items()}),
                "folder": dg.MetadataValue.path(runner.store.folder("summaries")),
            },
            check_results=[metadata.check_result(name, faults) for name in _CHECKS],
        )

    @dg.asset(**in_group, deps=[summaries])
    def report(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """One HTML page that works offline, with its tables and figures as files beside it."""
        runner = bench.runner(context, experiment)
        with runner.tables() as tables:
            folder = runner.store.folder("reports")
            runs = tables[0]
            path = write_report(
                folder,
                experiment.name,
                *tables,
                faults=runner.faults(runs),
                what_if=runner.what_if(runs),
                history=runner.store.history.read().to_pandas(),
                omissions=runner.omissions(runs),
            )
        url = bench.report_url(experiment, path)
        return dg.MaterializeResult(
            metadata={"report": dg.MetadataValue.url(url), "path": dg.MetadataValue.path(path)}
        )

    return [instances, models, results, summaries, report]


def _chosen(context: dg.AssetExecutionContext) -> list[str]:
    partitioned = context.has_partition_key or context.has_partition_key_range
    return list(context.partition_keys) if partitioned else []


def _describe_each_partition(
    context: dg.AssetExecutionContext,
    rows: pd.DataFrame,
    columns: pa.Schema,
    describe: Callable[[pd.DataFrame], dict[str, Any]],
) -> None:
    """Dagster would copy the metadata of a result to every partition of the run."""
    shares = {model: rows[rows["model"] == model] for model in _chosen(context)}
    for model, share in shares.items() or [(None, rows)]:
        counted = {"dagster/partition_row_count": len(share)} if model else {}
        described = describe(share) | metadata.stored_table(columns, len(share)) | counted
        context.add_asset_metadata(described, partition_key=model)
