"""The units that headers and cells name, and their exact ratios."""
# ruff: noqa: RUF001

import re
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

from ccmlbp_linopy.files.spelling import words_of

MASS, VOLUME, LENGTH, AREA, TIME, PIECES = "mass", "volume", "length", "area", "time", "pieces"
BYTES = "bytes"
PHYSICAL = (MASS, VOLUME, LENGTH, AREA, TIME, BYTES)

# By dimension, each size and its spellings. The first spelling of size 1 names the base unit.
_CONVERTIBLE = {
    MASS: {
        "1": "kg kgs kgm kilo kilos kilogram kilograms kilogramm kilogramme kilogrammes kilogramos кг",
        "1e-6": "mg milligram milligrams мг",
        "1e-3": "g gr grm gram grams gramm gramme grammes gramos grammi gramy г гр",
        "1e-2": "dag dkg",
        "1e3": "t tonne tonnes tonnen tonelada toneladas tonnellate metricton metrictons т",
        "0.45359237": "lb lbs pound pounds",
        "0.028349523125": "oz ounce ounces",
    },
    VOLUME: {
        "1": "l lt ltr ltrs litre litres liter liters litro litros litri litry dm3 cdm л",
        "1e-6": "mm3",
        "1e-3": "ml millilitre millilitres milliliter milliliters cm3 cc ccm мл см3",
        "1e-2": "cl",
        "1e-1": "dl",
        "1e2": "hl",
        "1e3": "m3 cbm cubicmetre cubicmetres cubicmeter cubicmeters kubikmeter м3",
        "0.016387064": "in3 cuin cubicinch cubicinches",
        "28.316846592": "ft3 cuft cft cbf cubicfoot cubicfeet",
        "764.554857984": "yd3 cuyd cubicyard cubicyards",
        "3.785411784": "usgal usgallon usgallons",
        "4.54609": "ukgal impgal",
    },
    LENGTH: {
        "1": "m metre metres meter meters metro metros metri м",
        "1e-3": "mm millimetre millimetres millimeter millimeters мм",
        "1e-2": "cm centimetre centimetres centimeter centimeters см",
        "1e-1": "dm",
        "1e3": "km",
        "0.0254": "in inch inches zoll",
        "0.3048": "ft foot feet",
        "0.9144": "yd yard yards",
    },
    AREA: {"1": "m2 sqm qm м2", "1e-6": "mm2", "1e-4": "cm2", "1e-2": "dm2", "0.09290304": "ft2 sqft"},
    TIME: {
        "1": "s sec secs second seconds",
        "1e-3": "ms",
        "60": "min mins minute minutes minuten",
        "3600": "h hr hrs hour hours std stunden",
    },
    BYTES: {
        "1": "bytes byte",
        "1e3": "kb kilobyte kilobytes",
        "1e6": "mb megabyte megabytes",
        "1e9": "gb gigabyte gigabytes",
        "1e12": "tb terabyte terabytes",
        str(2**10): "kib",
        str(2**20): "mib",
        str(2**30): "gib",
        str(2**40): "tib",
    },
    PIECES: {
        "1": "pcs pc pce piece pieces ea unit units items x stk st stck stuck stueck stuk stuks szt ks kpl "
        "db buc pz pezzi ud uds un unidades unites шт",
        "12": "dozen dozens doz dz dutzend",
        "1000": "thousand thousands tsd",
    },
}
# Each of these equals only itself: a ton and a gallon each come in several sizes.
_UNCONVERTIBLE = (
    *("ton tons", "gal gallon gallons", "floz", "ldm"),
    *("slot slots", "pallet pallets", "kw", "kwh", "kcal", "ct cent cents"),
)
_CURRENCIES = (
    *("EUR € euro euros", "GBP £", "PLN zł", "CZK Kč", "CHF Fr SFr", "RON lei", "INR ₹", "UAH ₴ грн"),
    *("RUB ₽ руб", "BRL R$", "TRY ₺ TL", "USD US$", "$ dollar dollars", "kr", "¥", "CAD", "AUD", "NZD"),
    *("SGD", "HKD", "MXN", "SEK", "NOK", "DKK", "ISK", "JPY yen", "CNY RMB", "HUF", "BGN", "ZAR", "KRW ₩"),
)
CURRENCIES = tuple(spellings.split()[0] for spellings in _CURRENCIES)
# A sign that several currencies share is the one of these that is named beside it.
SHARED_SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
    "¥": ("JPY", "CNY"),
}
# Codes of SAP and of UN/CEFACT that mean a unit only in a column of units.
_CODES = {
    **{"to": "t", "tne": "t", "lbr": "lb", "onz": "oz", "mgm": "mg", "b": "bytes"},
    **{"mtq": "m3", "dmq": "l", "cmq": "ml", "mlt": "ml", "hlt": "hl", "ftq": "ft3", "inq": "in3"},
    **{"mtr": "m", "cmt": "cm", "mmt": "mm", "inh": "in", "fot": "ft"},
}
SIGNS = "$€£¥₹₴₽₺₩"
_TOKEN = re.compile(rf"(?:US|R)\$|[{SIGNS}]|[^\W_]+(?:\^[23])?")
_RATE = re.compile(r"(?i)(.+?)(?:/| per | pro | je | par )(.+)")

