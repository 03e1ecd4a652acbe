"""The one place where a user's file becomes bytes or text."""

import codecs
import logging
import re
from pathlib import Path

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.problem.limits import MAX_FILE_BYTES

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)

# What other code pages look like when they are read as Windows-1252.
_LETTER = "A-Za-zÀ-ÖØ-öø-ÿ"
_NOT_WESTERN = re.compile(
    "[\ufffd\u02c6\u02dc\xb8ƒ†‡‰¤¦¨¬¯Ÿ]"
    "|[\xa1-\uffff]{4}"  # a word in another alphabet
    "|(?<![A-Za-z])[À-ÿ]{2,3}(?![A-Za-z])"
    f"|[{_LETTER}][\u201a„¡¢£¥§©±²³¶¹¼½¾¿][{_LETTER}]"  # a symbol inside a word
    "|[ÂÃ][\x80-\xbf\u0152-\u2122]"  # UTF-8 in part of the file
    f"|[a-z][À-ÖØ-ÞŒŠŽ]|[{_LETTER}][¹¿]|[£³][{_LETTER}]|œ(?![iu])"
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}") from error
    if len(data) > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: the file is over the limit of {MAX_FILE_BYTES // 2**20} MB; "
            "remove what is not needed, or split it"
        )
    return data


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16, UTF-32, or Windows-1252 where that reads well. Lines end in `\\n`."""
    text = _decode(read_bytes(path), path)
    # Old Windows tools end a file with Ctrl-Z; joining files leaves byte-order marks inside.
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL character; the file is damaged, or is not plain text")
    return text


def _decode(data: bytes, path: Path) -> str:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: this is a workbook or an archive, not text; give it its proper ending")
    encoding = _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return _decode_code_page(data, path)
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: the text is not valid {encoding.upper()}; the file is damaged or cut short"
        ) from error


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16 with no mark, every digit and separator has a zero byte on the same side.
    head = data[:4096].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 + 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_code_page(data: bytes, path: Path) -> str:
    """No file names its code page. Take the commonest, say so, and refuse text that makes no sense in it."""
    text = data.decode("cp1252", "replace")
    if odd := _NOT_WESTERN.search(text):
        line = text.count("\n", 0, odd.start()) + 1
        sample = text[max(0, odd.start() - 8) : odd.end() + 8]
        raise InputError(
            f"{path}, line {line}: the encoding is not UTF-8, and its code page cannot be told "
            f"(as Windows-1252 it reads {sample!r}); save the file as UTF-8 ('CSV UTF-8' in Excel)"
        )
    logging.getLogger(__name__).warning(
        "%s: not UTF-8, so read as Windows-1252; if accents look wrong, save the file as UTF-8", path
    )
    return text
