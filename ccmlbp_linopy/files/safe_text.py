"""Keeping users' text from acting as a formula in a spreadsheet, or as a command in a terminal."""

import re

# Text that already has apostrophes before a formula gets one more, so that the guard can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@])")


def spreadsheet_safe(text: str) -> str:
    """For a CSV cell: an apostrophe before whatever a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def undo_spreadsheet_safe(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def terminal_safe(text: str) -> str:
    """Control characters as visible escapes."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    """A value as a message shows it: in quotes, and short."""
    text = str(value)
    return repr(text if len(text) <= 40 else f"{text[:37]}...")
