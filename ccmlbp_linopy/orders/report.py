"""The report of a folder of orders: one HTML page that works offline, and with scripts switched off."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePosixPath
from urllib.parse import quote

import jinja2
import pyarrow.compute as pc

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.orders import trends, words
from ccmlbp_linopy.orders.attention import Attention
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.notes import shared_notes
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.problem.result import Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import files
from ccmlbp_linopy.reporting.templating import page_environment
from ccmlbp_linopy.storage.store import utc_now


def write_report(
    ledger: Ledger, waiting: Mapping[str, str], warnings: Sequence[str], alarm: str | None
) -> Path:
    """`waiting` says why each file has not been taken in, and `alarm` says what stops all packing."""
    store = ledger.store
    orders = sorted(
        ledger.orders.values(), key=lambda order: (order["day"], order["packed_at"]), reverse=True
    )
    packed = list(filter(is_packed, orders))
    units = trends.Units.of(packed)
    period, sums = trends.by_period(packed, units)
    in_other_units = [one for one in packed if not (units.admit(one, "cost") and units.admit(one, "weight"))]
    files_by_reason = defaultdict(list)
    for label, reason in waiting.items():
        files_by_reason[reason].append(label)
    attention = Attention.of(orders)
    page = _template().render(
        name=store.experiment,
        written=utc_now(),
        alarm=alarm,
        waiting=files_by_reason,
        warnings=warnings,
        orders=orders,
        attention=attention,
        unproven={order["order_name"] for order in attention.unproven},
        left=_left_lines(ledger, attention.short),
        notes=shared_notes(order for order in orders if not order["archived"]),
        total=trends.Sums.of(packed, units),
        n_proven=sum(order["status"] == Status.OPTIMAL for order in packed),
        n_in_other_units=len(in_other_units),
        units=units,
        period=period,
        sums=sums,
        charts=trends.charts(sums, units),
        bin_types=_bin_types(ledger, [one["order_name"] for one in packed if not units.admit(one, "cost")]),
    )
    path = store.folder("reports") / "index.html"
    with atomic_write(path) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
    return path


def _left_lines(ledger: Ledger, short: Sequence[Row]) -> dict[str, list[str]]:
    """What each of these orders leaves behind, the most numerous first."""
    lines = defaultdict(list)
    if short:
        left = ledger.table("left", ["order_name", "item", "quantity"])
        left = left.filter(pc.field("order_name").isin([order["order_name"] for order in short]))
        for row in left.sort_by([("quantity", "descending")]).to_pylist():
            lines[row["order_name"]].append(f"{row['quantity']:,} \N{MULTIPLICATION SIGN} {row['item']}")
    return lines


def _bin_types(ledger: Ledger, in_other_currency: list[str]) -> list[Row]:
    loads = ledger.table("loads", ["order_name", "level", "bin", "fill", "cost"])
    if in_other_currency:
        is_other = pc.field("order_name").isin(in_other_currency)
        loads = loads.filter(~is_other)
    grouped = loads.group_by(["level", "bin"], use_threads=False)
    sums = grouped.aggregate([("fill", "count"), ("fill", "mean"), ("cost", "sum")])
    return sums.sort_by([("level", "ascending"), ("fill_count", "descending")]).to_pylist()


def _folder_link(order: Row) -> str:
    """From the report to the folder of an order's drawing and lists."""
    return quote("/".join(PurePosixPath(order["page"]).parts[-3:-1]))


def _template() -> jinja2.Template:
    environment = page_environment("ccmlbp_linopy.orders")
    environment.globals |= {"words": words, "files": files, "counted": counted, "folder_link": _folder_link}
    return environment.get_template("orders.html")
