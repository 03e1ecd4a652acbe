"""Finding what is damaged or deleted in the data folder, and making it again from the stored packings."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from ccmlbp_linopy.formats.stored.parquet import read_stored_instance
from ccmlbp_linopy.orders.archive import Archive
from ccmlbp_linopy.orders.ledger import PARTS, read_part
from ccmlbp_linopy.orders.rows import UNITS
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.orders.warnings import PACKING_GONE, warnings_of, with_warnings
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result, Status
from ccmlbp_linopy.problem.verifier import verify
from ccmlbp_linopy.reporting.numbers import counted
from ccmlbp_linopy.storage.packings import StoredPacking
from ccmlbp_linopy.storage.store import Store

# The files of an order from release 1.1.0, whose row does not list them.
_FIRST_LISTS = (
    *("packing.html", "packing.xlsx", "packing.csv", "packing.parquet"),
    *("pick_list.csv", "loads.csv", "bins_to_fetch.csv"),
)
_REMEDY = "restore it from a backup, or delete it; its orders then keep their rows and lists"


def repair(archive: Archive, say: Callable[[str], object]) -> None:
    """Nothing is solved. Damage that cannot be mended is raised, and a loss is a warning on its orders."""
    ledger, store = archive.ledger, archive.ledger.store
    stored = _stored_solves(store)
    for path in ledger.delete_damaged_details():
        say(f"{path} was damaged, and is made again")
    incomplete = ledger.without_details()
    packed = {order["solve_id"]: order for order in ledger.orders.values() if is_packed(order)}
    without_lists = {
        solve_id
        for solve_id, order in packed.items()
        if _lacks_lists(store, order) and archive.can_change(order["order_name"])
    }
    lacking = without_lists | {
        solve_id
        for solve_id, order in packed.items()
        if order["order_name"] in incomplete or PACKING_GONE in warnings_of(order) or solve_id not in stored
    }
    n_restored = 0
    for packing in store.read_packings(lacking & stored) if lacking & stored else ():
        order = packed[packing.solve_id]
        try:
            instance, result = _as_it_was(store, order, packing)
        except InputError:
            continue
        order = with_warnings(order, without=PACKING_GONE)
        archive.restore(order, instance, result, with_lists=packing.solve_id in without_lists)
        lacking.remove(packing.solve_id)
        n_restored += 1
    for solve_id in lacking:
        archive.keep(with_warnings(packed[solve_id], PACKING_GONE), {})
    archive.commit()
    ledger.prepare(archive.staging)
    if n_restored:
        say(f"Made the missing lists or loads of {counted(n_restored, 'order')} again")


def _stored_solves(store: Store) -> set[str]:
    """The solves whose packings are stored. Every part is read whole, so that damage shows at once."""
    for path in store.results.folder.glob(PARTS):
        read_part(path, _REMEDY)
    tables = (read_part(path, _REMEDY) for path in store.packings.folder.glob(PARTS))
    return {solve_id for table in tables for solve_id in table["solve_id"].to_pylist()}


def _lacks_lists(store: Store, order: Row) -> bool:
    names = set(order["lists"].splitlines() if order["lists"] else _FIRST_LISTS)
    with suppress(OSError), os.scandir((store.data_dir / order["page"]).parent) as files:
        names -= {file.name for file in files if file.stat().st_size}
    return bool(names)


def _as_it_was(store: Store, order: Row, stored: StoredPacking) -> tuple[Instance, Result]:
    instance = read_stored_instance(store.data_dir / order["instance_path"])
    verdict = verify(instance, stored.packing, positions=stored.positions, pack_what_fits=bool(stored.left))
    if not verdict.valid:
        raise InputError(verdict.violations[0])
    status = Status(order["status"])
    bound = None if order["bound"] is None else min(Decimal(repr(order["bound"])), verdict.cost)
    result = Result(
        status=status,
        objective=verdict.cost,
        bound=verdict.cost if status is Status.OPTIMAL else bound,
        packing=stored.packing,
        positions=stored.positions,
        left=verdict.left,
        numbers=stored.numbers,
        wall_seconds=order["wall_seconds"],
    )
    units = {name: unit for name in UNITS if (unit := order[f"{name}_unit"])} | dict(instance.units)
    notes = (order["notes"] or "").splitlines()
    return replace(instance, name=order["order_name"], notes=notes, units=units), result
