"""What the Dagster UI is told of orders and their tables. Users' text goes in as text, never as Markdown."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import dagster as dg
import pandas as pd

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.orders import trends
from ccmlbp_linopy.orders.attention import Attention
from ccmlbp_linopy.orders.ledger import DETAILS, Ledger
from ccmlbp_linopy.orders.packer import Tally
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.orders.words import outcome
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.reporting.packing import files
from ccmlbp_linopy.storage.order_schema import TABLES

from .. import metadata
from ..names import identifier
from ..resources import Bench

CHECK = "every_order_is_packed"

_PLACES = 6
_LINKED = {"drawing": files.PAGE, "pick list": files.PICK_LIST}
_PLOTTED = {
    "cost": "cost",
    "bound": "bound",
    "gap": "gap",
    "wall_seconds": "seconds",
    "n_items": "items",
    "n_bins": "bins",
    "fill": "fill",
    "weight": "weight",
    "n_left": "items left",
}


def asset_key(experiment: Experiment, name: str) -> dg.AssetKey:
    return dg.AssetKey([identifier(experiment.name), name])


def order_partitions(experiment: Experiment) -> dg.DynamicPartitionsDefinition:
    return dg.DynamicPartitionsDefinition(name=f"{identifier(experiment.name)}_orders")


def partition_key(order_name: str) -> str:
    """Dagster keeps three dots for ranges of partitions."""
    return order_name.replace("...", "\N{HORIZONTAL ELLIPSIS}")


def failure_text(order: Row) -> str:
    return f"{order['order_name']}: {outcome(order)}: {order['message']}"


def check_arguments(
    experiment: Experiment, passed: bool, severity: dg.AssetCheckSeverity, facts: dict[str, Any]
) -> dict[str, Any]:
    """Those that a check's result and a check's evaluation have in common."""
    return {
        "asset_key": asset_key(experiment, "report"),
        "check_name": CHECK,
        "passed": passed,
        "severity": severity,
        "metadata": facts,
    }


def _rounded(figures: dict[str, float | None]) -> dict[str, float]:
    return {label: round(figure, _PLACES) for label, figure in figures.items() if figure is not None}


@dataclass(frozen=True)
class Announcer:
    experiment: Experiment
    bench: Bench
    ledger: Ledger
    instance: dg.DagsterInstance

    def order_event(self, order: Row) -> dg.AssetMaterialization | dg.AssetObservation:
        """An order with no packing is only observed, so that its partition does not turn green.

        If it was materialised before, it needs a newer event: the old one links to lists that are gone.
        """
        if is_packed(order) or partition_key(order["order_name"]) in self._materialised:
            return self.row_event(order)
        return dg.AssetObservation(**self._about(order))

    def row_event(self, order: Row) -> dg.AssetMaterialization:
        """A partition's page shows only what was materialised, so a failure needs this to show its message.

        It must come just before the run that turns the partition red.
        """
        return dg.AssetMaterialization(**self._about(order))

    def order_facts(self, order: Row) -> dict[str, Any]:
        facts: dict[str, Any] = {
            key: order[key] for key in ("status", "message", "warning", "file", "notes") if order[key]
        }
        counted = {"dagster/row_count": len(self.ledger.orders)}
        if not is_packed(order):
            return facts | counted
        page = self.ledger.store.data_dir / order["page"]
        linked = _LINKED | ({"what is left": files.LEFT} if order["n_left"] else {})
        return {
            **{
                label: dg.MetadataValue.url(self.bench.report_url(self.experiment, page.with_name(name)))
                for label, name in linked.items()
            },
            **_rounded({label: order[column] for column, label in _PLOTTED.items()}),
            "proven": int(order["status"] == Status.OPTIMAL),
            **facts,
            **counted,
        }

    def table_facts(self, kind: str) -> dict[str, Any]:
        folder = dg.MetadataValue.path(self.ledger.store.folder(kind))
        return metadata.stored_table(TABLES[kind], self.ledger.count(kind)) | {"folder": folder}

    def report_facts(self, tally: Tally) -> dict[str, Any]:
        assert tally.report is not None
        orders = list(self.ledger.orders.values())
        packed = list(filter(is_packed, orders))
        total = trends.Sums.of(packed, trends.Units.of(packed))
        figures = {
            "cost": total.cost,
            "bins": total.n_bins,
            "mean fill": total.fill,
            "weight": total.weight,
            "widest gap": max((order["gap"] or 0.0 for order in packed), default=0.0),
            "seconds of solving in this run": sum((one["wall_seconds"] or 0.0 for one in tally.tried), 0.0),
        }
        return {
            "report": dg.MetadataValue.url(self.bench.report_url(self.experiment, tally.report)),
            "orders": len(orders),
            "packed": len(packed),
            "proven": sum(order["status"] == Status.OPTIMAL for order in packed),
            "need attention": len(Attention.of(orders).orders),
            "items left": total.n_left,
            **_rounded(figures),
            "path": dg.MetadataValue.path(tally.report),
        }

    def check(self, tally: Tally) -> dict[str, Any]:
        """A failed order is an error. Items that are left behind and warnings only make the check warn."""
        attention = Attention.of(reversed(self.ledger.orders.values()))
        warnings = [*tally.warnings, *attention.warnings]
        facts: dict[str, Any] = {"count": len(attention.failed)}
        for label, orders, columns in (
            ("orders", attention.failed, ["order_name", "status", "message"]),
            ("packed in part", attention.short, ["order_name", "n_left", "n_items"]),
        ):
            if orders:
                facts[label] = metadata.table(pd.DataFrame(orders, columns=columns))
        if warnings:
            facts["warnings"] = metadata.table(pd.DataFrame({"warning": warnings}))
        severity = dg.AssetCheckSeverity.ERROR if attention.failed else dg.AssetCheckSeverity.WARN
        passed = not (attention.failed or attention.short or warnings)
        return check_arguments(self.experiment, passed, severity, facts)

    def downstream_events(self, tally: Tally) -> Iterator[dg.AssetMaterialization | dg.AssetCheckEvaluation]:
        """Every run that packs also writes these, so that the tables and the report never lag."""
        for kind in DETAILS:
            yield dg.AssetMaterialization(asset_key(self.experiment, kind), metadata=self.table_facts(kind))
        yield dg.AssetMaterialization(asset_key(self.experiment, "report"), metadata=self.report_facts(tally))
        yield dg.AssetCheckEvaluation(**self.check(tally))

    @cached_property
    def _materialised(self) -> set[str]:
        return self.instance.get_materialized_partitions(asset_key(self.experiment, "orders"))

    def _about(self, order: Row) -> dict[str, Any]:
        return {
            "asset_key": asset_key(self.experiment, "orders"),
            "partition": partition_key(order["order_name"]),
            "metadata": self.order_facts(order),
        }
