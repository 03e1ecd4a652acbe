"""A file as it was seen in the folder, and whether its writer has finished with it."""

import re
import signal
import sys
import time
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Self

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

    def seconds_to_wait(self, quiet_seconds: float) -> float:
        """0 if the file is whole, as far as can be told. A time far ahead comes from a wrong clock."""
        age = time.time() - self.modified
        if abs(age) < quiet_seconds:
            return quiet_seconds - age
        if abs(age) < MOST_SECONDS_HELD_OPEN and _is_open_for_writing(self.path):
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
