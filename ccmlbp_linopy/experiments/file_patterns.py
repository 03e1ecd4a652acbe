"""The files that a path or glob in an experiment file names."""

import glob
import itertools
import os
from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError

MAX_MATCHES = 100_000


def matching_files(pattern: str, base: Path, required: bool) -> list[Path]:
    expanded = os.path.expanduser(pattern)  # noqa: PTH111 - leaves an unknown ~user alone
    if os.path.isfile(base / expanded):  # noqa: PTH113 - never raises
        return [base / expanded]  # though its name may look like a glob
    if expanded.count("**") > 2:
        raise InputError(f"{pattern} has more than two `**`")
    matches = glob.iglob(expanded, root_dir=base, recursive=True)  # noqa: PTH207
    candidates = sorted(base / match for match in itertools.islice(matches, MAX_MATCHES + 1))
    if len(candidates) > MAX_MATCHES:
        raise InputError(f"{pattern} matches over {MAX_MATCHES:,} files")
    # Excel keeps a `~$` file beside a workbook that is open.
    files = [path for path in candidates if path.is_file() and not path.name.startswith("~$")]
    if required and not files:
        hint = "; it names a folder, so end it with /* and the files' ending" if candidates else ""
        raise InputError(f"no file matches {pattern} in {base}{hint}")
    return files
