"""`read_instance`: any supported file, by its ending, or a pair of data frames."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from ccmlbp_linopy.files.code_pages import check_encoding
from ccmlbp_linopy.files.notes import collecting_notes
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.orders.columns import stand_in_items
from ccmlbp_linopy.formats.orders.headers import order_layouts
from ccmlbp_linopy.formats.orders.order import build_order
from ccmlbp_linopy.formats.sources import WORKBOOK_ENDINGS, Source, ending, is_workbook, read_table
from ccmlbp_linopy.formats.tables.table import Layout
from ccmlbp_linopy.formats.thesis.inst_file import read_inst
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance


def read_instance(
    source: Source,
    bins: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    variant: str | None = None,
) -> Instance:
    """Read an `.inst` file, a workbook with the items and the bins, or a stored Parquet instance.

    With `bins`, `source` is the items table; each of the two is a CSV, workbook or Parquet file, or a pandas
    or Polars data frame. `columns` gives headers the names to read them under, `encoding` is the code page of
    text that is not Unicode, and `variant` says what follows the costs in an `.inst` file.

    The instance is named after the file, and its `notes` say how it was read. Bad input raises `InputError`.
    """
    layouts = order_layouts(columns)
    if encoding is not None:
        check_encoding(encoding)
    path = Path(source) if isinstance(source, str | PathLike) else None
    is_order = bins is not None or path is None or ending(path) in (*WORKBOOK_ENDINGS, ".parquet")
    if bins is not None and path is not None and ending(path) == ".inst":
        raise InputError(f"{path}: an .inst file has its own bins; leave out --bins")
    if variant is not None and is_order:
        raise InputError(
            f"{path or 'the order'}: a variant is for .inst files; tables state rules in columns"
        )
    with collecting_notes() as notes:
        if bins is not None:
            tables = read_table(source, layouts[0], encoding), read_table(bins, layouts[1], encoding)
            instance = build_order(*tables, path.stem if path else "order")
        elif path is None:
            raise InputError("a data frame of items needs the bins too: read_instance(items, bins)")
        else:
            instance = _read_whole(path, layouts, encoding, variant)
    # Notes end up on pages that are passed on, where this machine's folders mean nothing.
    for file in (Path(file) for file in (source, bins) if isinstance(file, str | PathLike)):
        notes = [file.name + text[len(str(file)) :] if text.startswith(str(file)) else text for text in notes]
    return replace(instance, notes=(*instance.notes, *notes)) if notes else instance


def check_bins(
    source: Source, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> None:
    """Raise `InputError` for what is wrong with a table of bins whatever the items are."""
    items, bins = order_layouts(columns)
    if encoding is not None:
        check_encoding(encoding)
    with collecting_notes(quietly=True):
        table = read_table(source, bins, encoding)
        build_order(stand_in_items(table, replace(items, renames={})), table, "bins")


def _read_whole(
    path: Path, layouts: tuple[Layout, Layout], encoding: str | None, variant: str | None
) -> Instance:
    kind = ending(path)
    if is_workbook(path):
        from ccmlbp_linopy.formats.workbooks.workbook import read_sheets

        items, bins = read_sheets(path, layouts)
        return build_order(items, bins, path.stem)
    if kind == ".parquet":
        from ccmlbp_linopy.formats.stored.parquet import read_stored_instance

        return read_stored_instance(path)
    if kind in (".csv", ".tsv", ".txt", ".xls") and not read_text(path, encoding).lstrip()[:1].isdigit():
        raise InputError(
            f"{path}: a table of items needs a table of bins too; give it with --bins "
            "(`bins` in Python and in experiments)"
        )
    return read_inst(path, variant=variant)
