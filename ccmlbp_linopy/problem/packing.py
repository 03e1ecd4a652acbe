"""A packing, as users see it: one row for each item and each used bin."""

from typing import NamedTuple


class Placement(NamedTuple):
    """Where one item (level 0) or bin goes. `copy` counts from 0; a top-level bin has no parent."""

    level: int
    name: str
    copy: int
    parent: str | None
    parent_copy: int | None


Packing = tuple[Placement, ...]
