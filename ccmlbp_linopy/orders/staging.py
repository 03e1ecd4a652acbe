"""Changing several files of the data folder as one step, which a kill cannot leave half done for good.

The new files are written to a scratch folder first. Writing the plan there is the point of no return: before
it the next run throws the folder away, and after it the next run carries the plan out.
"""

import errno
import json
import shutil
import time
from collections.abc import Iterable
from pathlib import Path

from ccmlbp_linopy.files.atomic import atomic_write
from ccmlbp_linopy.problem.errors import InputError

_PLAN = "plan.json"
# A query has a table open for a moment only, so it is waited for.
_SECONDS_TO_WAIT_FOR_READERS = 5.0
_SECONDS_BETWEEN_TRIES = 0.2


def first_in_use(paths: Iterable[Path]) -> Path | None:
    """Windows cannot replace a file that a program has open, nor even rename it to its own name."""
    for path in paths:
        try:
            path.replace(path)
        except PermissionError:
            return path
        except OSError:
            continue
    return None


class Staging:
    """Only the holder of the experiment's lock may use it."""

    def __init__(self, data_dir: Path, experiment: str) -> None:
        self._data_dir = data_dir
        self._scratch = data_dir / ".staging" / experiment
        self._targets: dict[str, None] = {}

    def path_for(self, target: Path) -> Path:
        """Where to write the file or folder that replaces `target`. Writing nothing there removes it."""
        relative = target.relative_to(self._data_dir)
        self._targets[relative.as_posix()] = None
        _remove(self._scratch / relative)  # what an earlier try has left
        return self._scratch / relative

    def commit(self) -> None:
        """The targets change in the order in which they were named. If one is in use, none changes."""
        plan = [step for target in self._targets for step in self._steps(target)]
        deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_READERS
        while in_use := first_in_use(self._data_dir / target for target, _ in plan):
            if time.monotonic() > deadline:
                raise InputError(f"{in_use}: cannot be replaced while another program has it open; close it")
            time.sleep(_SECONDS_BETWEEN_TRIES)
        with atomic_write(self._scratch / _PLAN) as scratch:
            scratch.write_text(json.dumps(plan), encoding="ascii")
        self.settle()

    def settle(self) -> None:
        """Finish what was committed, and forget what was not."""
        self._targets.clear()
        try:
            if (plan := self._scratch / _PLAN).exists():
                for target, is_kept in json.loads(plan.read_text(encoding="ascii")):
                    if is_kept:
                        _move(self._scratch / target, self._data_dir / target)
                    else:
                        _remove(self._data_dir / target)
                plan.unlink()
            _remove(self._scratch)
        except OSError as error:
            path = error.filename2 or error.filename
            raise InputError(f"{path}: cannot be written: {error.strerror}") from error

    def _steps(self, target: str) -> list[tuple[str, bool]]:
        """A folder is replaced file by file, so that a link to its page never goes dead."""
        staged, present = self._scratch / target, self._data_dir / target
        if not staged.is_dir():
            return [(target, staged.exists())]
        names = {path.name for folder in (staged, present) for path in folder.glob("*")}
        return [(f"{target}/{name}", (staged / name).exists()) for name in sorted(names)]


def _move(staged: Path, target: Path) -> None:
    if not staged.exists():  # The run that was killed got this far.
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        staged.replace(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The folder is a link to another disk.
        with atomic_write(target) as scratch:
            shutil.copyfile(staged, scratch)


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
