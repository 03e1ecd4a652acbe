"""The folder that `ccmlbp solve --out` writes."""

from collections.abc import Sequence
from pathlib import Path

from ccmlbp_linopy.formats import packing_list
from ccmlbp_linopy.formats.atomic import check_writable
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.problem.result import Result

_NAMES = ("packing.csv", "packing.parquet", "packing.html", "packing.xlsx")


def check_folder(folder: Path, inputs: Sequence[Path]) -> None:
    for path in (folder / name for name in _NAMES):
        check_writable(path)
        if path.exists() and any(path.samefile(source) for source in inputs):
            raise InputError(
                f"{path}: the result would overwrite this input; choose another folder for --out"
            )


def write_files(instance: Instance, result: Result, folder: Path) -> str:
    """Write the packing lists and the page. Returns a sentence that says what was written."""
    csv, parquet, page, workbook = paths = [folder / name for name in _NAMES]
    if result.packing is None:
        stale = "; the files there are from an earlier run" if any(map(Path.exists, paths)) else ""
        return f"There is no packing, so nothing was written to {folder}{stale}."

    from ccmlbp_linopy.formats.workbook import MAX_SHEET_ROWS
    from ccmlbp_linopy.reporting.packing.page import write_page

    packing_list.write_csv(result.packing, csv)
    packing_list.write_parquet(result.packing, parquet)
    write_page(instance, result, page)
    if len(result.packing) >= MAX_SHEET_ROWS:
        workbook.unlink(missing_ok=True)
        return f"Wrote {page}, and the list as {csv.name} and {parquet.name}; it is too long for a workbook."
    packing_list.write_xlsx(result.packing, workbook)
    return f"Wrote {page}, and beside it {csv.name}, {workbook.name} and {parquet.name}."
