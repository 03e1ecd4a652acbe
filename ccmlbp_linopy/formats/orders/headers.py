"""What one header of an order table may mean, and what makes a row the header."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from ccmlbp_linopy.files.spelling import words_of
from ccmlbp_linopy.formats.orders.vocabulary import GLUE, concepts_of
from ccmlbp_linopy.formats.tables.table import (
    BRACKETS,
    MAX_COLUMNS,
    MAX_HEADER_LENGTH,
    Fit,
    Layout,
    column_key,
)
from ccmlbp_linopy.formats.tables.units import (
    LENGTH,
    MASS,
    PHYSICAL,
    VOLUME,
    Unit,
    find_unit,
    split_trailing_unit,
    unit_in_brackets,
)
from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_BIN_TYPES, MAX_ITEMS
from ccmlbp_linopy.problem.rotation import SIDES

# For each meaning, its forms from the likeliest: the concepts that a header must have, and in brackets those
# that it may have too.
_ITEM_FORMS = {
    "name": (
        "sku [item code number]",
        "item code [number] | item number",
        "item | item name | name | item nombre | code",
        "nombre | description [item] | each name | pieces name",
        "number",
    ),
    "size": (
        "size each [item pieces] | volume each [item pieces gross outer]",
        "size [item pieces] | volume [item pieces gross outer]",
        "volume net [item each] | capacity [item each]",
    ),
    "weight": (
        "weight gross [item each pieces]",
        "weight each [item pieces shipped]",
        "weight [item pieces shipped]",
        "weight net [item each pieces]",
    ),
    "length": ("length [item each pieces]",),
    "quantity": (
        "quantity [item pieces order wanted total] | pieces wanted | pieces order",
        "quantity shipped [item pieces] | pieces [total number nombre shipped]",
        "wanted | nombre | amount [order wanted]",
        "packages [quantity total]",
    ),
    "class": ("class [item name code]", "category [item name code] | item group [name code]"),
    "group": ("group [name code number]", "customer [name code number] | order [code number]"),
}
_BIN_FORMS = {
    "name": (
        "bin [type name nombre] | name | nombre | bin code [type] | sku [bin]",
        "type | code | item [name code number] | description [bin] | bin number",
        "number",
    ),
    "capacity": (
        "capacity [bin max inner volume] | volume inner [bin max] | volume max [bin load] | size inner [bin]",
        "volume [bin load] | size max [bin]",
    ),
    "size": ("size [outer] | size outer bin | volume outer [bin]",),
    "length": ("length [bin stock max inner]",),
    "max_weight": (
        "max weight [bin load net] | payload [max bin weight capacity] | max load [bin] "
        "| capacity weight [max] | capacity load [max] | load inner [max]",
        "max weight total [bin load] | max weight gross [bin load total] | payload gross [max bin weight]",
    ),
    "weight": ("tare [weight bin]", "weight [bin each]"),
    "cost": (
        "cost each [bin pieces]",
        "cost [bin pieces]",
        "cost net [bin each] | cost shipped [bin each]",
        "cost gross [bin each]",
    ),
    "available": ("stock [bin quantity pieces level number max]", "quantity [bin] | pieces"),
    "level": ("level [bin number]",),
    "max_classes": ("max class [quantity number bin] | max category [quantity number bin]",),
    "max_items": ("max item [quantity number bin] | max pieces [quantity number bin]",),
}
CAMEL_HUMP = re.compile(r"(?<=[a-z]{2})(?=[A-Z])")
SHAPE_CONCEPTS = frozenset(("length", "width", "height", "depth", "diameter", "dimensions"))
# Phrases that mean what one word of the vocabulary means.
_PHRASES = {
    re.compile(r"\b(?:(?:number|no|nr) of|kol vo|кол во|q ty|q ta)\b"): "quantity",
    re.compile(r"^(?:qty|quantity|anzahl) (?:of )?(?:cartons|boxes|cases|packages|kartons)$"): "ctns",
    re.compile(r"\bg w\b"): "gw",
    re.compile(r"\bn w\b"): "nw",
}
_GROSS_IN_BRACKETS = re.compile(r"(?i)gross|brut|in[ck]l")
_PER = re.compile(r"(?i)(?:[\W_](?:per|pro|je|par|por|au|za)[ _]|(?:[(\[][^/]+)/ ?)(\w+)\W*$")
_OWN_NAME = 3  # the weight of a column's own name against a synonym's, as evidence of which table it is in


@dataclass(frozen=True)
class Header:
    text: str
    key: str  # in lower snake case, without its brackets
    stem: str  # the same without a unit at its end
    concepts: frozenset[str]
    unit: Unit | None

    @property
    def is_shape(self) -> bool:
        return not self.concepts.isdisjoint(SHAPE_CONCEPTS)

    @property
    def is_gross_limit(self) -> bool:
        """Whether it limits the weight of a bin together with its contents."""
        is_gross = not self.concepts.isdisjoint(("gross", "total")) and "load" not in self.concepts
        brackets = BRACKETS.search(self.text.strip())
        is_gross = is_gross or bool(brackets and _GROSS_IN_BRACKETS.search(brackets[0]))
        return is_gross and self.rank("bins", "max_weight") is not None

    @property
    def has_unknown_word(self) -> bool:
        return any(concept.startswith("?") for concept in self.concepts)

    def rank(self, table: str, meaning: str) -> int | None:
        """How likely it has this meaning in that table, from 0 for the likeliest; None if it cannot."""
        if self.stem.replace("_", "") == meaning.replace("_", "") and meaning != "weight":
            return 0
        return _ranks(table, self.concepts).get(meaning)


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header:
    whole = text[:MAX_HEADER_LENGTH].strip()
    if brackets := BRACKETS.search(whole):
        rest, unit = whole[: brackets.start()], unit_in_brackets(brackets[0][1:-1])
    else:
        rest, unit = split_trailing_unit(CAMEL_HUMP.sub(" ", whole))
    words = words_of(CAMEL_HUMP.sub(" ", rest))
    phrase = " ".join(words)
    for pattern, word in _PHRASES.items():
        phrase = pattern.sub(word, phrase)
    concepts = {concept for word in phrase.split() for concept in concepts_of(word)} - {GLUE}
    if unit is not None and concepts <= {"max", "each", "gross", "net"}:
        # A unit alone, as in `CBM` or `Max kg`, says what is measured.
        concepts.add({MASS: "weight", VOLUME: "volume"}.get(unit.dimension, "?"))
    if (rate := _PER.search(whole)) and (per := find_unit(rate[1])) and per.dimension in PHYSICAL:
        concepts.add("?rate")  # a price per kilometre is no price, and a weight per metre no weight
    if brackets and "total" in words_of(brackets[0]):
        concepts.add("total")
    return Header(text, column_key(text), "_".join(words), frozenset(concepts), unit)


@lru_cache(maxsize=4096)
def _ranks(table: str, concepts: frozenset[str]) -> dict[str, int]:
    ranks: dict[str, int] = {}
    for meaning, forms in (_ITEM_FORMS if table == "items" else _BIN_FORMS).items():
        for rank, alternatives in enumerate(forms, start=1):
            for form in alternatives.split("|"):
                needed, _, allowed = form.strip(" ]").partition("[")
                if set(needed.split()) <= concepts <= {*needed.split(), *allowed.split()}:
                    ranks.setdefault(meaning, rank)
    return ranks


@dataclass(frozen=True)
class OrderLayout(Layout):
    """Every column is kept, by its position: what each means is settled when both tables are known."""

    rules: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()  # the columns that make a line optional
    amounts: tuple[str, ...] = ()  # the meanings that can serve as its second required column
    renames: Mapping[str, str] = field(default_factory=dict)  # the user's, by `rename_key`

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.required, *self.optional, *self.rules, *self.choices)

    def renamed(self, cell: object) -> str | None:
        """The name that the user gives to this header, which may leave out its brackets."""
        if not self.renames or cell is None:
            return None
        text = str(cell)[:MAX_HEADER_LENGTH].strip()
        return self.renames.get(rename_key(text), self.renames.get(rename_key(BRACKETS.sub("", text))))

    def fit(self, cells: Sequence[object]) -> Fit:
        headers = self._headers(cells)
        keys = {header.key for header in headers}
        is_certain = keys.issuperset(self.required) or keys.issuperset(("name", *SIDES))
        if self.renames:  # a new name meant for the other table must not hide this one's header
            headers += [parse_header(cell) for cell in cells[:MAX_COLUMNS] if isinstance(cell, str)]
        meanings = {name for name in (*self.names, *self.amounts) if _has(self.name, headers, name)}
        if any(self.renamed(cell) == "size" for cell in cells[:MAX_COLUMNS]):
            meanings.add(self.required[1])  # for bins with no other, it is the capacity
        has_amounts = not meanings.isdisjoint(self.amounts) or any(map(self._may_be_amounts, headers))
        is_complete = is_certain or ("name" in meanings and has_amounts)
        return (
            super().fit(cells)._replace(is_certain=is_certain, is_complete=is_complete, known=len(meanings))
        )

    def _may_be_amounts(self, header: Header) -> bool:
        is_limit = self.name == BINS.name and header.key.startswith("max_")
        return is_limit or header.is_shape or bool(header.unit and header.unit.dimension == LENGTH)

    def can_read_under(self, header: Sequence[object]) -> bool:
        return _has(self.name, self._headers(header), "name")

    def claim(self, title: str, header: Sequence[object]) -> int:
        headers = self._headers(header)
        about = parse_header(title).concepts
        for_bins = _evidence(BINS, headers) + ("bin" in about)
        for_items = _evidence(ITEMS, headers) + (not about.isdisjoint(("item", "order", "sku")))
        return for_items - for_bins if self.name == ITEMS.name else for_bins - for_items

    def positions(self, place: str, header: Sequence[object]) -> dict[str, int]:
        return {str(position): position for position in range(len(header))}

    def _headers(self, cells: Sequence[object]) -> list[Header]:
        texts = (cell if (name := self.renamed(cell)) is None else name for cell in cells[:MAX_COLUMNS])
        return [parse_header(text) for text in dict.fromkeys(t for t in texts if isinstance(t, str) and t)]


def rename_key(header: str) -> str:
    return " ".join(header.casefold().split())


def _has(table: str, headers: Sequence[Header], name: str) -> bool:
    return any(header.key == name or header.rank(table, name) is not None for header in headers)


def _evidence(layout: OrderLayout, headers: Sequence[Header]) -> int:
    """What speaks for this table and not for the other."""
    concepts = {concept for header in headers for concept in header.concepts}
    if layout is ITEMS:
        own = [name for name in ITEMS.names if name not in BINS.names]
        return sum(_has(layout.name, headers, name) for name in own) + bool(concepts & {"item", "sku"})
    own = [name for name in (*BINS.names, "max_weight") if name not in (*ITEMS.names, "capacity")]
    named = _OWN_NAME * ("capacity" in concepts) + ("bin" in concepts)
    return sum(_has(layout.name, headers, name) for name in own) + named


ITEMS = OrderLayout(
    "items",
    required=("name", "size"),
    optional=("class", "quantity"),
    numeric=("size", "quantity"),
    max_rows=MAX_ITEMS,
    rules=("into_level", "allowed_bins", "apart_from", "group"),
    choices=("cost_if_left",),
    amounts=("size", "weight", "length"),
)
BINS = OrderLayout(
    "bins",
    required=("name", "capacity"),
    optional=("level", "size", "cost", "available", "max_classes"),
    numeric=("capacity", "level", "size", "cost", "available", "max_classes"),
    max_rows=MAX_BIN_TYPES,
    rules=("max_items", "cost_per_group"),
    amounts=("capacity", "max_weight", "length"),
)


def lines_layout(items: OrderLayout) -> OrderLayout:
    """The layout of order lines whose amounts are in a product master."""
    return replace(items, amounts=(*items.amounts, "quantity"), other_sheets=("products",))


def products_layout(items: OrderLayout) -> OrderLayout:
    """A product master has the columns of the items, and in a workbook a sheet of its own name."""
    return replace(items, sheet="products")


def order_layouts(columns: Mapping[str, str] | None) -> tuple[OrderLayout, OrderLayout]:
    """With the user's names for headers. One that starts with `items.` or `bins.` is for that table alone."""
    if not isinstance(columns := columns or {}, Mapping) or not all(
        isinstance(n, str) for n in columns.values()
    ):
        raise InputError("columns must map each header to a column's name, such as {'Units due': 'quantity'}")
    renames: dict[str, dict[str, str]] = {ITEMS.name: {}, BINS.name: {}}
    for header, name in columns.items():
        table, dot, rest = rename_key(str(header)).partition(".")
        if dot and table in renames:
            renames[table][rest] = name
            continue
        owners = [layout for layout in (ITEMS, BINS) if column_key(name) in layout.names]
        for layout in owners or ((BINS,) if column_key(name).startswith("max_") else (ITEMS, BINS)):
            renames[layout.name].setdefault(rename_key(str(header)), name)
    return replace(ITEMS, renames=renames[ITEMS.name]), replace(BINS, renames=renames[BINS.name])
