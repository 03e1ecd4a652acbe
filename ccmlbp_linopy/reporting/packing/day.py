"""What many orders of one table come to: each order's files, and the day's summary, page and lists."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.formats.packing_list import COLUMNS, Sheet
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.reporting.packing import files, terminal, words
from ccmlbp_linopy.reporting.packing.dock_lists import all_lists
from ccmlbp_linopy.reporting.packing.json_object import INVALID
from ccmlbp_linopy.reporting.packing.page import write_html, write_page
from ccmlbp_linopy.reporting.packing.patterns import Exact, exact
from ccmlbp_linopy.reporting.packing.plan import Plan

ORDERS_FOLDER = "orders"
_LONGEST_FOLDER_NAME = 60
_WINDOWS_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_MOST_ORDERS_NAMED = 20
_MOST_TYPES_A_LINE = 4


class BinCount(NamedTuple):
    level: int
    name: str
    quantity: int
    cost: Exact
    available: int | None


@dataclass(frozen=True, kw_only=True)
class OrderReport:
    """All that the day needs of one order. A worker process can send it back."""

    name: str
    status: str
    message: str | None
    folder: Path | None = None
    cost: Amount | None = None
    bound: Amount | None = None
    gap: float | None = None
    cost_unit: str | None = None
    cost_places: int = 0
    n_items: int | None = None
    n_left: int = 0
    bins: Sequence[BinCount] = ()
    notes: Sequence[str] = ()
    lists: Mapping[str, Sheet] = field(default_factory=dict)

    @property
    def is_packed(self) -> bool:
        return self.cost is not None

    @property
    def bins_text(self) -> str:
        shown = self.bins[:_MOST_TYPES_A_LINE]
        text = ", ".join(f"{use.quantity:,} x {terminal.short(use.name)}" for use in shown)
        rest = sum(use.quantity for use in self.bins[len(shown) :])
        return f"{text} and {rest:,} more" if rest else text or "no bins"


class Day:
    """The totals of the orders' reports."""

    def __init__(self, reports: Sequence[OrderReport]) -> None:
        self.packed = [report for report in reports if report.is_packed]
        self.failed = [report for report in reports if not report.is_packed]
        self.short = [report for report in reports if report.n_left]
        self.n_proven = sum(report.status == Status.OPTIMAL for report in reports)
        self.n_left = sum(report.n_left for report in reports)
        self.n_packed_items = sum(report.n_items or 0 for report in self.packed) - self.n_left
        self.cost = sum(exact(report.cost or 0) for report in reports)
        self.cost_unit = next((report.cost_unit for report in self.packed), None)
        self.cost_places = max((report.cost_places for report in reports), default=0)
        self.price = words.money_in(self.cost_unit, self.cost_places)
        totals: dict[tuple[int, str], BinCount] = {}
        for use in (use for report in reports for use in report.bins):
            if before := totals.get((use.level, use.name)):
                use = use._replace(quantity=before.quantity + use.quantity, cost=before.cost + use.cost)
            totals[use.level, use.name] = use
        self.bins = sorted(totals.values())

    @property
    def outcome(self) -> str:
        ordered = counted(len(self.packed) + len(self.failed), "order")
        packed = f"{len(self.packed):,} of {ordered}" if self.failed else ordered
        return f"{packed} packed, {self.n_proven:,} proven optimal"

    @property
    def contents(self) -> str:
        n_bins = sum(use.quantity for use in self.bins)
        return f"{counted(self.n_packed_items, 'item')} in {counted(n_bins, 'bin')}"

    @property
    def left_behind(self) -> str:
        return f"Left behind: {counted(self.n_left, 'item')} of {counted(len(self.short), 'order')}"

    @property
    def stock_warnings(self) -> list[str]:
        return [
            f"The day needs {use.quantity:,} of {use.name!r}, but the stock is {use.available:,}: "
            "stock counts for each order, and not for the day."
            for use in self.bins
            if use.available is not None and use.quantity > use.available
        ]


