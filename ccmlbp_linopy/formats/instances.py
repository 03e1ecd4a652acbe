"""`read_instance`: any supported file, by its ending, or a pair of data frames."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from ccmlbp_linopy.formats.inst import read_inst
from ccmlbp_linopy.formats.order import BINS, ITEMS, build_order
from ccmlbp_linopy.formats.sources import WORKBOOK_ENDINGS, Source, ending, read_table
from ccmlbp_linopy.formats.text import read_text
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
    """Read an `.inst` file, a workbook with the sheets `items` and `bins`, or a stored Parquet instance.

    With `bins`, `source` is the items table; each of the two is a CSV, workbook or Parquet file, or a pandas
    or Polars data frame. The instance is named after the file. Bad input raises `InputError`.
    """
    path = Path(source) if isinstance(source, str | PathLike) else None
    if bins is None:
        if path is None:
            raise InputError("a data frame of items needs the bins too: read_instance(items, bins)")
        return _read_whole(path, variant)
    if path is not None and ending(path) == ".inst":
        raise InputError(f"{path}: an .inst file has its own bins; leave out --bins")
    return build_order(read_table(source, ITEMS), read_table(bins, BINS), path.stem if path else "order")


def _read_whole(path: Path, variant: str | None) -> Instance:
    kind = ending(path)
    if kind in WORKBOOK_ENDINGS:
        from ccmlbp_linopy.formats.workbook import read_sheets

        items, bins = read_sheets(path, [ITEMS, BINS])
        return build_order(items, bins, path.stem)
    if kind == ".parquet":
        from ccmlbp_linopy.formats.parquet import read_stored_instance

        return read_stored_instance(path)
    if kind in (".csv", ".tsv", ".txt") and not read_text(path).lstrip()[:1].isdigit():
        raise InputError(f"{path}: a table of items needs a table of bins too; give it with --bins")
    return read_inst(path, **({"variant": variant} if variant else {}))
