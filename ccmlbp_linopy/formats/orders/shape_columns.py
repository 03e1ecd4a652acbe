"""Which columns hold sides, and which say how a thing may be turned and stacked."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.files.spelling import words_of
from ccmlbp_linopy.formats.orders.headers import CAMEL_HUMP, Header
from ccmlbp_linopy.formats.orders.naming import Column, Naming
from ccmlbp_linopy.formats.orders.vocabulary import GLUE, concepts_of
from ccmlbp_linopy.formats.tables.cells import BadCell, ForeignText, WithUnit, split_unit
from ccmlbp_linopy.formats.tables.table import BRACKETS, MAX_HEADER_LENGTH, is_blank
from ccmlbp_linopy.formats.tables.units import LENGTH, Unit, find_unit
from ccmlbp_linopy.problem.rotation import SIDES

OUTER_SIDES = tuple(f"outer_{side}" for side in SIDES)

# The headers of each further column, without their spaces, brackets and units.
_HANDLING = {
    "rotation": "rotation|rotations|orientation|allowedrotations?|drehung",
    "upright": "(keep|muststay|stay|is)?upright(only)?|this(way|side)up|keepflat|notilt|donot(tilt|tip)"
    "|aufrecht|nichtkippen",
    "can_rotate": "(can|may|allow)(be)?(rotate|rotated|rotation|turn)|rotat(e|able|ionallowed)|drehbar",
    "can_tilt": "(can|may|allow)(be)?(tilt|tip|tilted|tipped)|tiltable|kippbar",
    "top_load": "(max|maximum)?(topload|(load|weight)ontop|stack(ing)?(load|weight)|loadbearing|auflast)",
    "stackable": "(is)?stackable|(can|may)stack|stapelbar|gerbable|apilable|impilabile|sovrapponibile",
    "not_stackable": "(non|not|un)stackable|(donot|no)stack|nichtstapelbar|toponly",
}
_BIN_HANDLING = {"open": "(is)?open(top)?|offen", "support": "(min|minimum)?support(share|ratio)?"}
HANDLING = (*_HANDLING, *_BIN_HANDLING)
SHAPE_COLUMNS = (*SIDES, *OUTER_SIDES, *HANDLING)

_LETTERS = {"l": "length", "w": "width", "b": "width", "h": "height", "d": "depth", "t": "depth"}
_THREE_LETTERS = re.compile(r"([lwbhdt])x?([lwbhdt])x?([lwbhdt])")
_SIDE_WORDS = (*SIDES, "depth")
_QUALIFIERS = {"inner", "outer", "max", "load", "item", "each", "pieces", "bin", "gross", "net", "shipped"}
_ALL_SIDES = {"dimensions", "size", "weight"}  # the German `Maße` reads as `Masse`, a weight
_TIMES = re.compile(r"(?i)(?<=[\d\s\"mnt])[x\u00d7*\u0445](?=\s*[\d.,])")


class _SideHeader(NamedTuple):
    sides: tuple[str, ...]  # as it names them: one, three, or none as in `Dimensions`
    qualifiers: frozenset[str]
    unit: Unit | None


def side_of(header: Header) -> str | None:
    parsed = _parse(header)
    return parsed.sides[0] if parsed and len(parsed.sides) == 1 else None


def choose_sides(table: Naming) -> None:
    """Name the columns of sides. Fewer than three are left alone, as a lone length may be the size."""
    found = _side_columns(table)
    is_bins = table.layout.name == "bins"
    inner = [(column, header) for column, header in found if not is_bins or "outer" not in header.qualifiers]
    room = _likeliest(inner, is_bins)
    if len(room) == len(SIDES):
        _name(table, room, "")
    if not is_bins:
        return
    # Beside an inner length, a plain length is the outer one.
    is_inside = all("inner" in header.qualifiers for _, header in room.values())
    outer = _likeliest(
        [
            (column, header)
            for column, header in found
            if "outer" in header.qualifiers or (is_inside and header.qualifiers <= {"bin"})
        ],
        is_bins,
    )
    if len(room) == len(SIDES) or len(outer) == len(SIDES):
        _name(table, outer, "outer_")


def choose_handling(table: Naming) -> None:
    patterns = _HANDLING | _BIN_HANDLING if table.layout.name == "bins" else _HANDLING
    for name, pattern in patterns.items():
        matching = [
            column for column in table.free if re.fullmatch(pattern, column.header.stem.replace("_", ""))
        ]
        if matching:
            table.named[name] = min(matching, key=lambda c: (not c.is_renamed, c.header.key != name))


def lacking_side(table: Naming) -> str | None:
    """The third side, if the table has just two."""
    found = _likeliest(_side_columns(table), is_bins=False)
    return next(side for side in SIDES if side not in found) if len(found) == len(SIDES) - 1 else None


@lru_cache(maxsize=4096)
def _parse(header: Header) -> _SideHeader | None:
    text = CAMEL_HUMP.sub(" ", header.text[:MAX_HEADER_LENGTH].strip())
    n_outside = len(words_of(BRACKETS.sub("", text)))
    sides: list[str] = []
    concepts: set[str] = set()
    unit = header.unit if header.unit and not header.unit.is_known else None
    for position, word in enumerate(words_of(text)):
        if (named := find_unit(word)) and named.dimension == LENGTH:
            unit = named
        elif letters := _THREE_LETTERS.fullmatch(word):
            sides += [_LETTERS[letter] for letter in letters.groups()]
            unit = unit if unit and unit.is_known else None
        elif word in _LETTERS:
            sides.append(_LETTERS[word])
        elif word != "x":
            meanings = [concept for concept in concepts_of(word) if concept != GLUE]
            sides += [concept for concept in meanings if concept in _SIDE_WORDS]
            concepts.update(c for c in meanings if position < n_outside or c in _QUALIFIERS)
    concepts.difference_update(_SIDE_WORDS)
    if len(set(sides)) == 1 and concepts <= {*_QUALIFIERS, "dimensions"}:
        return _SideHeader((sides[0],), frozenset(concepts & _QUALIFIERS), unit)
    if (
        len(sides) == len(set(sides)) in (0, 3)
        and concepts <= _QUALIFIERS | _ALL_SIDES
        and (sides or concepts)
    ):
        return _SideHeader(tuple(sides), frozenset(concepts & _QUALIFIERS), unit)
    return None


def _side_columns(table: Naming) -> list[tuple[Column, _SideHeader]]:
    """Each column that may be a side. One with cells such as 60x40x35 counts as three."""
    found = []
    for column in table.free:
        if (header := _parse(column.header)) is None:
            continue
        if len(header.sides) == 1:
            if column.has_numbers:
                found.append((column, header))
        elif _has_triples(column, header):
            triples = [_split(cell) for cell in column.cells]
            for index, side in enumerate(header.sides or SIDES):
                part = replace(column, cells=[triple[index] for triple in triples])
                found.append((part, header._replace(sides=(side,))))
    return found


def _has_triples(column: Column, header: _SideHeader) -> bool:
    if not column.cells:
        return bool(header.sides) or "dimensions" in column.header.concepts
    is_about_sides = (
        header.sides or header.qualifiers & {"inner", "outer"} or column.header.concepts & _ALL_SIDES
    )
    n_triples = sum(not isinstance(_split(cell)[0], BadCell) for cell in column.sample)
    return bool(is_about_sides) and 2 * n_triples >= len(column.sample) > 0


def _split(cell: object) -> Sequence[object]:
    if is_blank([cell]):
        return [None] * len(SIDES)
    parts = [part.strip().replace('"', " in") for part in _TIMES.split(str(cell))]
    if len(parts) != len(SIDES) or not all(part[:1].isdigit() or part[:1] in ".," for part in parts):
        return [BadCell(f"must be three sides, as in 60x40x35, not {quoted(cell)}")] * len(SIDES)
    if isinstance(cell, ForeignText):
        parts = [cell.style.mark(part) for part in parts]
    unit = split_unit(parts[-1])[1] or getattr(cell, "unit", None)
    return [WithUnit(part, unit) for part in parts] if unit else parts


def _likeliest(
    found: Sequence[tuple[Column, _SideHeader]], is_bins: bool
) -> dict[str, tuple[Column, _SideHeader]]:
    """The best column for each side. A depth is whichever side is missing."""

    def rank(entry: tuple[Column, _SideHeader]) -> tuple[bool, ...]:
        column, header = entry
        about = header.qualifiers
        if is_bins:
            return not column.is_renamed, "inner" not in about, bool(about & {"max", "load"}), bool(about)
        # An item takes up as much room as its packaging does.
        is_packed = bool(about & {"outer", "gross", "bin", "shipped"})
        return not column.is_renamed, bool(about), "inner" in about, not is_packed

    best: dict[str, tuple[Column, _SideHeader]] = {}
    for column, header in sorted(found, key=rank):
        best.setdefault(header.sides[0], (column, header))
    depth = best.pop("depth", None)
    if depth and (missing := [side for side in SIDES if side not in best]):
        best[missing[0]] = depth
    return {side: best[side] for side in SIDES if side in best}


def _name(table: Naming, sides: dict[str, tuple[Column, _SideHeader]], prefix: str) -> None:
    for side, (column, header) in sides.items():
        column.header = replace(column.header, unit=header.unit)  # `L` is no litre here, and `H` no hour
        table.named[prefix + side] = column
        if column not in table.all:
            table.split_columns += [whole for whole in table.free if whole.position == column.position]
