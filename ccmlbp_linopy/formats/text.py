"""The one place where a user's file becomes bytes or text."""

from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError


def read_text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path}: {error}") from error