# Words in a header's brackets that say something else than its unit.
_REMARKS = (
    "each per pro je par in en of the item bin box carton max maximum min net netto gross brutto usable "
    "inner inside internal outer outside external approx est estimated total optional required number "
    "numeric decimal integer volume weight length size capacity packed empty new old actual nominal"
)


@dataclass(frozen=True)
class Unit:
    """`factor` is its size in the base unit of its dimension. Units of other dimensions do not convert."""

    dimension: str
    factor: Fraction = Fraction(1)
    text: str = field(default="", compare=False)  # as the file spells it
    is_known: bool = field(default=True, compare=False)

    def __hash__(self) -> int:
        return hash(self.dimension)  # hashing a fraction is slow


def _key(text: str) -> str:
    return "".join(words_of(text)) + "".join(sign for sign in SIGNS if sign in text)


_KNOWN = {
    _key(spelling): (dimension, Fraction(factor))
    for dimension, sizes in _CONVERTIBLE.items()
    for factor, spellings in sizes.items()
    for spelling in spellings.split()
} | {
    _key(spelling): (spellings.split()[0], Fraction(1))
    for spellings in (*_UNCONVERTIBLE, *_CURRENCIES)
    for spelling in spellings.split()
}


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    known = _KNOWN.get(_key(text))
    return None if known is None else Unit(*known, text.strip())


def unit_of_code(code: str) -> Unit:
    """What a cell in a column of units means."""
    return find_unit(_CODES.get(_key(code), code)) or _unknown_unit(code, code)


def _unknown_unit(word: str, text: str) -> Unit:
    return Unit(_key(word).removesuffix("s"), text=text.strip(), is_known=False)


@lru_cache(maxsize=64)
def cubed(length: Unit) -> Unit:
    """The unit of the volume of sides in this unit."""
    if length.dimension != LENGTH:
        return Unit(f"cubic {length.dimension}", text=f"cubic {length.text}", is_known=False)
    return Unit(VOLUME, 1000 * length.factor**3, f"{_spelling(LENGTH, length.factor)}3")


def _spelling(dimension: str, factor: Fraction) -> str:
    return next(text for size, text in _CONVERTIBLE[dimension].items() if Fraction(size) == factor).split()[0]


def base_unit(dimension: str) -> Unit:
    return Unit(dimension, text=_spelling(dimension, Fraction(1)))


def unit_in_brackets(text: str) -> Unit | None:
    """`kg`, `in kg` and `net kg/pc` name a unit, and `per item` does not. An unknown word counts as one."""
    if (rate := _RATE.fullmatch(text)) and (per := find_unit(rate[2])) and per.dimension in PHYSICAL:
        return Unit(f"{_key(rate[1])}/{_key(rate[2])}", text=text.strip())  # kg/m does not convert to kg
    if (unit := find_unit(text)) is not None:
        return None if unit == Unit(PIECES) else unit
    tokens = [token for token in _TOKEN.findall(text) if token.casefold() not in _REMARKS.split()]
    tokens = [token for token in tokens if find_unit(token) != Unit(PIECES)]
    units = [unit for token in tokens if (unit := find_unit(token))]
    if joined := find_unit(" ".join(tokens)):
        return joined
    if len(set(units)) == 1 and not any(re.fullmatch("x?10+", token) for token in tokens):
        return units[0]
    if (len(tokens) == 1 and tokens[0].isalpha()) or (len(tokens) == 2 and len(units) == 1):
        return _unknown_unit("".join(tokens), text)
    return None


def split_trailing_unit(text: str) -> tuple[str, Unit | None]:
    """`weight_kg`, `Volume cu ft` and `Price €` end in their unit."""
    for token in list(_TOKEN.finditer(text))[-2:]:
        unit = find_unit(text[token.start() :])
        if unit is not None and unit.dimension in (*PHYSICAL, *CURRENCIES):
            return text[: token.start()], unit
    return text, None
