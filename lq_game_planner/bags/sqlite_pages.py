"""Table rows straight from an SQLite file's leaf pages, as its file format defines them.

SQLite reaches rows through inner pages, and those for the early rows may lie beyond a cut.
"""

import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from lq_game_planner.bags.storage import MAX_MESSAGE_BYTES

_TABLE_LEAF = 13
_NUMBER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by serial type
_DAMAGE = (IndexError, ValueError, struct.error)

Place = tuple[int, int]  # a page's number, and a cell's offset in it


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for position in range(at, at + 8):
        value = value << 7 | data[position] & 127
        if data[position] < 128:
            return value, position + 1
    return value << 8 | data[at + 8], at + 9


def _values(record: bytes) -> list[Any]:
    """The columns that lie wholly in ``record``."""
    header_end, at = _varint(record, 0)
    start, values = header_end, list[Any]()
    while at < header_end:
        kind, at = _varint(record, at)
        end = start + (_NUMBER_SIZES[kind] if kind < 12 else (kind - 12) // 2)
        if end > len(record):
            break
        content, start = record[start:end], end
        if kind >= 12:
            values.append(content.decode(errors="replace") if kind % 2 else content)
        elif 1 <= kind <= 6:
            values.append(int.from_bytes(content, "big", signed=True))
        else:
            values.append({8: 0, 9: 1}.get(kind))
    return values


class Pages:
    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        header = file.read(21).ljust(21, b"\0")
        size = int.from_bytes(header[16:18], "big")
        self._size = 65536 if size == 1 else max(size, 512)
        self._usable = self._size - header[20]
        self._count = file.seek(0, os.SEEK_END) // self._size

    def rows(self) -> Iterator[tuple[Place, int, list[Any]]]:
        """Each row's place, its id, and those of its columns that are on its own page."""
        for number in range(2, self._count + 1):
            page = self._page(number)
            if page[0] != _TABLE_LEAF:
                continue
            with suppress(*_DAMAGE):
                for offset in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                    row, _, record, _ = self._cell(page, offset)
                    yield (number, offset), row, _values(record)

    def whole_row(self, place: Place) -> list[Any]:
        _, size, first, following = self._cell(self._page(place[0]), place[1])
        record = bytearray(first)
        while len(record) < size <= MAX_MESSAGE_BYTES and 0 < following <= self._count:
            page = self._page(following)
            following = int.from_bytes(page[:4], "big")
            record += page[4 : self._usable]
        return _values(bytes(record[:size]))

    def _page(self, number: int) -> bytes:
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def _cell(self, page: bytes, offset: int) -> tuple[int, int, bytes, int]:
        """The row's id, its size, its first bytes, and the page on which it goes on."""
        size, at = _varint(page, offset)
        row, at = _varint(page, at)
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        local = size
        if size > most:
            local = least + (size - least) % (self._usable - 4)
            local = local if local <= most else least
        end = at + local
        return row, size, page[at:end], int.from_bytes(page[end : end + 4], "big")
