"""The forms in which a caller can give a packing."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.formats.packing_list import (
    PackingList,
    packing_list_from,
    read_packing_list,
    read_packing_lists,
)
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.packing import Placement
from ccmlbp_linopy.problem.result import Result

LIST_IN_A_FOLDER = "packing.csv"
_SECONDS_TO_COPY_A_FOLDER = 2


def packing_list_of(source: Any, instance: Instance, label: str) -> PackingList:
    """From a result, a file, a data frame or rows. `label` names it in errors, unless it is a file."""
    if isinstance(source, str | PathLike):
        return read_any_packing(Path(source), instance)
    if isinstance(source, Result):
        if source.packing is None:
            raise InputError(f"{label}: this result has no packing; its status is {source.status}")
        has_positions = instance.has_shapes and any(source.positions or ())
        return PackingList(source.packing, source.positions if has_positions else None, dict(source.numbers))
    if hasattr(source, "to_dicts"):  # Polars
        source = source.to_dicts()
    elif hasattr(source, "to_dict"):  # pandas
        source = source.to_dict("records")
    if not isinstance(source, Iterable):
        raise InputError(f"{label} must be a result, the path of a packing list, or its rows")
    records = [_record(row, f"{label}, row {number}") for number, row in enumerate(source, start=1)]
    return packing_list_from(label, records, instance) if records else PackingList(())


def read_any_packing(path: Path, instance: Instance, solve_id: str | None = None) -> PackingList:
    """A packing list, the folder that `--out` wrote, or an experiment's stored packings."""
    if (path / LIST_IN_A_FOLDER).is_file():
        path = _list_in(path)
    if path.is_dir() or path.suffix.lower() == ".parquet":
        from ccmlbp_linopy.formats.stored_packing import is_stored, read_stored_packing

        if is_stored(path):
            stored = read_stored_packing(path, instance, solve_id)
            if stored.n_candidates > 1:
                note(
                    str(path),
                    f"took solve {stored.solve_id!r}, the last of {stored.n_candidates:,} stored for this "
                    "order; `verify` takes --solve-id to choose another",
                )
            return PackingList(stored.packing, stored.positions)
    if solve_id is not None:
        raise InputError(f"{path}: it is not an experiment's table of packings; leave out --solve-id")
    return read_packing_list(path, instance)


def packing_lists_by_order(
    source: object, all_orders: Mapping[str, Instance | InputError], keyword: str
) -> Mapping[str, PackingList | InputError]:
    """From a day's combined list, its folder, or a dictionary by order. A faulty plan becomes an error."""
    orders = {name: order for name, order in all_orders.items() if isinstance(order, Instance)}
    if source is None:
        return {}
    if isinstance(source, str | PathLike):
        path = Path(source)
        return read_packing_lists(_list_in(path) if path.is_dir() else path, orders)
    if not isinstance(source, Mapping):
        raise InputError(f"{keyword} must be the path of a day's packing list, or a dictionary by order")
    lists: dict[str, PackingList | InputError] = {}
    for name, plan in source.items():
        has_failed_before = isinstance(plan, Result) and plan.packing is None
        if name in orders and not has_failed_before:
            try:
                lists[name] = packing_list_of(plan, orders[name], keyword)
            except InputError as error:
                lists[name] = error
    return lists


def _list_in(folder: Path) -> Path:
    """The workbook is the form that people edit, and their changes must not be passed over in silence."""
    path = folder / LIST_IN_A_FOLDER
    workbook = path.with_suffix(".xlsx")
    with suppress(OSError):
        if workbook.stat().st_mtime > path.stat().st_mtime + _SECONDS_TO_COPY_A_FOLDER:
            note(
                str(folder),
                f"read {path.name} and not {workbook.name}, which was saved later; "
                f"if you changed the plan there, give {workbook} in place of the folder",
            )
    return path


def _record(row: object, place: str) -> Mapping[str, object]:
    if isinstance(row, Mapping):
        return row
    if isinstance(row, tuple | list) and len(row) == len(Placement._fields):
        return dict(zip(Placement._fields, row, strict=True))
    raise InputError(f"{place} must be a Placement or a dictionary, not {type(row).__name__}")
