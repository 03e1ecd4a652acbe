"""One stream of a compound file, the container of `.xls` workbooks, as [MS-CFB] lays it out."""

import struct
from collections.abc import Collection, Sequence

SIGNATURE = b"\xd0\xcf\x11\xe0"
_LAST_SECTOR = 0xFFFFFFFA  # greater numbers end a chain
_SECTOR_SIZES, _MINI_SECTOR_SIZE, _ENTRY_SIZE = (512, 4096), 64, 128


def read_stream(data: bytes, names: Collection[str]) -> bytes:
    """The first stream that has one of these names. A damaged file raises ValueError or a LookupError."""
    size = 2 ** struct.unpack_from("<H", data, 30)[0]
    if size not in _SECTOR_SIZES:
        raise ValueError("the sectors have no valid size")
    directory_start, _, mini_cutoff, mini_table_start, _, index_start = struct.unpack_from("<6I", data, 48)
    sectors = _split(data[size:], size)
    table_sectors = list(_numbers(data[76:512]))
    while index_start <= _LAST_SECTOR and len(table_sectors) <= len(sectors):
        *more, index_start = _numbers(sectors[index_start])
        table_sectors += more
    table = _numbers(b"".join(sectors[n] for n in table_sectors[: len(sectors)] if n <= _LAST_SECTOR))
    entries = _split(_follow(directory_start, table, sectors), _ENTRY_SIZE)
    for entry in entries:
        if entry[:64].decode("utf-16-le", "replace").partition("\0")[0].title() in names:
            start, length = struct.unpack_from("<II", entry, 116)
            if length >= mini_cutoff:
                return _follow(start, table, sectors)[:length]
            mini_stream = _follow(struct.unpack_from("<I", entries[0], 116)[0], table, sectors)
            mini_table = _numbers(_follow(mini_table_start, table, sectors))
            return _follow(start, mini_table, _split(mini_stream, _MINI_SECTOR_SIZE))[:length]
    raise KeyError(names)


def _follow(sector: int, table: Sequence[int], sectors: Sequence[bytes]) -> bytes:
    parts = []
    while sector <= _LAST_SECTOR:
        parts.append(sectors[sector])
        if len(parts) > len(sectors):
            raise ValueError("a chain of sectors is a loop")
        sector = table[sector]
    return b"".join(parts)


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[start : start + size] for start in range(0, len(data), size)]


def _numbers(data: bytes) -> tuple[int, ...]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)
