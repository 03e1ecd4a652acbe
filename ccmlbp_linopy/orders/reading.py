"""Reading the files of a folder, with notes and errors that make sense on other machines too."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from ccmlbp_linopy.files import notes
from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.formats.reading import check_bins, check_products, read_instance
from ccmlbp_linopy.orders.inbox import SHARED_TABLES, Inbox, OrderFile, storable
from ccmlbp_linopy.orders.schema import order_name
from ccmlbp_linopy.orders.words import with_keys
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance

# Each order of a file, or why it cannot be read, by its value in the column `each`. None is the whole file.
Readings = dict[str | None, Instance | str]

_STOCK_NOTE = "`available` counts for each order by itself, and not for all the orders of a day"


def check_tables(inbox: Inbox) -> None:
    """Raise what is wrong with the bins table or the product master, for which no order is to blame."""
    source = inbox.source
    for key, paths in inbox.table_matches.items():
        try:
            if len(paths) != 1:
                found = f"{len(paths)} files match" if paths else "no file matches"
                cause = f"{found} {getattr(source, key)} in {inbox.experiment.base}; it must name one"
                raise inbox.experiment.mistake(cause, "orders", key)
            if key == "bins":
                check_bins(paths[0], columns=source.columns, encoding=source.encoding, shapes=source.shapes)
            else:
                check_products(paths[0], columns=source.columns, encoding=source.encoding)
        except InputError as error:
            raise InputError(
                f"{error}. Nothing is packed until the {SHARED_TABLES[key]} is mended"
            ) from error


def takes_bins_table(inbox: Inbox, file: OrderFile) -> bool:
    return "bins" in inbox.tables and _is_table(file)


def read_orders(inbox: Inbox, file: OrderFile, each: str | None) -> Readings:
    try:
        found = _read(inbox, file, each)
    except InputError as error:
        found = {None: error}
    except Exception as error:  # One odd file must not stop the others, whatever it does to a reader.
        return {None: storable(f"{file.label}: cannot be read: {type(error).__name__}: {error}")}
    readings: Readings = {}
    for key, outcome in found.items():
        key = key and storable(key)
        if isinstance(outcome, InputError):
            readings[key] = _with_labels(str(outcome), inbox, file)
        else:
            told = _notes(outcome, inbox, file)
            readings[key] = replace(outcome, name=order_name(file.name, key), notes=told)
    return readings


def _read(inbox: Inbox, file: OrderFile, each: str | None) -> dict[str | None, Instance | InputError]:
    source, path = inbox.source, file.sighting.path
    if file.namesake is not None:
        raise InputError(
            f"{file.label} and {file.namesake} differ, but both would be the order {path.stem!r}; "
            "rename or remove one"
        )
    with _notes_unlogged():
        if not _is_table(file):
            return {None: read_instance(path, encoding=source.encoding)}
        paths = {key: table.path for key, table in inbox.tables.items()}
        options: dict[str, Any] = {
            "columns": source.columns,
            "encoding": source.encoding,
            "shapes": source.shapes,
            "products": paths.get("products"),
        }
        if each is None:
            if (instance := read_instance(path, paths.get("bins"), each=None, **options)).items:
                return {None: instance}
        elif orders := read_instance(path, paths.get("bins"), each=each, **options):
            return dict(orders.items())
    raise InputError(f"{file.label}: there is a header but no order line; if that is right, remove the file")


def _is_table(file: OrderFile) -> bool:
    return file.sighting.path.suffix.lower() != ".inst"


@contextmanager
def _notes_unlogged() -> Iterator[None]:
    """A thousand like files would give a thousand like lines."""
    log = logging.getLogger(notes.__name__)
    was_disabled, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = was_disabled


def _notes(instance: Instance, inbox: Inbox, file: OrderFile) -> tuple[str, ...]:
    """They name the order's own file, though an archived order is read from a copy with another name."""
    path, own_name = file.sighting.path, Path(file.label).name
    lines = []
    for note in instance.notes:
        start = next((name for name in (terminal_safe(str(path)), path.name) if note.startswith(name)), None)
        lines.append(note if start is None else own_name + note.removeprefix(start))
    if takes_bins_table(inbox, file) and any(kind.available is not None for kind in instance.bins):
        lines.append(f"{inbox.tables['bins'].path.name}: {_STOCK_NOTE}")
    return tuple(storable(with_keys(line)) for line in lines)


def _with_labels(message: str, inbox: Inbox, file: OrderFile) -> str:
    message = message.replace(str(file.sighting.path), file.label)
    for table in inbox.tables.values():
        message = message.replace(str(table.path), inbox.label(table.path))
    return "\n".join(map(storable, message.split("\n")))
