"""The Dagster definitions of an experiment with `orders`."""

import warnings
from collections.abc import Iterator
from typing import Any

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.orders.arrivals import QUIET_SECONDS_UNATTENDED
from ccmlbp_linopy.orders.ledger import DETAILS
from ccmlbp_linopy.orders.schema import is_packed

from ..automation import refresh_schedule
from ..names import identifier, job_name
from ..resources import Bench
from .assets import detail_asset, orders_asset, packing, report_asset, source_assets
from .events import Announcer, check_arguments, failure_text, order_partitions, partition_key
from .sensor import order_sensor


def order_definitions(experiment: Experiment, bench: Bench) -> dg.Definitions:
    # Dagster passes this parameter to itself when it resolves the sensor's jobs, and then warns of it.
    warnings.filterwarnings("ignore", "Parameter `owners` of initializer `SensorDefinition", dg.BetaWarning)
    orders = orders_asset(experiment)
    intake = _intake_job(experiment)
    one_order = dg.define_asset_job(
        f"order_{identifier(experiment.name)}",
        [orders],
        description="Packs the chosen order again, with today's bins.",
        executor_def=dg.in_process_executor,
    )
    details = [detail_asset(experiment, kind) for kind in DETAILS]
    has_schedule = experiment.settings.schedule is not None
    return dg.Definitions(
        assets=[*source_assets(experiment), orders, *details, report_asset(experiment)],
        jobs=[intake, one_order],
        schedules=[refresh_schedule(experiment, lambda _: dg.RunRequest())] if has_schedule else [],
        sensors=[order_sensor(experiment, bench, intake, one_order)],
        resources={"bench": bench},
    )


def _intake_job(experiment: Experiment) -> dg.JobDefinition:
    """One run for all that is due, because a run for each order would take far longer than its solve."""

    @dg.op(name=f"take_in_{identifier(experiment.name)}", out={})
    def take_in(context: dg.OpExecutionContext, bench: Bench) -> Iterator[Any]:
        """Packs the new and changed orders, and tells each one's partition."""
        try:
            with packing(context, bench, experiment, QUIET_SECONDS_UNATTENDED) as packer:
                tally = packer.take_in()
        except dg.Failure as alarm:
            # Or the check would stay green while nothing is packed.
            facts = {"alarm": alarm.description}
            yield dg.AssetCheckEvaluation(
                **check_arguments(experiment, False, dg.AssetCheckSeverity.ERROR, facts)
            )
            raise
        announcer = Announcer(experiment, bench, tally.ledger, context.instance)
        keys = [partition_key(order["order_name"]) for order in tally.tried]
        context.instance.add_dynamic_partitions(str(order_partitions(experiment).name), keys)
        for order in tally.tried:
            if not is_packed(order):
                context.log.error(failure_text(order))
            yield announcer.order_event(order)
        yield from announcer.downstream_events(tally)

    @dg.job(
        name=job_name(experiment),
        description="Packs the orders that are new or changed, and writes the report. Packed orders stay.",
        executor_def=dg.in_process_executor,
    )
    def intake() -> None:
        take_in()

    return intake
