"""Reads a rosbag2 SQLite file, also one that SQLite calls malformed. It never writes to it.

SQLite reaches rows through inner pages, and those for the early rows may lie beyond a cut.
"""

import os
import shutil
import sqlite3
import struct
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, BinaryIO, NamedTuple

from lq_game_planner.bags.storage import MAX_MESSAGE_BYTES, Stored, Topic, Wanted, Warn

MAGIC = b"SQLite format 3\0"

_TABLE_LEAF = 13
_NUMBER_SIZES = (0, 1, 2, 3, 4, 6, 8, 8, 0, 0, 0, 0)  # by serial type
_PAGE_DAMAGE = (IndexError, ValueError, struct.error)

Place = tuple[int, int]  # a page's number, and a cell's offset in it


def sqlite_messages(path: Path, wanted: Wanted, warn: Warn) -> Iterator[Stored]:
    last_row = -1
    try:
        for last_row, message in _query(path, wanted):  # noqa: B007
            yield message
    except sqlite3.Error:
        warn("cut off or damaged; read as far as it goes")
        yield from _salvage(path, wanted, last_row)


def _query(path: Path, wanted: Wanted) -> Iterator[tuple[int, Stored]]:
    with ExitStack() as stack:
        address = f"{path.absolute().as_uri()}?immutable=1"
        logs = [Path(f"{path}-{kind}") for kind in ("wal", "journal")]
        if logs := [log for log in logs if log.is_file() and log.stat().st_size]:
            # A recorder that died left its last messages in a log, which opening would move.
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="lq-game-")))
            for file in (path, *logs):
                shutil.copyfile(file, folder / file.name)
            address = (folder / path.name).as_uri()
        database = stack.enter_context(closing(sqlite3.connect(address, uri=True)))
        listed = database.execute("SELECT id, name, type FROM topics")
        topics = {int(row[0]): Topic(str(row[1]), str(row[2])) for row in listed}
        with suppress(sqlite3.OperationalError):  # Bags from before Iron have no such table.
            columns = "topic_type, encoded_message_definition"
            known = dict(database.execute(f"SELECT {columns} FROM message_definitions"))
            topics = {
                n: t._replace(definition=str(known.get(t.type) or "")) for n, t in topics.items()
            }
        numbers = ",".join(str(number) for number, topic in topics.items() if wanted(topic))
        for row, number, nanoseconds, data in database.execute(
            f"SELECT id, topic_id, timestamp, data FROM messages WHERE topic_id IN ({numbers}) "
            f"AND length(data) <= {MAX_MESSAGE_BYTES} ORDER BY id"
        ):
            if isinstance(nanoseconds, int) and isinstance(data, bytes):
                yield row, Stored(topics[number], nanoseconds, data)


def _salvage(path: Path, wanted: Wanted, after_row: int) -> Iterator[Stored]:
    # A database with no name is a temporary file, which sorts any number of rows in little memory.
    with path.open("rb") as file, closing(sqlite3.connect("")) as places:
        places.execute("CREATE TABLE places (id INTEGER PRIMARY KEY, page, cell)")
        pages = Pages(file)
        topics: dict[int, Topic] = {}
        for _, row, values in pages.rows():
            match values:
                case [None, str(name), str(kind), "cdr", *_] if wanted(Topic(name, kind)):
                    topics[row] = Topic(name, kind)
        for place, row, values in pages.rows():
            match values:
                case [None, int(number), int(), *_] if number in topics and after_row < row < 2**63:
                    places.execute("REPLACE INTO places VALUES (?, ?, ?)", (row, *place))
        for place in places.execute("SELECT page, cell FROM places ORDER BY id"):
            match pages.whole_row(place):
                case [None, int(number), int(nanoseconds), bytes(data)]:
                    yield Stored(topics[number], nanoseconds, data)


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


class _Cell(NamedTuple):
    row_id: int
    size: int
    local_payload: bytes
    overflow_page: int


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
            with suppress(*_PAGE_DAMAGE):
                for offset in struct.unpack_from(f">{int.from_bytes(page[3:5], 'big')}H", page, 8):
                    cell = self._cell(page, offset)
                    yield (number, offset), cell.row_id, _values(cell.local_payload)

    def whole_row(self, place: Place) -> list[Any]:
        cell = self._cell(self._page(place[0]), place[1])
        record, size, following = bytearray(cell.local_payload), cell.size, cell.overflow_page
        while len(record) < size <= MAX_MESSAGE_BYTES and 0 < following <= self._count:
            page = self._page(following)
            following = int.from_bytes(page[:4], "big")
            record += page[4 : self._usable]
        return _values(bytes(record[:size]))

    def _page(self, number: int) -> bytes:
        self._file.seek((number - 1) * self._size)
        return self._file.read(self._size)

    def _cell(self, page: bytes, offset: int) -> _Cell:
        size, at = _varint(page, offset)
        row, at = _varint(page, at)
        most, least = self._usable - 35, (self._usable - 12) * 32 // 255 - 23
        local = size
        if size > most:
            local = least + (size - least) % (self._usable - 4)
            local = local if local <= most else least
        end = at + local
        return _Cell(row, size, page[at:end], int.from_bytes(page[end : end + 4], "big"))
