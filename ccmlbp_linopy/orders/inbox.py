"""What is in the folder now, set against the stored orders. No order is read for this."""

import filecmp
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib import metadata
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment
from ccmlbp_linopy.files.hashing import content_hash
from ccmlbp_linopy.files.safe_text import terminal_safe
from ccmlbp_linopy.files.text import read_bytes
from ccmlbp_linopy.orders.arrivals import Sighting, Watch, can_be_an_order
from ccmlbp_linopy.orders.ledger import Ledger
from ccmlbp_linopy.orders.patterns import Pattern
from ccmlbp_linopy.orders.schema import Row, file_name_of, is_packed
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.order_schema import TABLES

# The keys that name a table for all the orders, with what people call it.
SHARED_TABLES = {"bins": "bins table", "products": "product master"}

# A data folder may lie among the orders, and what is written there must not come back as an order.
_OUTPUTS = (*TABLES, "order_files", "reports", "results", "packings", "models", "instances", "logs")
# Control characters, which Dagster refuses, and the bytes of a name that is not UTF-8, which Parquet does.
_UNSTORABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")


@dataclass(frozen=True)
class OrderFile:
    name: str  # its stem, unless it has a namesake
    sighting: Sighting
    label: str  # the path as people see it
    namesake: str | None = None  # the label of another file that has its stem, and so refuses it
    is_copy: bool = False  # the stored copy of an archived order's file