def order_folders(names: Iterable[str], out: Path) -> dict[str, Path]:
    """Names that fit any disk, also one that ignores case. A hash keeps apart those that had to change."""
    names = list(names)
    n_alike = Counter(name.lower() for name in names)
    folders = {}
    for name in names:
        letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        plain = re.sub(r"[^\w-]|^-", "_", letters)[:_LONGEST_FOLDER_NAME]
        if not plain or plain != name or n_alike[name.lower()] > 1 or _WINDOWS_DEVICES.fullmatch(name):
            plain += "+" + hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:10]
        folders[name] = out / ORDERS_FOLDER / plain
    return folders


def report_order(name: str, instance: Instance, result: Result, folder: Path | None) -> OrderReport:
    """With a folder, the order's page and CSV lists are written there. Only the day gets a workbook."""
    if result.packing is None:
        _clear(folder, result.solver_log)
        message = result.message or "no reason is known"
        return OrderReport(name=name, status=result.status.value, message=message, n_items=instance.n_items)
    plan = Plan.of(instance, result)
    lists = {}
    if folder is not None:
        lists = all_lists(plan)
        # Waiting for the disk after each of a day's thousands of files would take longer than packing them.
        write_page(plan, result, folder / files.PAGE, name, durable=False)
        files.write_csv_files(lists, folder, durable=False)
        files.write_log(result.solver_log, folder)
    return OrderReport(
        name=name,
        status=result.status.value,
        message=result.message,
        folder=folder,
        cost=result.objective,
        bound=result.bound,
        gap=result.gap,
        cost_unit=instance.units.get("cost"),
        cost_places=words.cost_places(instance),
        n_items=instance.n_items,
        n_left=instance.n_items - plan.n_packed,
        bins=[
            BinCount(use.kind.level, use.kind.name, use.count, use.cost, use.kind.available)
            for use in plan.uses
        ],
        notes=[*instance.notes, *result.notes],
        lists=lists,
    )


def report_refusal(name: str, message: str, folder: Path | None) -> OrderReport:
    """For an order that could not be read."""
    _clear(folder, None)
    return OrderReport(name=name, status=INVALID, message=message)


def _clear(folder: Path | None, log: str | None) -> None:
    """An order that fails loses its earlier lists, so that nobody packs from them."""
    if folder is not None:
        files.remove_files(files.OF_A_PACKING, folder)
        files.write_log(log, folder)


def order_line(report: OrderReport) -> str:
    name = terminal.short(report.name)
    if report.cost is None:
        return terminal_safe(f"{name}: no packing ({report.status}): {report.message}")
    price = words.money_in(report.cost_unit, report.cost_places)
    parts = [f"cost {price(report.cost)}", proof_in_short(report), report.bins_text]
    if report.n_left:
        parts.append(f"{counted(report.n_left, 'item')} left behind")
    return terminal_safe(f"{name}: {', '.join(parts)}")


def proof_in_short(report: OrderReport) -> str:
    if report.status == Status.OPTIMAL:
        return "optimal"
    return f"gap {words.percent(report.gap)}" if report.gap else "not proven"


def day_text(reports: Sequence[OrderReport], waited: float) -> str:
    """`waited` is the seconds since the command was started."""
    day = Day(reports)
    lines = [f"Cost {day.price(day.cost)}: {day.outcome}.", f"{day.contents}. Took {waited:.1f} s."]
    if day.failed:
        lines += ["", f"Not packed: {counted(len(day.failed), 'order')}.", *_order_lines(day.failed)]
    if day.short:
        lines += ["", f"{day.left_behind}.", *_order_lines(day.short)]
    if day.bins:
        rows = [("Level", "Bin", "Use", "Cost")] + [
            (str(use.level), terminal.short(use.name), f"{use.quantity:,}", day.price(use.cost))
            for use in day.bins[: terminal.MOST_TYPES]
        ]
        lines += ["", *terminal.bin_table_lines(rows, len(day.bins)), *day.stock_warnings]
    return "\n".join(map(terminal_safe, lines))


