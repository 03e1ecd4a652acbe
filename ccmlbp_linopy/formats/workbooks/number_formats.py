"""What the format of a workbook's cell adds to its number: a unit, leading zeros, or that it is a date."""

import re
from functools import lru_cache
from typing import NamedTuple

from ccmlbp_linopy.formats.tables.cells import WithUnit, padded
from ccmlbp_linopy.formats.tables.units import SIGNS, Unit, find_unit

_TEXT = re.compile(rf'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]|([{SIGNS}])')
_SPACING_AND_COLOURS = re.compile(r"[_*].|\[(?![$hms])[^]]*\]")
_MOST_ZEROS = 30


class NumberFormat(NamedTuple):
    unit: Unit | None = None
    digits: int = 0  # to which whole numbers are padded
    is_date: bool = False

    def apply(self, number: float) -> object:
        if self.unit:
            return WithUnit(number, self.unit)
        is_padded = self.digits and 0 <= number < 10 ** (self.digits - 1) and number == int(number)
        return padded(int(number), self.digits) if is_padded else number


GENERAL = NumberFormat()


@lru_cache(maxsize=1024)
def parse_format(code: str) -> NumberFormat:
    """A spreadsheet shows 12 as `12.00 kg` under the format `0.00 "kg"`, and as `0012` under `0000`."""
    positive = _SPACING_AND_COLOURS.sub("", code.partition(";")[0])
    text = "".join("".join(parts) for parts in _TEXT.findall(positive))
    pattern = _TEXT.sub("", positive).strip()
    if re.search("(?i)[dmhys]", pattern.replace("Standard", "")):
        return NumberFormat(is_date=True)
    if re.search(r"[0#?],(?![0#?])|%", pattern):  # it shows thousands or hundredths of what it holds
        return GENERAL
    if text.strip():
        return NumberFormat(unit) if (unit := find_unit(text)) else GENERAL
    is_zeros = 1 < len(pattern) <= _MOST_ZEROS and not pattern.strip("0")
    return NumberFormat(digits=len(pattern)) if is_zeros else GENERAL
