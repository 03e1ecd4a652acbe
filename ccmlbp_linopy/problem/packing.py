"""A packing, as users see it: one row for each item and each used bin."""

from typing import NamedTuple

from ccmlbp_linopy.problem.amounts import Amount


class Placement(NamedTuple):
    """Where one item (level 0) or bin goes. `copy` counts from 0; a top-level bin has no parent."""

    level: int
    name: str
    copy: int
    parent: str | None
    parent_copy: int | None


Packing = tuple[Placement, ...]
Unit = tuple[int, str, int]  # the level, name and copy of one item or bin


class Position(NamedTuple):
    """A thing's lowest corner and its extent in its parent's room, and its place in the order of loading."""

    x: Amount
    y: Amount
    z: Amount
    dx: Amount
    dy: Amount
    dz: Amount
    step: int


Positions = tuple[Position | None, ...]  # one for each row of a packing; None where the parent has no sides


class Left(NamedTuple):
    """The units of an order line that are not packed."""

    name: str
    quantity: int