def _order_lines(reports: Sequence[OrderReport]) -> list[str]:
    lines = [f"  {order_line(report)}" for report in reports[:_MOST_ORDERS_NAMED]]
    if len(reports) > len(lines):
        lines.append(f"  ... and {len(reports) - len(lines):,} more; --out DIR lists them all")
    return lines


def write_day(title: str, reports: Sequence[OrderReport], out: Path) -> str:
    """Write the day's page and its combined lists. Returns a sentence that says what was written."""
    day = Day(reports)
    files.remove_files([files.PAGE, files.SOLVER_LOG], out)
    names = ("packing", "pick_list", "loads", "bins_to_fetch", "left")
    lists = {name: _combined(day.packed, name) for name in names} | {"day": _day_list(day, reports, out)}
    written = files.write_lists(lists, out)
    write_html(
        "day.html",
        out / files.DAY_PAGE,
        title=title,
        day=day,
        notes=_notes(day.packed),
        link=lambda report: f"{_relative_folder(report, out)}/{files.PAGE}",
        proof=proof_in_short,
        files=files,
    )
    sentence = f"Wrote {out / files.DAY_PAGE}, and beside it {written}."
    if day.packed:
        sentence += f" Each order's page and lists are in {out / ORDERS_FOLDER}."
    current = {report.folder for report in day.packed}
    if n_stale := sum(page.parent not in current for page in (out / ORDERS_FOLDER).glob(f"*/{files.PAGE}")):
        sentence += f" An earlier run's files are still in {counted(n_stale, 'other folder')} there."
    return sentence


def _notes(reports: Sequence[OrderReport]) -> list[str]:
    """Each once. A note that only one of several orders has gets that order's name."""
    n_orders = Counter(note for report in reports for note in report.notes)
    named = (
        f"{report.name}: {note.removeprefix(f'{report.name}: ')}"
        if n_orders[note] == 1 < len(reports)
        else note
        for report in reports
        for note in report.notes
    )
    return list(dict.fromkeys(named))


def _combined(reports: Sequence[OrderReport], name: str) -> Sheet:
    """Orders can differ in their columns, as when only some have groups."""
    header = list(COLUMNS) if name == "packing" else []
    for own_header in dict.fromkeys(tuple(report.lists[name].header) for report in reports):
        for index, column in enumerate(own_header):
            if column not in header:
                header.insert(header.index(own_header[index - 1]) + 1 if index else 0, column)
    rows = []
    for report in reports:
        sheet = report.lists[name]
        for row in sheet.rows:
            cells = dict(zip(sheet.header, row, strict=True))
            rows.append([report.name, *map(cells.get, header)])
    return Sheet(["order", *header], rows)


def _day_list(day: Day, reports: Sequence[OrderReport], out: Path) -> Sheet:
    """A row for each order, packed or not."""
    unit = f" ({day.cost_unit})" if day.cost_unit else ""

    def price(amount: Amount | None) -> Decimal | None:
        return None if amount is None else words.padded(amount, day.cost_places)

    header = [
        "order",
        "status",
        f"cost{unit}",
        f"bound{unit}",
        "gap",
        "items",
        "left",
        "bins",
        "folder",
        "message",
    ]
    rows = [
        [
            *(report.name, report.status, price(report.cost), price(report.bound), report.gap),
            report.n_items,
            report.n_left if report.is_packed else None,
            sum(use.quantity for use in report.bins) if report.is_packed else None,
            *(_relative_folder(report, out), report.message),
        ]
        for report in reports
    ]
    return Sheet(header, rows)


def _relative_folder(report: OrderReport, out: Path) -> str | None:
    return None if report.folder is None else report.folder.relative_to(out).as_posix()
