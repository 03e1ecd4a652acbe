"""The lineage of a folder of orders: its files and tables -> orders -> loads, contents, left -> report."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.orders.arrivals import QUIET_SECONDS_BY_HAND
from ccmlbp_linopy.orders.inbox import Inbox
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.packer import Packer
from ccmlbp_linopy.orders.schema import is_packed
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.order_schema import TABLES

from .. import metadata
from ..names import identifier
from ..resources import Bench
from .events import CHECK, Announcer, asset_key, failure_text, order_partitions, partition_key

# Only a failed run turns a partition red. A run with this tag packs nothing, and fails if its order has.
SHOW_ONLY_TAG = "ccmlbp/show_only"

_DESCRIPTIONS = {
    "loads": "A row for each used bin of each packed order, with its number, fill, weight and cost.",
    "contents": "A row for each item in each bin: how many are there, and which bins are around them.",
    "left": "A row for each order line with units that its order's packing leaves behind.",
}


@contextmanager
def packing(
    context: dg.AssetExecutionContext | dg.OpExecutionContext,
    bench: Bench,
    experiment: Experiment,
    quiet_seconds: float = QUIET_SECONDS_BY_HAND,
) -> Iterator[Packer]:
    """Bad input fails the step with its message alone, and not with a traceback around it."""
    try:
        store, pool = bench.store(experiment), bench.pool(experiment.settings.threads)
        yield Packer(
            experiment, store, pool, context.run.run_id, quiet_seconds, bench.time_limit, context.log.info
        )
    except InputError as error:
        raise dg.Failure(str(error), allow_retries=False) from None


def source_assets(experiment: Experiment) -> list[dg.AssetSpec]:
    source = experiment.settings.orders
    assert source is not None
    described = {
        "order_files": ("The order files, as the sensor last saw them.", ", ".join(source.files)),
        "bins_table": ("Today's bins and prices. A change leaves packed orders as they are.", source.bins),
        "product_master": ("A change packs again the orders in the folder that it touches.", source.products),
    }
    return [
        dg.AssetSpec(
            asset_key(experiment, name),
            group_name=identifier(experiment.name),
            description=description,
            kinds={"file"},
            metadata={"files": pattern, "relative to": dg.MetadataValue.path(experiment.base)},
        )
        for name, (description, pattern) in described.items()
        if pattern
    ]


def orders_asset(experiment: Experiment) -> dg.AssetsDefinition:
    @dg.asset(
        **_table_arguments(experiment, "orders"),
        deps=source_assets(experiment),
        partitions_def=order_partitions(experiment),
        output_required=False,
    )
    def orders(context: dg.AssetExecutionContext, bench: Bench) -> Iterator[Any]:
        """A row for each order. Materialising a partition packs that order again, with today's bins."""
        keys = set(context.partition_keys)
        with packing(context, bench, experiment) as packer:
            ledger, tally = Ledger(packer.store), None
            known = ledger.orders | Inbox(experiment, ledger).files
            names = [name for name in known if partition_key(name) in keys]
            # Whoever presses Re-execute, which copies the tags, wants another try.
            if SHOW_ONLY_TAG not in context.run.tags or context.run.parent_run_id:
                if missing := keys - set(map(partition_key, names)):
                    raise InputError(f"{min(missing)}: there is no such order, in the folder or in the store")
                tally = packer.repack(names)
                ledger = tally.ledger
        announcer = Announcer(experiment, bench, ledger, context.instance)
        rows = [ledger.orders[name] for name in names if name in ledger.orders]
        faults = [failure_text(order) for order in rows if not is_packed(order)]
        if tally is not None:
            # If this run goes on to the report, that step tells of it.
            if asset_key(experiment, "report") not in context.job_def.asset_layer.executable_asset_keys:
                yield from announcer.downstream_events(tally)
            faults += [f"{name}: {cause}" for name, cause in tally.given_up.items()]
            faults += [f"{label} or a table that it needs is still being written" for label in tally.waiting]
        if faults:
            raise dg.Failure("\n".join(faults), allow_retries=False)
        if tally is not None:
            yield dg.MaterializeResult(metadata=announcer.order_facts(rows[0]) if len(rows) == 1 else None)

    return orders


def detail_asset(experiment: Experiment, kind: str) -> dg.AssetsDefinition:
    @dg.asset(
        **_table_arguments(experiment, kind),
        deps=[asset_key(experiment, "orders")],
        description=_DESCRIPTIONS[kind],
    )
    def table(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        with packing(context, bench, experiment) as packer:
            announcer = Announcer(experiment, bench, packer.refresh().ledger, context.instance)
        return dg.MaterializeResult(metadata=announcer.table_facts(kind))

    return table


def report_asset(experiment: Experiment) -> dg.AssetsDefinition:
    key = asset_key(experiment, "report")
    check = dg.AssetCheckSpec(CHECK, asset=key, description="Every order in the folder has a packing.")

    @dg.asset(
        key=key,
        group_name=identifier(experiment.name),
        deps=[asset_key(experiment, kind) for kind in _DESCRIPTIONS],
        check_specs=[check],
    )
    def report(context: dg.AssetExecutionContext, bench: Bench) -> dg.MaterializeResult:
        """One HTML page: the orders that need attention, the figures over time, and each order's lists."""
        with packing(context, bench, experiment) as packer:
            tally = packer.refresh()
        announcer = Announcer(experiment, bench, tally.ledger, context.instance)
        return dg.MaterializeResult(
            metadata=announcer.report_facts(tally),
            check_results=[dg.AssetCheckResult(**announcer.check(tally))],
        )

    return report


def _table_arguments(experiment: Experiment, kind: str) -> dict[str, Any]:
    return {
        "key": asset_key(experiment, kind),
        "group_name": identifier(experiment.name),
        "kinds": {"parquet"},
        "metadata": metadata.stored_table(TABLES[kind]),
    }
