"""A solver's log, bounded in size, and the size after presolve that it states."""

import re

MAX_CHARACTERS = 100_000
_OMISSION = "\n[... the middle of the log is left out ...]\n"

# No solver has a call that gives these during a solve. What follows the search's start is about restarts.
_PRESOLVED = {
    "highs": r"Presolve reductions: rows (?P<rows>\d+)\(.*?columns (?P<columns>\d+)\(",
    "cplex": r"Reduced MIP has (?P<rows>\d+) rows, (?P<columns>\d+) columns|All rows and columns eliminated",
    "scip": r"presolved problem has (?P<columns>\d+) variables .* and (?P<rows>\d+) constraints",
    "gurobi": r"Presolved: (?P<rows>\d+) rows, (?P<columns>\d+) columns|All rows and columns removed",
}
_SEARCH_STARTS = re.compile(r"Solving MIP model|Root relaxation|^ *time \| node", re.MULTILINE)


class Log:
    """A stream that a solver writes to."""

    def __init__(self) -> None:
        self.text: str | None = None

    def write(self, text: str) -> None:
        self.text = join_logs(self.text, text)

    def flush(self) -> None:
        """CPLEX asks this of a stream."""


def join_logs(*parts: str | None) -> str | None:
    """Of a long log, the start and the end are kept: they hold presolve, the root node and the summary."""
    text = "".join(part or "" for part in parts)
    if len(text) <= MAX_CHARACTERS:
        return text or None
    half = (MAX_CHARACTERS - len(_OMISSION)) // 2
    return text[:half] + _OMISSION + text[-half:]


def presolved_size(solver: str, log: str | None) -> tuple[int, int] | tuple[None, None]:
    """Variables and constraints, if presolve ran to its end."""
    before_search = _SEARCH_STARTS.split(log or "", maxsplit=1)[0]
    if not (matches := list(re.finditer(_PRESOLVED[solver], before_search))):
        return None, None
    return int(matches[-1]["columns"] or 0), int(matches[-1]["rows"] or 0)