class Inbox:
    def __init__(self, experiment: Experiment, ledger: Ledger) -> None:
        assert experiment.settings.orders is not None
        self.experiment, self.source, self._ledger = experiment, experiment.settings.orders, ledger
        self.table_matches = {
            key: experiment.find([pattern], "orders", key, required=False)
            for key in SHARED_TABLES
            if (pattern := getattr(self.source, key))
        }
        self.tables = {
            key: sighting
            for key, paths in self.table_matches.items()
            if len(paths) == 1 and (sighting := Sighting.of(paths[0]))
        }
        self._patterns = [Pattern(text, experiment) for text in self.source.files]
        self._matches = dict.fromkeys(path for pattern in self._patterns for path in pattern.matches)
        self.files = {file.name: file for file in self._name_files(self._sightings())}
        self.watch = Watch(ledger.store)

    @cached_property
    def setup_hash(self) -> str:
        """Of all but its own file that can turn a failed order into a packed one."""
        return content_hash(
            self._table_hash("bins"),
            self.experiment.settings.model_dump_json(exclude={"schedule"}),
            [model.content_hash for model in self.experiment.models],
            metadata.version("ccmlbp-linopy"),
        )

    @cached_property
    def reading_hash(self) -> str | None:
        """Of all but its own file that can change what a packed order is."""
        if self.source.products is None and self.source.each is None:
            return None
        return content_hash(self._table_hash("products"), self.source.each)

    def due(self) -> list[OrderFile]:
        """The files that are new or touched, or that have an order to try again; the oldest first."""
        rows = self._ledger.by_file()
        files = [file for file in self.files.values() if self._is_due(file, rows[file.name])]
        return sorted(files, key=lambda file: file.sighting.modified)

    def departed(self) -> list[Row]:
        """The orders whose files have left since the last run."""
        orders = self._ledger.orders.values()
        return [order for order in orders if not order["archived"] and file_name_of(order) not in self.files]

    def start_watching(self) -> None:
        """Let the quiet period begin for the files that are not yet stored as they are."""
        for pattern in self._patterns:
            if not pattern.fault(self.watch.mounts.get(pattern.text)):
                self.watch.mounts[pattern.text] = pattern.mount_point()
        self.watch.see([*self.tables.values(), *(file.sighting for file in self.due())])

    def tables_wait(self, quiet_seconds: float) -> float:
        waits = [self.watch.seconds_to_wait(table, quiet_seconds) for table in self.tables.values()]
        return max(waits, default=0)

    def check_folders(self) -> None:
        """Refuse what looks like files that were taken away, but is a mistake or a missing disk."""
        departed = self.departed()
        for pattern in self._patterns:
            pattern.check_wildcards()
            fault = pattern.fault(self.watch.mounts.get(pattern.text))
            if not pattern.matches and not fault and (label := self._still_there(departed)):
                fault = f"no file matches {pattern.text}, but the order {label} is still there"
            if fault and (departed or not self.files):
                raise self.experiment.mistake(fault, "orders", "files")

    def warnings(self) -> list[str]:
        """Of the files that are passed over although they may be meant as orders."""
        lines = []
        for pattern in self._patterns:
            if fault := pattern.fault(self.watch.mounts.get(pattern.text)):
                lines.append(storable(fault))
            lines += [
                f"{self.label(path)} is not packed, because its capitals differ from {pattern.text}; "
                "rename it, or add a pattern for it to `files`"
                for path in pattern.in_other_case(self._matches)
                if self._can_be_an_order(path)
            ]
        return lines

    def label(self, path: Path) -> str:
        with suppress(ValueError):
            path = path.relative_to(self.experiment.base)
        return storable(path.as_posix())

    def _is_due(self, file: OrderFile, rows: list[Row]) -> bool:
        now = file.label, file.sighting.stamp, self.reading_hash
        current = [
            order
            for order in rows
            if not order["archived"] and (order["file"], order["file_stamp"], order["reading_hash"]) == now
        ]
        return not are_all_of_their_file(current) or any(
            not is_packed(order) and order["setup_hash"] != self.setup_hash for order in current
        )

    def _still_there(self, departed: list[Row]) -> str | None:
        paths = {self.experiment.base / order["file"] for order in departed} - self._matches.keys()
        return min((self.label(path) for path in paths if os.path.isfile(path)), default=None)  # noqa: PTH113

    def _table_hash(self, key: str) -> str | None:
        return _file_hash(self.tables[key].path) if key in self.tables else None

    @cached_property
    def _inputs(self) -> set[str]:
        tables = (path for paths in self.table_matches.values() for path in paths)
        return set(map(_plain, (*tables, self.experiment.path)))

    @cached_property
    def _outputs(self) -> tuple[str, ...]:
        return tuple(_plain(self._ledger.store.folder(kind)) + os.sep for kind in _OUTPUTS)

    def _can_be_an_order(self, path: Path) -> bool:
        plain = _plain(path)
        return can_be_an_order(path) and plain not in self._inputs and not plain.startswith(self._outputs)

    def _sightings(self) -> Iterator[Sighting]:
        for path in filter(self._can_be_an_order, self._matches):
            if sighting := Sighting.of(path):
                yield sighting

    def _name_files(self, sightings: Iterator[Sighting]) -> Iterator[OrderFile]:
        """Of files with one stem, one is the order. Its copies are passed over, and the rest refused."""
        by_stem: dict[str, list[Sighting]] = defaultdict(list)
        for sighting in sightings:
            by_stem[storable(sighting.path.stem)].append(sighting)
        rows = self._ledger.by_file()
        for name, namesakes in by_stem.items():
            holder = namesakes[0] if len(namesakes) == 1 else self._holder(namesakes, rows[name])
            yield OrderFile(name, holder, self.label(holder.path))
            for other in namesakes:
                if other is not holder and not _are_equal(other.path, holder.path):
                    label = self.label(other.path)
                    yield OrderFile(label, other, label, namesake=self.label(holder.path))

    def _holder(self, namesakes: list[Sighting], rows: list[Row]) -> Sighting:
        """The file that the rows came from, wherever it is now; for a new order, the oldest."""
        labels, hashes = {order["file"] for order in rows}, {order["file_hash"] for order in rows}
        return min(
            namesakes,
            key=lambda one: (
                self.label(one.path) not in labels,
                _file_hash(one.path) not in hashes,
                one.modified,
            ),
        )


def are_all_of_their_file(orders: list[Row]) -> bool:
    """A run that is stopped may have stored only some of the orders that it read from one file."""
    return len(orders) >= max((order["orders_in_file"] or 1 for order in orders), default=1)


def hash_bytes(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def storable(text: str) -> str:
    return _UNSTORABLE.sub(lambda match: terminal_safe(match[0]), text)


def _plain(path: Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 - also takes out `..`, and asks the disk nothing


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
