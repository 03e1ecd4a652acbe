"""An order's last plan, as the start of its next solve and as the answer to beat."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from ccmlbp_linopy.formats.stored.parquet import read_stored_instance
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.schema import is_packed
from ccmlbp_linopy.problem.amounts import Amount
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Left
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.reporting.packing.plan import Plan
from ccmlbp_linopy.storage.packings import StoredPacking
from ccmlbp_linopy.workers.jobs import Job


def last_plans(ledger: Ledger, names: Iterable[str]) -> dict[str, StoredPacking]:
    """With the numbers that their bins have at the dock. Each call reads all the stored packings."""
    orders = (ledger.orders[name] for name in names if name in ledger.orders)
    by_solve = {order["solve_id"]: order for order in orders if is_packed(order)}
    plans = {}
    for stored in ledger.store.read_packings(by_solve) if by_solve else ():
        order = by_solve[stored.solve_id]
        plans[order["order_name"]] = stored
        with suppress(InputError):  # Without its instance it is still a start, but its bins get new numbers.
            instance = read_stored_instance(ledger.store.data_dir / order["instance_path"])
            numbers = Plan(instance, stored.packing, stored.positions, stored.numbers).numbers
            plans[order["order_name"]] = stored._replace(numbers=numbers)
    return plans


def no_worse_than(last: StoredPacking, job: Job, result: Result) -> Result:
    """The result, or the last plan if that is still valid and is better at today's prices.

    A method that takes a start sees to this itself, but a user's function takes none. A spec with its own
    rules or costs is left alone, because the verifier cannot judge for it.
    """
    if result.status is not Status.FEASIBLE or result.problem is not None:
        return result
    instance = job.case.instance
    verdict = verify(instance, last.packing, positions=last.positions, pack_what_fits=job.pack_what_fits)
    shortfall, new_shortfall = _shortfall(instance, verdict.left), _shortfall(instance, result.left)
    if not verdict.valid or (shortfall, verdict.cost) >= (new_shortfall, result.objective):
        return result
    bound = result.bound
    if bound is not None and (shortfall != new_shortfall or bound > verdict.cost):
        bound = None
    return replace(
        result,
        objective=verdict.cost,
        bound=bound,
        packing=last.packing,
        positions=last.positions if instance.has_shapes else None,
        left=verdict.left,
        numbers=last.numbers,
        message="the last plan was better, and stays",
    )


def _shortfall(instance: Instance, left: Iterable[Left]) -> Amount:
    """The size of what is left although it has no cost for that."""
    sizes = {item.name: item.size for item in instance.items if item.cost_if_left is None}
    return sum(sizes.get(name, 0) * quantity for name, quantity in left)
