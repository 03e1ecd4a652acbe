"""Brings a data folder of an earlier format up to the current one.

A glob works only while all the files of a table have the same columns. So every experiment is upgraded, not
only the one that runs, and each table is rebuilt beside its folder and then takes its place in one step.
"""

import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ccmlbp_linopy.files.atomic import atomic_write, swap_folders
from ccmlbp_linopy.files.hashing import instance_hash
from ccmlbp_linopy.formats.stored.instance_rows import INSTANCE_SCHEMA
from ccmlbp_linopy.formats.stored.parquet import (
    FORMAT_VERSION,
    READABLE_VERSIONS,
    read_stored_instance,
    write_table,
)
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.earlier_formats import conformed
from ccmlbp_linopy.storage.growing_table import encode_part
from ccmlbp_linopy.storage.locks import lock_path, locked
from ccmlbp_linopy.storage.order_schema import TABLES as ORDER_TABLES
from ccmlbp_linopy.storage.schema import GROWING_TABLES
from ccmlbp_linopy.storage.summary_schema import SUMMARIES

# Results go first: once they are upgraded, an earlier release refuses the folder and adds nothing to it.
_SCHEMAS = {
    **GROWING_TABLES,
    "instances": INSTANCE_SCHEMA,
    **ORDER_TABLES,
    "baselines": None,
    "summaries": None,
}


def upgrade(data_dir: Path, say: Callable[[str], object] = lambda _: None) -> None:
    """A run that is killed leaves each table whole, in one format or the other, and the next one goes on."""
    with locked(data_dir / ".locks" / "upgrade"):
        try:
            for kind, schema in _SCHEMAS.items():
                shutil.rmtree(_staging(data_dir / kind), ignore_errors=True)  # of a run that was killed
                if _has_outdated_files(data_dir, kind, schema):
                    say(f"Upgrading {data_dir / kind} to format version {FORMAT_VERSION}")
                    _upgrade_table(data_dir, kind, schema)
        except OSError as error:
            raise InputError(f"{error.filename or data_dir}: cannot be upgraded: {error.strerror}") from error


def _has_outdated_files(data_dir: Path, kind: str, schema: pa.Schema | None) -> bool:
    """Opening every file on every run would be slow, so those that were seen to be current are listed."""
    listing = data_dir / ".locks" / f"{kind}-of-format-{FORMAT_VERSION}"
    known = set(listing.read_bytes().splitlines()) if listing.exists() else set()
    files = dict(_files(data_dir / kind))
    if any(_is_outdated(path, kind, schema) for path, mark in files.items() if mark not in known):
        return True
    if set(files.values()) != known:
        with atomic_write(listing) as scratch:
            scratch.write_bytes(b"\n".join(sorted(files.values())))
    return False


def _files(folder: Path) -> Iterator[tuple[Path, bytes]]:
    """Each with a mark that changes when the file does."""
    for path in folder.glob("*/*.parquet"):
        with suppress(FileNotFoundError):
            status = path.stat()
            yield path, f"{status.st_ino} {status.st_size} {status.st_mtime_ns}".encode()


def _is_outdated(path: Path, kind: str, schema: pa.Schema | None) -> bool:
    """A file that is damaged, or that is not ours, is left to whoever reads it."""
    try:
        with path.open("rb") as opened, pq.ParquetFile(opened) as file:
            columns = file.schema_arrow.names
            wanted = (schema or _derived_schema(path, kind, file.schema_arrow)).names
            if "format_version" not in columns or not set(columns) <= set(wanted):
                return False
            versions = set(file.read(["format_version"], use_threads=False)[0].unique().to_pylist())
            is_current = columns == wanted and versions <= {FORMAT_VERSION}
            return not is_current and versions <= set(READABLE_VERSIONS)
    except (OSError, ValueError, pa.ArrowException):
        return False


def _upgrade_table(data_dir: Path, kind: str, schema: pa.Schema | None) -> None:
    folder, staging = (data_dir / kind).resolve(), _staging(data_dir / kind)
    with ExitStack() as stack:
        for experiment in sorted(path.name for path in folder.iterdir() if path.is_dir()):
            stack.enter_context(locked(lock_path(data_dir, kind, experiment)))
        stack.callback(shutil.rmtree, staging, ignore_errors=True)
        outdated = [
            path.relative_to(folder) for path, _ in _files(folder) if _is_outdated(path, kind, schema)
        ]
        shutil.copytree(folder, staging, symlinks=True, copy_function=_link_or_copy)
        linked = [name for name in outdated if (folder / name.parent).is_symlink()]
        staged = [name for name in outdated if name not in linked]
        for name in staged:
            _rewrite(folder / name, staging / name, kind, schema)
        if not swap_folders(folder, staging):
            for name in staged:
                with atomic_write(folder / name) as scratch:
                    shutil.copyfile(staging / name, scratch)
        for name in linked:  # these lie elsewhere, and stay there
            _rewrite(folder / name, folder / name, kind, schema)


def _rewrite(source: Path, target: Path, kind: str, schema: pa.Schema | None) -> None:
    try:
        content = pa.BufferReader(source.read_bytes())
        # Or a damaged page would be written again under a checksum that fits it.
        table = pq.ParquetFile(content, page_checksum_verification=True).read(use_threads=False)
        known = {}
        if kind == "instances" and "instance_hash" not in table.schema.names:
            known["instance_hash"] = instance_hash(read_stored_instance(source))
        table = conformed(table, schema or _derived_schema(source, kind, table.schema), **known)
    except (OSError, ValueError, pa.ArrowException):
        return  # it is damaged past its footer, which must not lock the other experiments out
    if kind in GROWING_TABLES:
        with atomic_write(target) as scratch:
            scratch.write_bytes(encode_part(table))
    else:
        write_table(table, target)


def _derived_schema(path: Path, kind: str, present: pa.Schema) -> pa.Schema:
    return SUMMARIES.get(path.stem, present) if kind == "summaries" else present


def _staging(folder: Path) -> Path:
    return folder.resolve().with_name(f".{folder.name}.upgrade")


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)
