"""How much memory this process and its children may use together."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

MIB = 2**20


def usable_memory_mb(root: Path = Path("/")) -> float:
    """The machine's memory, or the limit of the container, service or cluster job if that is lower."""
    limits = [psutil.virtual_memory().total]
    for path in _limit_files(root):
        with suppress(OSError, ValueError):  # there is no such group, or its limit is "max"
            limits.append(int(path.read_text()))
    return min(limits) / MIB


def _limit_files(root: Path) -> Iterator[Path]:
    """Those of this process's Linux control group and of every group above it, in versions 2 and 1."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for membership in memberships:
        controllers, _, group = membership.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, name = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = PurePosixPath(group.lstrip("/"))
        yield from (root / "sys/fs/cgroup" / mount / folder / name for folder in (own, *own.parents))
