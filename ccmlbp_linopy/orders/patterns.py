"""Whether the patterns in `files` still lead to the orders.

Orders whose files are not found are archived, so a pattern that has lost its folder must not pass for one
whose files have been taken away.
"""

import glob
import itertools
import os
from collections.abc import Collection, Iterator
from fnmatch import fnmatchcase
from pathlib import Path

from ccmlbp_linopy.experiments.experiment import Experiment


class Pattern:
    def __init__(self, text: str, experiment: Experiment) -> None:
        self.text, self._experiment = text, experiment
        self._path = Path(os.path.expanduser(text))  # noqa: PTH111 - leaves an unknown ~user alone
        plain_parts = itertools.takewhile(lambda part: glob.escape(part) == part, self._path.parent.parts)
        self.folder = experiment.base.joinpath(*plain_parts)
        self.matches = experiment.find([text], "orders", "files", required=False)

    def check_wildcards(self) -> None:
        """A shell makes such a file when it is told to write to a pattern."""
        has_wildcard = "*" in self.text or "?" in self.text
        if has_wildcard and (literal := self._experiment.base / self._path) in self.matches:
            cause = f"{literal} is a file that is named like the pattern and hides the orders; rename it"
            raise self._experiment.mistake(cause, "orders", "files")

    def fault(self, last_mount: str | None) -> str | None:
        """Why it matches nothing, unless that is only because no order is there."""
        if self.matches:
            return None
        if os.path.isdir(self._experiment.base / self._path):  # noqa: PTH112 - never raises
            return f"{self.text} names a folder, so end it with /* and the files' ending"
        try:
            os.scandir(self.folder).close()
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return f"no file matches {self.text}, and there is no folder {self.folder}"
        except OSError as error:
            return f"the folder {self.folder} cannot be read: {error.strerror}"
        if last_mount is not None and not os.path.ismount(last_mount):
            return f"no file matches {self.text}, and {last_mount} is no longer mounted"
        return None

    def mount_point(self) -> str:
        folder = self.folder.resolve()
        return str(next((path for path in (folder, *folder.parents) if os.path.ismount(path)), folder.anchor))

    def in_other_case(self, taken: Collection[Path]) -> Iterator[Path]:
        """The files that would match if capitals made no difference."""
        base = self._experiment.base
        for name in glob.iglob(str(self._path.parent / "*"), root_dir=base, recursive=True):  # noqa: PTH207
            path = base / name
            is_like = path not in taken and fnmatchcase(path.name.lower(), self._path.name.lower())
            if is_like and path.is_file():
                yield path
