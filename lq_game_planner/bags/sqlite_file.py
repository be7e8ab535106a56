"""Reads a rosbag2 SQLite file, also one that SQLite calls malformed. It never writes to it."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from tempfile import TemporaryDirectory

from lq_game_planner.bags.sqlite_pages import Pages
from lq_game_planner.bags.storage import MAX_MESSAGE_BYTES, Stored, Topic, Wanted, Warn

MAGIC = b"SQLite format 3\0"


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
