"""`ccmlbp run` on a folder of orders. It takes the steps of the UI's job, with no Dagster run around them."""

import sys
import uuid
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.orders.arrivals import QUIET_SECONDS_BY_HAND
from ccmlbp_linopy.orders.attention import Attention
from ccmlbp_linopy.orders.notes import shared_notes
from ccmlbp_linopy.orders.packer import Packer
from ccmlbp_linopy.orders.schema import is_packed
from ccmlbp_linopy.orders.words import describe
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.storage.store import Store
from ccmlbp_linopy.workers.pools import open_pool

from ..options import Options

_MOST_LISTED = 20


def run_orders(experiment: Experiment, options: Options) -> int:
    """An order that fails is told of, but does not fail the run."""
    if experiment.settings.schedule:
        from ..automation import refresh_schedule

        refresh_schedule(experiment, lambda _: [])  # Only Dagster can tell whether the cron text is right.
    store = Store(Path(options.data_dir).absolute(), experiment.name)
    try:
        with open_pool(options.workers, options.scheduler, experiment.settings.threads) as pool:
            packer = Packer(experiment, store, pool, str(uuid.uuid4()), QUIET_SECONDS_BY_HAND, say=_say)
            tally = packer.take_in()
    except KeyboardInterrupt:
        _say("Stopped. The finished orders are stored; run the same command to go on.")
        return 130

    orders = tally.ledger.orders.values()
    attention = Attention.of(orders)
    _say_some([f"Note on {note}" for note in shared_notes(tally.tried)])
    _say_some([f"Warning: {warning}" for warning in (*tally.warnings, *attention.warnings)])
    _say_some(
        [f"{label} is not taken in yet: it or a table is still being written." for label in tally.waiting]
    )
    _say(
        f"{sum(map(is_packed, orders)):,} of {counted(len(orders), 'order')} packed, "
        f"{sum(map(is_packed, tally.tried)):,} in this run."
    )
    for listed, what in ((attention.short, "packed in part"), (attention.failed, "could not be packed")):
        if listed:
            _say(f"{counted(len(listed), 'order')} {what}:")
            _say_some([f"  {order['order_name']}: {describe(order)}" for order in listed])
    print(tally.report)
    return 0


def _say_some(lines: list[str]) -> None:
    for line in lines[:_MOST_LISTED]:
        _say(line)
    if len(lines) > _MOST_LISTED:
        _say("  The report has the others.")


def _say(text: str) -> None:
    print(*map(terminal_safe, text.split("\n")), sep="\n", file=sys.stderr, flush=True)
