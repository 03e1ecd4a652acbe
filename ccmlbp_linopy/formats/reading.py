"""`read_instance`: any supported file, by its ending, or a pair of data frames."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import overload

from ccmlbp_linopy.files.code_pages import check_encoding
from ccmlbp_linopy.files.notes import collecting_notes
from ccmlbp_linopy.files.text import read_text
from ccmlbp_linopy.formats.orders.columns import name_columns, stand_in_items
from ccmlbp_linopy.formats.orders.headers import lines_layout, order_layouts, products_layout
from ccmlbp_linopy.formats.orders.order import OrderReader
from ccmlbp_linopy.formats.orders.products import check_master
from ccmlbp_linopy.formats.sources import WORKBOOK_ENDINGS, Source, ending, is_workbook, read_table
from ccmlbp_linopy.formats.thesis.inst_file import read_inst
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance

Orders = dict[str, Instance | InputError]


@overload
def read_instance(
    source: Source,
    bins: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    variant: str | None = None,
    shapes: bool | None = None,
    products: Source | None = None,
    each: None = None,
) -> Instance: ...


@overload
def read_instance(
    source: Source,
    bins: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    variant: str | None = None,
    shapes: bool | None = None,
    products: Source | None = None,
    each: str,
) -> Orders: ...


def read_instance(
    source: Source,
    bins: Source | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    variant: str | None = None,
    shapes: bool | None = None,
    products: Source | None = None,
    each: str | None = None,
) -> Instance | Orders:
    """Read an `.inst` file, a workbook with the items and the bins, or a stored Parquet instance.

    With `bins`, `source` is the items table; each of the two is a CSV, workbook or Parquet file, or a pandas
    or Polars data frame. `columns` gives headers the names to read them under, `encoding` is the code page of
    text that is not Unicode, and `variant` says what follows the costs in an `.inst` file. `shapes` decides
    whether sides are obeyed, and `products` is a table that is joined to the items by name.

    The instance is named after the file, and its `notes` say how it was read. Bad input raises `InputError`.

    `each` is the header of a column that splits the items into orders. The result is then a dictionary, in
    the file's order, from each order's name to its instance or to the `InputError` that it alone has.
    """
    path = Path(source) if isinstance(source, str | PathLike) else None
    _check_arguments(path, bins, encoding, variant, shapes, each)
    item_layout, bin_layout = order_layouts(columns)
    layouts = item_layout if products is None else lines_layout(item_layout), bin_layout
    files = [Path(file) for file in (source, bins, products) if isinstance(file, str | PathLike)]
    with collecting_notes() as notes:
        if bins is not None:
            tables = [read_table(source, layouts[0], encoding), read_table(bins, layouts[1], encoding)]
        elif path is None:
            raise InputError("a data frame of items needs the bins too: read_instance(items, bins)")
        elif is_workbook(path):
            from ccmlbp_linopy.formats.workbooks.workbook import read_sheets

            tables = read_sheets(path, layouts)
        else:
            instance = _read_without_tables(path, encoding, variant)
            if products is not None or each is not None:
                raise InputError(f"{path}: --products and --each are for tables of items and bins")
            return _with_notes(_with_shapes(instance, shapes, path), notes, files)
        master = None if products is None else read_table(products, products_layout(item_layout), encoding)
        reader = OrderReader(name_columns(*tables, products=master, each=each, shapes=shapes))
        if each is None:
            return _with_notes(reader.read_whole(path.stem if path else "order"), notes, files)
        shared = list(notes)
        return {
            name: order if isinstance(order, InputError) else _with_notes(order, [*shared, *own], files)
            for name, (order, own) in reader.read_each().items()
        }


def _check_arguments(
    path: Path | None,
    bins: Source | None,
    encoding: str | None,
    variant: str | None,
    shapes: object,
    each: object,
) -> None:
    if encoding is not None:
        check_encoding(encoding)
    if shapes is not None and not isinstance(shapes, bool):
        raise InputError(f"shapes must be True, False or None, not {shapes!r}")
    if each is not None and not isinstance(each, str):
        raise InputError(f"each must be the header of the column that names the orders, not {each!r}")
    is_order = bins is not None or path is None or ending(path) in (*WORKBOOK_ENDINGS, ".parquet")
    if bins is not None and path is not None and ending(path) == ".inst":
        raise InputError(f"{path}: an .inst file has its own bins; leave out --bins")
    if variant is not None and is_order:
        raise InputError(
            f"{path or 'the order'}: a variant is for .inst files; tables state rules in columns"
        )


def _with_shapes(instance: Instance, shapes: bool | None, path: Path) -> Instance:
    if shapes is None or shapes == instance.has_shapes:
        return instance
    try:
        return replace(instance, shapes=shapes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _with_notes(instance: Instance, notes: Sequence[str], files: Sequence[Path]) -> Instance:
    # Notes end up on pages that are passed on, where this machine's folders mean nothing.
    for file in files:
        notes = [file.name + text[len(str(file)) :] if text.startswith(str(file)) else text for text in notes]
    return replace(instance, notes=(*instance.notes, *notes)) if notes else instance


def check_bins(
    source: Source,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    shapes: bool | None = None,
) -> None:
    """Raise `InputError` for what is wrong with a table of bins whatever the items are."""
    items, bins = order_layouts(columns)
    if encoding is not None:
        check_encoding(encoding)
    with collecting_notes(quietly=True):
        table = read_table(source, bins, encoding)
        tables = name_columns(stand_in_items(table, replace(items, renames={})), table, shapes=shapes)
        OrderReader(tables).read_whole("bins")


def check_products(
    source: Source, *, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> None:
    """Raise `InputError` for a product master that no order could use."""
    if encoding is not None:
        check_encoding(encoding)
    with collecting_notes(quietly=True):
        check_master(read_table(source, products_layout(order_layouts(columns)[0]), encoding))


def _read_without_tables(path: Path, encoding: str | None, variant: str | None) -> Instance:
    kind = ending(path)
    if kind == ".parquet":
        from ccmlbp_linopy.formats.stored.parquet import read_stored_instance

        return read_stored_instance(path)
    if kind in (".csv", ".tsv", ".txt", ".xls") and not read_text(path, encoding).lstrip()[:1].isdigit():
        raise InputError(
            f"{path}: a table of items needs a table of bins too; give it with --bins "
            "(`bins` in Python and in experiments)"
        )
    return read_inst(path, variant=variant)
