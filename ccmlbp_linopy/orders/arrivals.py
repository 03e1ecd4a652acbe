"""A file as it was seen in the folder, and whether its writer has finished with it."""

import json
import re
import signal
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, Self

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.storage.store import Store

# Lock files, and the names that editors, browsers and transfer tools use until a file is whole.
_NO_ORDER = re.compile(
    r"(\.|~\$).*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload|lock|swp|bak))|thumbs\.db|desktop\.ini",
    re.IGNORECASE | re.DOTALL,
)
# How long a file must stay unchanged to count as whole. Someone who starts a run knows that the files are
# there; a sensor or a schedule may meet a slow upload.
QUIET_SECONDS_BY_HAND = 2.0
QUIET_SECONDS_UNATTENDED = 20.0
# A spreadsheet program holds a saved file open for as long as it shows it, so that wait must end.
MOST_SECONDS_HELD_OPEN = 600


def can_be_an_order(path: Path) -> bool:
    return not _NO_ORDER.fullmatch(path.name)


@dataclass(frozen=True)
class Sighting:
    path: Path
    stamp: str
    modified: float

    @classmethod
    def of(cls, path: Path) -> Self | None:
        """None if the file has gone."""
        try:
            facts = path.stat()
        except OSError:
            return None
        # The change time too, because a copy can bring its size and modification time with it.
        return cls(path, f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}", facts.st_mtime)

    @property
    def day(self) -> date:
        return datetime.fromtimestamp(min(max(self.modified, 0), time.time()), UTC).date()

    def has_changed(self) -> bool:
        return self.of(self.path) != self

    def looks_whole(self, quiet_seconds: float) -> bool:
        """A guess from the file's own time, which its server's clock gave it. No order is packed on it."""
        return not _seconds_to_wait(self.path, abs(time.time() - self.modified), quiet_seconds)


class Watch:
    """Since when each file has been seen as it is, by this machine's clock; a file server's may be wrong.

    The sensor and the runs share it through the data folder. If it is lost, files only wait once more.
    """

    def __init__(self, store: Store) -> None:
        self._path = store.data_dir / ".locks" / "watch" / f"{store.experiment}.json"
        try:
            self._saved: dict[str, Any] = json.loads(self._path.read_text(encoding="ascii"))
        except (OSError, ValueError):
            self._saved = {"since": {}, "mounts": {}}
        self._since: dict[str, float] = self._saved["since"]
        self.mounts: dict[str, str] = dict(self._saved["mounts"])  # the mount point of each folder of orders

    def see(self, sightings: Iterable[Sighting]) -> None:
        """Note these files, and forget all others."""
        now = time.time()
        self._since = {key: min(self._since.get(key, now), now) for key in map(_key, sightings)}
        if (state := {"since": self._since, "mounts": dict(self.mounts)}) != self._saved:
            with suppress(InputError), atomic_write(self._path) as scratch:
                scratch.write_text(json.dumps(state), encoding="ascii")
            self._saved = state

    def seconds_to_wait(self, sighting: Sighting, quiet_seconds: float) -> float:
        """0 if the file is whole, as far as can be told."""
        now = time.time()
        return _seconds_to_wait(sighting.path, now - self._since.get(_key(sighting), now), quiet_seconds)


def _key(sighting: Sighting) -> str:
    return f"{sighting.stamp} {sighting.path}"


def _seconds_to_wait(path: Path, unchanged_for: float, quiet_seconds: float) -> float:
    if unchanged_for < quiet_seconds:
        return quiet_seconds - unchanged_for
    if unchanged_for < MOST_SECONDS_HELD_OPEN and _is_open_for_writing(path):
        return quiet_seconds
    return 0


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, and for another user's file, it is not known."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        with path.open("rb") as file:
            # A writer that comes before the lease ends sends its holder a signal, by default a fatal one.
            fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return _grants_leases(path.parent)
    except OSError:
        return False
    return False


def _grants_leases(folder: Path) -> bool:
    """A network disk may refuse every lease, which says nothing about writers."""
    import psutil

    mounts = [
        one for one in psutil.disk_partitions(all=True) if folder.resolve().is_relative_to(one.mountpoint)
    ]
    nearest = max(mounts, key=lambda mount: len(mount.mountpoint), default=None)
    return nearest is None or not nearest.fstype.startswith(("nfs", "cifs", "smb"))
