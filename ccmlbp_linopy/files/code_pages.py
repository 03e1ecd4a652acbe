"""Text that is not Unicode. The user names its code page, or it must read well as Windows-1252."""

import re
from pathlib import Path

from ccmlbp_linopy.files.notes import note
from ccmlbp_linopy.files.safe_text import quoted
from ccmlbp_linopy.problem.errors import InputError

_LIKELY = ("cp1252", "cp1250", "cp1251", "cp1254", "cp1257", "cp850")
_SAMPLE_REACH = 12

# What other code pages look like when they are read as Windows-1252.
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
_NOT_WESTERN = re.compile(
    "[\ufffd\u02c6\u02dc\xb8ƒ†‡‰¤¦¨¬¯Ÿ]"
    "|[\xa1-\uffff]{4}"  # a word in another alphabet
    "|(?<![A-Za-z])[À-ÿ]{2,3}(?![A-Za-z])"
    f"|[{_LETTER}][\u201a„¡¢£¥§©±²³¶¹¼½¾¿][{_LETTER}]"  # a symbol inside a word
    "|[ÂÃ][\x80-\xbf\u0152-\u2122]"  # UTF-8 in part of the file
    f"|[a-z][À-ÖØ-ÞŒŠŽ]|[{_LETTER}][¹¿]|[£³][{_LETTER}]|œ(?![iu])"
    "|(?<![Nn0-9])[ºª][a-z]{2}|[aeiouyó]³|¾[a-z]{3}"
)
# The Central European, Baltic and Turkish pages put their letters where Western languages have others.
# These are the places in a word where no Western language has those.
_VOWEL = "aeiouyáéíóúýì"
_MISPLACED = re.compile(
    f"[aeyáéíúý]è|oè(?![tmn])|è[{_VOWEL}k]|è[nt][íáý]|(?<![\\w'])è(?!re|ve)[a-z]"  # č
    f"|[aiuyáéíúýù]ø(?![\\d l])|[eo]ø[{_VOWEL}]|ø[áéíýì]|\\wøi[^e]|øe(?![rnt]\\b|rne|ns|\\b)[a-z]|\\bøa"  # ř
    "|[ìù][a-zà-ÿ]|[áéíý]ò"  # ě, ů, ň
    f"|ê(?:[bdgkz]|c[^h])|ñ(?![{_VOWEL}])(?<=\\wñ)|[aeiouy]æ\\b"  # ę, ń, ć
    "|[a-zà-ÿ]õ\\b|[áéíóú]\\w*õ[^e]|õ[^e\\W]\\w*[áéíóú]|û[abdefghijkopsvzáé]"  # ő, ű
    "|ã[bcdfglmnprtv]|[cz]ã\\b"  # ă
    "|(?<=[a-zà-ÿ])þ|ý\\w*[ýçöü]|[çöü]\\w*[ýð]\\w*ý|ðý|\\bð|ý[ðþ]",  # ş, ğ, dotless i, š
    re.IGNORECASE,
)
_FOREIGN_WORD = re.compile(r"[A-Za-z']{0,30}[^\x00-\x7f][^\x00-&(-@]{0,30}.?", re.DOTALL)


def check_encoding(name: object) -> None:
    try:
        b"a".decode(name, "ignore")  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"there is no encoding {quoted(name)}; name one such as cp1250, cp1251, latin-1 or shift_jis"
        ) from None


def decode_named(data: bytes, path: Path, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding}; name its true encoding with --encoding"
        ) from error


def decode_unnamed(data: bytes, path: Path) -> str:
    """Take the commonest code page, say so, and refuse text that makes no sense in it."""
    text = data.decode("cp1252", "replace")
    if (position := _first_oddity(text)) is not None:
        start = max(position - _SAMPLE_REACH, text.rfind("\n", 0, position) + 1)
        sample = data[start : position + _SAMPLE_REACH].splitlines()[0]
        readings: dict[str, str] = {}
        for page in _LIKELY:
            readings.setdefault(sample.decode(page, "replace"), page)
        choices = ", ".join(f"{page} gives {reading!r}" for reading, page in readings.items())
        line = text.count("\n", 0, position) + 1
        raise InputError(
            f"{path}, line {line}: the encoding is not UTF-8, and its code page cannot be told ({choices}); "
            "name it with --encoding (`encoding` in Python and in experiments), "
            "or save the file as UTF-8 ('CSV UTF-8' in Excel)"
        )
    note(str(path), "not UTF-8, so read as Windows-1252; if accents look wrong, name another with --encoding")
    return text


def _first_oddity(text: str) -> int | None:
    if odd := _NOT_WESTERN.search(text):
        return odd.start()
    for word in dict.fromkeys(_FOREIGN_WORD.findall(text)):
        if odd := _MISPLACED.search(word):
            return text.index(word) + odd.start()
    return None
