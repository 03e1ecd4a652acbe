"""An experiment's five assets: instances -> models -> results -> summaries -> report."""

import re
import warnings
from urllib.parse import quote

import dagster as dg

from ccmlbp_linopy.benchmark import checks
from ccmlbp_linopy.benchmark.experiment import Experiment
from ccmlbp_linopy.benchmark.jobs import content_hash
from ccmlbp_linopy.reporting.report import write_report

from . import metadata
from .resources import Bench

_CHECKS = {
    "packings_are_verified": "Every stored packing passes the verifier and costs what its row says.",
    "bounds_are_consistent": "No bound of one run exceeds another run's cost on the same instance.",
    "no_worse_than_before": "No model's solves are worse, beyond noise, than those that they replaced.",
}


def identifier(name: str) -> str:
    """Dagster takes only ASCII letters, digits and `_`; a hash keeps other names apart."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return name if plain == name else f"{plain}_{content_hash(name)[:4]}"


def experiment_assets(experiment: Experiment) -> list[dg.AssetsDefinition]:
    warnings.filterwarnings("ignore", "Parameter `backfill_policy`", dg.BetaWarning)
    group = identifier(experiment.name)
    # All the chosen models go in one run, which shares its warm workers between them.
    by_model = dg.StaticPartitionsDefinition(experiment.model_names) if experiment.model_names else None
    together = dg.BackfillPolicy.single_run() if by_model else None

    def chosen(context: dg.AssetExecutionContext) -> list[str]:
        partitioned = context.has_partition_key or context.has_partition_key_range
        return list(context.partition_keys) if partitioned else experiment.model_names

    @dg.asset(key_prefix=group, group_name=group, kinds={"parquet"})
    def instances(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The experiment's instances and published baselines, read or generated, and validated."""
        runner = bench.runner(context, experiment)
        runner.store_inputs()
        return dg.MaterializeResult(
            metadata={
                "instances": len(experiment.cases),
                "baseline runs": len(experiment.baselines),
                "experiment file": dg.MetadataValue.path(experiment.path.absolute()),
                "folder": dg.MetadataValue.path(runner.store.folder("instances")),
            }
        )

    @dg.asset(
        key_prefix=group, group_name=group, kinds={"parquet"}, deps=[instances],
        partitions_def=by_model, backfill_policy=together,
    )  # fmt: skip
    def models(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The size and LP bound of each spec's model of each instance."""
        runner = bench.runner(context, experiment)
        figures = runner.measure_models(chosen(context))
        return dg.MaterializeResult(
            metadata={
                "models": len(figures),
                "sizes": metadata.model_sizes(figures),
                "folder": dg.MetadataValue.path(runner.store.folder("models")),
            }
        )

    @dg.asset(
        key_prefix=group, group_name=group, kinds={"parquet"}, deps=[models],
        partitions_def=by_model, backfill_policy=together,
    )  # fmt: skip
    def results(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """One row for each solve, and its packing. Only what is missing or stale is solved."""
        runner = bench.runner(context, experiment)
        runs = runner.solve(chosen(context))
        return dg.MaterializeResult(
            metadata={
                "solves": len(runs),
                "solved in this run": int((runs["run_id"] == runner.run_id).sum()),
                "errors": int((runs["status"] == "error").sum()),
                "statuses": metadata.per_model(runs),
                "folder": dg.MetadataValue.path(runner.store.folder("results")),
            }
        )

    # The checks compare models with each other, so they belong where the partitions meet.
    specs = [
        dg.AssetCheckSpec(name, asset=[group, "summaries"], description=text)
        for name, text in _CHECKS.items()
    ]

    @dg.asset(key_prefix=group, group_name=group, kinds={"parquet"}, deps=[results], check_specs=specs)
    def summaries(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """The statistics of the current results and the baselines."""
        runner = bench.runner(context, experiment)
        tables, runs = runner.store_summaries(), runner.current_runs()
        verified, consistent, no_worse = _CHECKS
        return dg.MaterializeResult(
            metadata={
                "tables": dg.MetadataValue.json({name: len(frame) for name, frame in tables.items()}),
                "folder": dg.MetadataValue.path(runner.store.folder("summaries")),
            },
            check_results=[
                metadata.check_result(
                    verified, checks.unverified_packings(runner.store, runs, experiment.cases)
                ),
                metadata.check_result(consistent, checks.contradictions(runs)),
                metadata.check_result(
                    no_worse, checks.regressions(runner.store, runs), dg.AssetCheckSeverity.WARN
                ),
            ],
        )

    @dg.asset(key_prefix=group, group_name=group, deps=[summaries])
    def report(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """One HTML page that works offline, with its tables and figures as files beside it."""
        runner = bench.runner(context, experiment)
        with runner.tables() as tables:
            path = write_report(runner.store.folder("reports"), experiment.name, *tables)
        url = (
            f"{bench.reports_url}/{quote(experiment.name)}/{path.name}"
            if bench.reports_url
            else path.as_uri()
        )
        return dg.MaterializeResult(
            metadata={"report": dg.MetadataValue.url(url), "path": dg.MetadataValue.path(path)}
        )

    return [instances, models, results, summaries, report]


def broken_experiment(name: str, message: str) -> dg.AssetsDefinition:
    """Shows why a file is not an experiment, while the others stay usable."""

    @dg.asset(
        key=[identifier(name), "invalid"],
        group_name="invalid_experiments",
        description="This experiment file has a mistake; see `problem`.",
        metadata={"problem": dg.MetadataValue.text(message)},
    )
    def invalid() -> None:
        raise dg.Failure(message, allow_retries=False)

    return invalid
