"""`read_instance`: any supported file, by its ending."""

from os import PathLike
from pathlib import Path

from ccmlbp_linopy.formats.inst import read_inst
from ccmlbp_linopy.problem.instance import Instance


def read_instance(source: str | PathLike[str], bins: str | PathLike[str] | None = None) -> Instance:
    path = Path(source)
    if path.suffix.lower() == ".parquet":
        from ccmlbp_linopy.formats.parquet import read_stored_instance

        return read_stored_instance(path)
    return read_inst(path)
