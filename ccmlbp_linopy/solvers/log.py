"""A solver's log, bounded in size."""

MAX_CHARACTERS = 100_000
_OMISSION = "\n[... the middle of the log is left out ...]\n"


def join_logs(*parts: str | None) -> str | None:
    """Of a long log, the start and the end are kept: they hold presolve, the root node and the summary."""
    text = "".join(part or "" for part in parts)
    if len(text) <= MAX_CHARACTERS:
        return text or None
    half = (MAX_CHARACTERS - len(_OMISSION)) // 2
    return text[:half] + _OMISSION + text[-half:]
