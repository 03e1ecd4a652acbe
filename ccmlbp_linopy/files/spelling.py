"""Comparing what people type: words without their case and accents, and near misses."""

import re
import unicodedata
from bisect import bisect
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches

_WORD = re.compile(r"[^\W_]+")
_ACCENT = re.compile("[\u0300-\u036f]")
_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "đ": "d", "æ": "ae", "œ": "oe", "\u0131": "i"})
_MOST_COMPARED_LETTERS = 20_000
# How alike a misspelling and its word are, from 0 to 1.
ALIKE = 0.82  # strict enough to leave `quality` and `glass` alone
ONE_SLIP = 0.9  # a letter too many or too few in a long name


def words_of(text: str) -> list[str]:
    """`Größe (m³)` has the words `grosse` and `m3`."""
    if text.isascii():
        return _WORD.findall(text.lower())
    plain = _ACCENT.sub("", unicodedata.normalize("NFKD", text)).casefold().translate(_PLAIN_LETTERS)
    return _WORD.findall(plain)


def is_misspelling(text: str, name: str, above: float = ALIKE) -> bool:
    shared = sum(letter in name for letter in text)  # a quick bound on the letters that match
    may_be = len(text) < 2 * len(name) and 2 * shared > above * (len(text) + len(name))
    similar = may_be and SequenceMatcher(None, text, name).ratio() > above
    return similar or sorted(text) == sorted(name)


def nearest(text: str, names: Iterable[str]) -> str | None:
    """Of very many names, only those are tried that would stand near the text in the alphabet."""
    spellings = {name.casefold(): name for name in sorted(names)}
    ordered, text = sorted(spellings), text.casefold()
    reach = _MOST_COMPARED_LETTERS // (len(text) + 1)
    position = bisect(ordered, text)
    matches = get_close_matches(text, ordered[max(position - reach, 0) : position + reach], n=1)
    return spellings[matches[0]] if matches else None
