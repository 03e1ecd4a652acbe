"""What is in the folder now, set against the stored orders. No order is read for this."""

import filecmp
import glob
import hashlib
import itertools
import logging
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import metadata
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.files import notes
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.formats.reading import check_bins, read_instance
from ccmlbp_linopy.orders.arrivals import Sighting, can_be_an_order
from ccmlbp_linopy.orders.schema import Row, is_packed
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.instance import Instance
from ccmlbp_linopy.storage.store import Store

# A data folder may lie among the orders, and what is written there must not come back as an order.
_OUTPUTS = (
    *("orders", "loads", "contents", "order_files", "reports"),
    *("results", "packings", "models", "instances", "logs"),
)
# Control characters, which Dagster refuses, and the bytes of a name that is not UTF-8, which Parquet does.
_UNSTORABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True)
class OrderFile:
    name: str
    sighting: Sighting
    label: str  # the path as people see it
    namesake: str | None = None  # the label of another file that has its stem, and so refuses it


def hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


class Inbox:
    def __init__(self, experiment: Experiment, store: Store, orders: Mapping[str, Row]) -> None:
        assert experiment.settings.orders is not None
        self._experiment, self._source, self._orders = experiment, experiment.settings.orders, orders
        bins = (
            experiment.find([self._source.bins], "orders", "bins", required=False)
            if self._source.bins
            else []
        )
        self._bins_paths = bins
        self.bins = Sighting.of(bins[0]) if len(bins) == 1 else None
        self.files = {file.name: file for file in self._name_files(self._sightings(store))}

    @cached_property
    def setup_hash(self) -> str:
        """Of all but its own file that can turn a failed order into a packed one."""
        return content_hash(
            self.bins and _file_hash(self.bins.path),
            self._experiment.settings.model_dump_json(exclude={"schedule"}),
            [model.content_hash for model in self._experiment.models],
            metadata.version("ccmlbp-linopy"),
        )

    def due(self) -> list[OrderFile]:
        """The files that are new or touched, and those that failed under another setup; the oldest first."""
        return sorted(filter(self._is_due, self.files.values()), key=lambda file: file.sighting.modified)

    def departed(self) -> list[Row]:
        """The orders whose files have left since the last run."""
        return [
            order for name, order in self._orders.items() if name not in self.files and not order["archived"]
        ]

    def check_folders(self) -> None:
        """An empty folder is usual, but one that is not there at the start is a typing mistake."""
        for pattern in () if self.files or self._orders else self._source.files:
            path = Path(os.path.expanduser(pattern))  # noqa: PTH111 - leaves an unknown ~user alone
            plain_parts = itertools.takewhile(lambda part: glob.escape(part) == part, path.parent.parts)
            if os.path.isdir(self._experiment.base / path):  # noqa: PTH112 - never raises
                cause = f"{pattern} names a folder, so end it with /* and the files' ending"
            elif not os.path.isdir(folder := self._experiment.base.joinpath(*plain_parts)):  # noqa: PTH112
                cause = f"no file matches {pattern}, and there is no folder {folder}"
            else:
                continue
            raise self._experiment.mistake(cause, "orders", "files")

    def check_bins(self) -> None:
        if self.bins is not None:
            check_bins(self.bins.path, columns=self._source.columns, encoding=self._source.encoding)
        elif self._source.bins:
            found = f"{len(self._bins_paths)} files match" if self._bins_paths else "no file matches"
            cause = f"{found} {self._source.bins} in {self._experiment.base}; it must name one"
            raise self._experiment.mistake(cause, "orders", "bins")

    def takes_bins_table(self, path: Path) -> bool:
        return self.bins is not None and path.suffix.lower() != ".inst"

    def read(self, file: OrderFile) -> Instance:
        """The notes are not logged, because a thousand like files would give a thousand like lines."""
        path, log = file.sighting.path, logging.getLogger(notes.__name__)
        bins = self.bins.path if self.bins and self.takes_bins_table(path) else None
        was_disabled, log.disabled = log.disabled, True
        try:
            instance = read_instance(path, bins, columns=self._source.columns, encoding=self._source.encoding)
        finally:
            log.disabled = was_disabled
        own_name = Path(file.label).name  # An archived order is read from a copy with another name.
        said = [_with_start(note, (terminal_safe(str(path)), path.name), own_name) for note in instance.notes]
        return replace(instance, name=file.name, notes=tuple(map(_storable, said)))

    def reworded(self, message: str, file: OrderFile) -> str:
        """With the files named as in the report, which is read on other machines."""
        for sighting, label in (
            (file.sighting, file.label),
            (self.bins, self.bins and self._label(self.bins)),
        ):
            if sighting and label:
                message = message.replace(str(sighting.path), label)
        return "\n".join(map(_storable, message.split("\n")))

    def _is_due(self, file: OrderFile) -> bool:
        order = self._orders.get(file.name)
        return (
            order is None
            or (order["file"], order["file_stamp"], order["archived"])
            != (file.label, file.sighting.stamp, False)
            or (not is_packed(order) and order["setup_hash"] != self.setup_hash)
        )

    def _sightings(self, store: Store) -> Iterator[Sighting]:
        inputs = {os.path.abspath(path) for path in (*self._bins_paths, self._experiment.path)}  # noqa: PTH100
        outputs = tuple(os.path.abspath(store.folder(kind)) + os.sep for kind in _OUTPUTS)  # noqa: PTH100
        for path in self._experiment.find(self._source.files, "orders", "files", required=False):
            plain = os.path.abspath(path)  # noqa: PTH100 - also takes out `..`, and asks the disk nothing
            is_order = can_be_an_order(path) and plain not in inputs and not plain.startswith(outputs)
            if is_order and (sighting := Sighting.of(path)):
                yield sighting

    def _name_files(self, sightings: Iterator[Sighting]) -> Iterator[OrderFile]:
        """Of files with one stem, one is the order. Its copies are passed over, and the rest refused."""
        by_stem: dict[str, list[Sighting]] = defaultdict(list)
        for sighting in sightings:
            by_stem[_storable(sighting.path.stem)].append(sighting)
        for name, namesakes in by_stem.items():
            holder = namesakes[0] if len(namesakes) == 1 else self._holder(name, namesakes)
            yield OrderFile(name, holder, label := self._label(holder))
            for other in namesakes:
                if other is not holder and not _are_equal(other.path, holder.path):
                    yield OrderFile(self._label(other), other, self._label(other), namesake=label)

    def _holder(self, name: str, namesakes: list[Sighting]) -> Sighting:
        """The file that the order came from, wherever it is now; for a new order, the oldest."""
        order = self._orders.get(name, {"file": None, "file_hash": None})
        return min(
            namesakes,
            key=lambda one: (
                self._label(one) != order["file"],
                _file_hash(one.path) != order["file_hash"],
                one.modified,
            ),
        )

    def _label(self, sighting: Sighting) -> str:
        path = sighting.path
        with suppress(ValueError):
            path = path.relative_to(self._experiment.base)
        return _storable(path.as_posix())


def _storable(text: str) -> str:
    return _UNSTORABLE.sub(lambda match: terminal_safe(match[0]), text)


def _with_start(text: str, old_starts: tuple[str, ...], new: str) -> str:
    return next((new + text.removeprefix(old) for old in old_starts if text.startswith(old)), text)


def _file_hash(path: Path) -> str:
    try:
        return hash_bytes(read_bytes(path))
    except InputError:
        return "unreadable"


def _are_equal(first: Path, second: Path) -> bool:
    try:
        return filecmp.cmp(first, second, shallow=False)
    except OSError:
        return False
