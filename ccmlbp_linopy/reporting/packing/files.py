"""The folder that `ccmlbp solve --out` writes."""

from collections.abc import Sequence
from pathlib import Path

from ccmlbp_linopy.files.atomic import atomic_write, check_writable
from ccmlbp_linopy.formats import packing_list
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing import dock_lists
from ccmlbp_linopy.reporting.packing.plan import Plan

PAGE, WORKBOOK, CSV, PARQUET = "packing.html", "packing.xlsx", "packing.csv", "packing.parquet"
PICK_LIST, LOADS, BINS_TO_FETCH = "pick_list.csv", "loads.csv", "bins_to_fetch.csv"
SOLVER_LOG = "solver.log"

# Each is also a sheet of the workbook, named like its file.
_DOCK_LISTS = {
    PICK_LIST: dock_lists.pick_list,
    LOADS: dock_lists.load_list,
    BINS_TO_FETCH: dock_lists.bins_to_fetch,
}
_OF_A_PACKING = (PAGE, WORKBOOK, CSV, PARQUET, *_DOCK_LISTS)


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    for path in (folder / name for name in (*_OF_A_PACKING, SOLVER_LOG)):
        check_writable(path)
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: the result would overwrite this input; choose another folder for --out"
            )


def write_files(instance: Instance, result: Result, folder: Path) -> str:
    """Write the page, the lists and the solver's log. Returns a sentence that says what was written."""
    logs = _write_log(result.solver_log, folder / SOLVER_LOG)
    if result.packing is None:
        is_stale = any((folder / name).exists() for name in _OF_A_PACKING)
        return (
            f"There is no packing, so {f'only {SOLVER_LOG}' if logs else 'nothing'} was written to {folder}"
            f"{'; the packing there is from an earlier run' if is_stale else ''}."
        )

    from ccmlbp_linopy.formats.workbooks.sheets import MAX_SHEET_ROWS
    from ccmlbp_linopy.formats.workbooks.xlsx_writer import write_workbook
    from ccmlbp_linopy.reporting.packing.page import write_page

    plan = Plan(instance, result.packing)
    packing = packing_list.packing_sheet(result.packing, result.positions if instance.has_shapes else None)
    packing_list.write_rows(*packing, folder / CSV)
    packing_list.write_parquet_sheet(packing, folder / PARQUET)
    write_page(plan, result, folder / PAGE)
    lists = {name: make(plan) for name, make in _DOCK_LISTS.items()}
    for name, (header, rows) in lists.items():
        packing_list.write_rows(header, rows, folder / name)
    beside = ", ".join([*lists, CSV, PARQUET, *logs])
    if len(result.packing) >= MAX_SHEET_ROWS:
        (folder / WORKBOOK).unlink(missing_ok=True)
        return f"Wrote {folder / PAGE}, and beside it {beside}; the lists are too long for a workbook."
    sheets = {Path(name).stem.replace("_", " "): table for name, table in lists.items()}
    write_workbook({"packing": packing, **sheets}, folder / WORKBOOK)
    return f"Wrote {folder / PAGE}, and beside it {beside} and {WORKBOOK}."


def _write_log(log: str | None, path: Path) -> list[str]:
    """An earlier solve's log must not pass for this one's."""
    if not log:
        path.unlink(missing_ok=True)
        return []
    with atomic_write(path) as scratch:
        scratch.write_text(log, encoding="utf-8", errors="replace")
    return [path.name]
