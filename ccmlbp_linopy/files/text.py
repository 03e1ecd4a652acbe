"""The one place where a user's file becomes bytes or text."""

import codecs
from pathlib import Path

from ccmlbp_linopy.files.code_pages import decode_named, decode_unnamed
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
BINARY_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")  # zip, compound file, gzip
_PICTURE_SIGNATURES = (b"%PDF-", b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*")
_ESCAPE = b"\x1b"  # ISO 2022 writes other alphabets in ASCII, after this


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


def read_text(path: Path, code_page: str | None = None) -> str:
    """Decode Unicode; failing that `code_page`, or Windows-1252 where that reads well. Lines end in `\\n`."""
    text = _decode(read_bytes(path), path, code_page)
    # Old Windows tools end a file with Ctrl-Z; joining files leaves byte-order marks inside.
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\r\r\n", "\n")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL character; the file is damaged, or is not plain text")
    return text


def _decode(data: bytes, path: Path, code_page: str | None) -> str:
    if data.startswith(BINARY_SIGNATURES):
        raise InputError(f"{path}: this is a workbook or an archive, not text; give it its proper ending")
    if data.startswith(_PICTURE_SIGNATURES):
        raise InputError(f"{path}: this is a PDF or a picture, not a table; export the order as CSV or .xlsx")
    encoding = _marked_encoding(data)
    if encoding is None and code_page and data.isascii() and _ESCAPE in data:
        return decode_named(data, path, code_page)
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding is None:
            return decode_named(data, path, code_page) if code_page else decode_unnamed(data, path)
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
