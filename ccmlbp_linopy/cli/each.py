"""`ccmlbp solve --each`: the orders of one table, each packed alone."""

import argparse
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from ccmlbp_linopy.cli.instance_arguments import input_files, orders_from
from ccmlbp_linopy.cli.output import show
from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.methods.earlier.basis import KEPT_NOTE
from ccmlbp_linopy.methods.earlier.sources import LIST_IN_A_FOLDER
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing import day
from ccmlbp_linopy.reporting.packing.files import check_folder
from ccmlbp_linopy.reporting.packing.json_object import refusal_json, result_json
from ccmlbp_linopy.workers.each import STOPPED, Batch, Orders

_MOST_ORDERS_LISTED = 50  # on the terminal; a larger day gets only its summary there
_SECONDS_BETWEEN_LOG_LINES = 10.0


def run_each(arguments: argparse.Namespace, settings: dict[str, Any], started: float) -> int:
    batch = Batch(**settings, workers=arguments.workers)
    orders = orders_from(arguments)
    if arguments.out is not None:
        # An order that fails loses its lists, so the plan to keep must not be among them.
        kept = [arguments.keep, arguments.keep / LIST_IN_A_FOLDER] if arguments.keep else []
        check_folder(arguments.out, [path for path in (*input_files(arguments), *kept) if path.exists()])
    printer = _Printer(orders, arguments, started)
    answers = batch.answers(orders, arguments.start, arguments.keep)
    with suppress(KeyboardInterrupt), closing(answers), _progress(len(orders)) as advance:
        for name, answer in answers:
            printer.add(name, answer)
            advance(len(printer.reports))
    is_stopped = len(printer.reports) < len(orders)
    for name in orders:
        if name not in printer.reports:
            printer.add(name, STOPPED)

    reports = [printer.reports[name] for name in orders]
    if any(KEPT_NOTE in report.notes for report in reports):
        print(KEPT_NOTE, file=sys.stderr)
    if not arguments.json:
        lines = [day.order_line(report) for report in reports if report.is_packed]
        listed = [*lines, ""] if 0 < len(lines) <= _MOST_ORDERS_LISTED else []
        show("\n".join([*listed, day.day_text(reports, time.perf_counter() - started)]))
    if arguments.out is not None:
        print(day.write_day(arguments.file.stem, reports, arguments.out), file=sys.stderr)
    if is_stopped:
        return 130
    return 0 if all(report.is_packed for report in reports) else 1


class _Printer:
    """Writes each order's files as it is done. Its JSON waits for that of the orders before it."""

    def __init__(self, orders: Orders, arguments: argparse.Namespace, started: float) -> None:
        self.reports: dict[str, day.OrderReport] = {}
        self._orders, self._as_json, self._started = orders, arguments.json, started
        self._folders = {} if arguments.out is None else day.order_folders(orders, arguments.out)
        self._unprinted = deque(orders)
        self._lines: dict[str, str] = {}

    def add(self, name: str, answer: Result | InputError) -> None:
        order, folder = self._orders[name], self._folders.get(name)
        if isinstance(order, InputError):
            answer = order
        if isinstance(answer, InputError):
            report = day.report_refusal(name, str(answer), folder)
            line = refusal_json(name, str(answer))
        else:
            assert isinstance(order, Instance)
            for text in answer.notes:
                if text != KEPT_NOTE:  # that is told once, for the day
                    print(terminal_safe(f"{name}: {text.removeprefix(f'{order.name}: ')}"), file=sys.stderr)
            report = day.report_order(name, order, answer, folder)
            waited = time.perf_counter() - self._started
            line = result_json(order, answer, waited, order=name) if self._as_json else ""
        self.reports[name] = report
        if self._as_json:
            self._lines[name] = line
            while self._unprinted and self._unprinted[0] in self._lines:
                show(self._lines.pop(self._unprinted.popleft()))


@contextmanager
def _progress(n_orders: int) -> Iterator[Callable[[int], None]]:
    """One line that is written over on a terminal, and otherwise a line now and then, for a log."""
    is_live = sys.stderr.isatty()
    started = last_shown = time.perf_counter()
    width = 0

    def advance(n_done: int) -> None:
        nonlocal last_shown, width
        now = time.perf_counter()
        line = f"{now - started:4.0f} s   {n_done:,} of {n_orders:,} orders done"
        if is_live:
            line += "   (Ctrl-C stops and keeps those)"
            width = len(line)
            print(line, end="\r", file=sys.stderr, flush=True)
        elif now - last_shown >= _SECONDS_BETWEEN_LOG_LINES:
            last_shown = now
            print(line, file=sys.stderr, flush=True)

    advance(0)
    try:
        yield advance
    finally:
        if is_live:
            print(" " * (width + 2), end="\r", file=sys.stderr, flush=True)
