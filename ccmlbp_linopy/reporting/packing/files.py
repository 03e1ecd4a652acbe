"""The folder that `ccmlbp solve --out` writes."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ccmlbp_linopy.files.atomic import atomic_write, check_writable
from ccmlbp_linopy.formats.packing_list import Sheet, write_parquet_sheet, write_rows
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result
from ccmlbp_linopy.reporting.packing.dock_lists import all_lists
from ccmlbp_linopy.reporting.packing.plan import Plan

PAGE, WORKBOOK, CSV, PARQUET = "packing.html", "packing.xlsx", "packing.csv", "packing.parquet"
PICK_LIST, LOADS, BINS_TO_FETCH, LEFT = "pick_list.csv", "loads.csv", "bins_to_fetch.csv", "left.csv"
DAY_PAGE, DAY_LIST = "day.html", "day.csv"
SOLVER_LOG = "solver.log"

OF_A_PACKING = (PAGE, WORKBOOK, CSV, PARQUET, PICK_LIST, LOADS, BINS_TO_FETCH, LEFT)


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    for path in (folder / name for name in (*OF_A_PACKING, SOLVER_LOG, DAY_PAGE, DAY_LIST)):
        check_writable(path)
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: the result would overwrite this input; choose another folder for --out"
            )


def write_files(instance: Instance, result: Result, folder: Path) -> str:
    """Write the page, the lists and the solver's log. Returns a sentence that says what was written."""
    logs = write_log(result.solver_log, folder)
    if result.packing is None:
        is_stale = any((folder / name).exists() for name in OF_A_PACKING)
        return (
            f"There is no packing, so {f'only {SOLVER_LOG}' if logs else 'nothing'} was written to {folder}"
            f"{'; the packing there is from an earlier run' if is_stale else ''}."
        )

    from ccmlbp_linopy.reporting.packing.page import write_page

    plan = Plan.of(instance, result)
    write_page(plan, result, folder / PAGE)
    return f"Wrote {folder / PAGE}, and beside it {write_lists(all_lists(plan), folder, beside=logs)}."


def write_lists(lists: Mapping[str, Sheet], folder: Path, beside: Sequence[str] = ()) -> str:
    """As CSV files and as one workbook, and the packing list as Parquet too. Returns the files' names."""
    from ccmlbp_linopy.formats.workbooks.sheets import MAX_SHEET_ROWS
    from ccmlbp_linopy.formats.workbooks.xlsx_writer import write_workbook

    written = write_csv_files(lists, folder)
    write_parquet_sheet(lists["packing"], folder / PARQUET)
    names = ", ".join([*(f"{name}.csv" for name in written), PARQUET, *beside])
    if any(len(sheet.rows) >= MAX_SHEET_ROWS for sheet in lists.values()):
        remove_files([WORKBOOK], folder)
        return f"{names}; the lists are too long for a workbook"
    write_workbook({name.replace("_", " "): lists[name] for name in written}, folder / WORKBOOK)
    with suppress(OSError):
        (folder / CSV).touch()  # so a workbook that is newer than the list has been saved again
    return f"{names} and {WORKBOOK}"


def write_csv_files(lists: Mapping[str, Sheet], folder: Path, durable: bool = True) -> list[str]:
    """The list of what is left is there only when something is. Returns the names of the lists written."""
    names = list(lists)
    if not lists["left"].rows:
        names.remove("left")
        remove_files([LEFT], folder)
    for name in names:
        write_rows(*lists[name], folder / f"{name}.csv", durable)
    return names


def write_log(log: str | None, folder: Path) -> list[str]:
    if not log:
        remove_files([SOLVER_LOG], folder)
        return []
    with atomic_write(folder / SOLVER_LOG) as scratch:
        scratch.write_text(log, encoding="utf-8", errors="replace")
    return [SOLVER_LOG]


def remove_files(names: Iterable[str], folder: Path) -> None:
    """An earlier run's files must not pass for this one's."""
    for path in (folder / name for name in names):
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{path}: this earlier file cannot be removed: {error.strerror}") from error
