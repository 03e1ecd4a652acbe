"""How large a model, and the numbers in it, may be."""

from ccmlbp_linopy.problem.errors import UnsupportedError

LARGEST_COEFFICIENT = 100_000  # past this, a solver's tolerances can decide whether a row holds
DIGIT_BASE = 1_000  # larger numbers are split into digits of this base
# Of a model's coefficients, and of any one array on the way: about 1.5 GB once a solver holds it too.
MAX_ENTRIES = 10_000_000


class TooLargeError(UnsupportedError):
    """The model is not built. Whoever asked for it knows whether `auto` could take its place."""


def check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise TooLargeError(
            f"this model is too large to build: it needs at least {entries:,} entries, and the limit is "
            f"{MAX_ENTRIES:,}"
        )
