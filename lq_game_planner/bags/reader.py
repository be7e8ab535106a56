"""Streams the wanted messages of one bag, or of several as one, in the order of recording."""

import heapq
import re
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from io import BufferedReader
from itertools import combinations
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import zstandard

from lq_game_planner.bags import mcap_file, ros1_file, sqlite_file
from lq_game_planner.bags.storage import ZSTD_MAGIC, Stored, Wanted, Warn
from lq_game_planner.support.errors import InputError

_STORAGE_NAME = re.compile(r"[^.].*\.((mcap|db3)(\.zstd)?|bag(\.active)?)", re.IGNORECASE)
_LISTED_NAME = re.compile(r"[^\s/\\\"']+\.(?:mcap|db3)(?=\.zstd|[\s\"',\]])")
_MAX_METADATA_BYTES = 16 << 20
_ULOG = "is a PX4 flight log (ULog); only replay reads those, as files, and not beside a bag"
_NOT_BAGS = {b"ULog": _ULOG, b"#ROS": "is a ROS 1 bag, but not of format 2.0"}

_SAME_MOMENT = 1.0  # s, between two recorders' copies of a message
_MAX_REMEMBERED = 20_000
_MAX_OFFSET = 1e10  # s

Timed = tuple[float, int, Stored]  # when it was received, by the common clock; and in which bag


def stored_messages(bag: Path, wanted: Wanted, warn: Warn) -> Iterator[Stored]:
    """``bag`` is a folder, its metadata.yaml, or one MCAP, SQLite or ROS 1 file."""
    try:
        files = _files_of(bag.parent if bag.name == "metadata.yaml" else bag, warn)
        for file in files:
            try:
                yield from _read(file, wanted, _naming(file, warn))
            except InputError as error:
                if len(files) == 1:
                    raise
                warn(f"{error}; left out")
    except OSError as error:
        raise InputError(f"{error.filename or bag}: {error.strerror}") from None


def _naming(file: Path, warn: Warn) -> Warn:
    return lambda text: warn(f"{file}: {text}")


def _files_of(bag: Path, warn: Warn) -> list[Path]:
    if not bag.is_dir():
        return [bag]
    # The files themselves say all that is needed; metadata.yaml can only say which are missing.
    found = {file.name: file for file in bag.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
    files = [file for name, file in found.items() if name[:-5] not in found and file.is_file()]
    if not files:
        inner = sorted(path.parent.name for path in bag.glob("*/metadata.yaml"))
        hint = f"; choose one of the bags in it: {', '.join(inner[:10])}" if inner else ""
        if not inner and (log := next(bag.glob("*.ulg"), None)):
            raise InputError(f"{log}: {_ULOG}")
        raise InputError(f"{bag}: not a bag, for it has no .mcap, .db3 or .bag file{hint}")
    # Beside a ROS 2 bag's own files, a ROS 1 file is what it was converted from.
    ros2 = [file for file in files if file.suffix.lower() not in (".bag", ".active")]
    files = ros2 or files
    try:
        with (bag / "metadata.yaml").open(errors="replace") as metadata:
            listed = set(_LISTED_NAME.findall(metadata.read(_MAX_METADATA_BYTES)))
    except OSError:
        listed = set()
    if ros2 and not listed:
        warn(f"{bag}: metadata.yaml is missing or damaged; reading the files that are there")
    for name in sorted(listed):
        if not any(file.name.removesuffix(".zstd").endswith(name) for file in files):
            warn(f"{bag}: {name} is listed in metadata.yaml, but missing")
    return sorted(files, key=lambda file: re.sub(r"\d+", lambda m: m[0].zfill(20), file.name))


def _read(path: Path, wanted: Wanted, warn: Warn) -> Iterator[Stored]:
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: not a file or a folder")
    with path.open("rb") as file:
        stream: Any = file
        if is_compressed := file.peek(4).startswith(ZSTD_MAGIC):
            unpacked: Any = zstandard.ZstdDecompressor().stream_reader(
                file, read_across_frames=True
            )
            stream = BufferedReader(unpacked)
        start = b""
        with suppress(zstandard.ZstdError):
            start = stream.peek(16)
        if start.startswith(mcap_file.MAGIC):
            yield from mcap_file.McapFile(stream, wanted, warn).messages()
        elif start.startswith(ros1_file.MAGIC):
            yield from ros1_file.Ros1File(stream, wanted, warn).messages()
        elif not start.startswith(sqlite_file.MAGIC):
            cause = _NOT_BAGS.get(start[:4], "is not an MCAP, SQLite or ROS 1 bag")
            cause = cause if start else "is empty, or cut off at its start"
            raise InputError(f"{path}: {cause}")
        elif is_compressed:
            with TemporaryDirectory(prefix="lq-game-") as folder:
                with Path(folder, "bag.db3").open("wb") as copy, suppress(zstandard.ZstdError):
                    while block := stream.read1(1 << 16):
                        copy.write(block)
                yield from sqlite_file.sqlite_messages(Path(copy.name), wanted, warn)
        else:
            yield from sqlite_file.sqlite_messages(path, wanted, warn)


def merged(
    bags: Sequence[Path], offsets: Sequence[float], wanted: Wanted, warn: Warn
) -> Iterator[Timed]:
    """``offsets`` are added to each bag's times. What several bags recorded is given once."""
    if len(offsets) != len(bags) or not all(abs(offset) < _MAX_OFFSET for offset in offsets):
        raise InputError(
            "--clock-offset: expected seconds, once for each bag after the first "
            f"({len(bags) - 1} here)"
        )
    spans: dict[int, tuple[float, float]] = {}
    topics = [set[str]() for _ in bags]

    def timed(number: int) -> Iterator[Timed]:
        for stored in stored_messages(bags[number], wanted, warn):
            time = stored.nanoseconds / 1e9 + offsets[number]
            if not stored.topic.name.endswith("_static"):  # which may be of any age
                spans[number] = spans.get(number, (time,))[0], time
                topics[number].add(stored.topic.name.strip("/"))
            yield time, number, stored

    streams = [timed(number) for number in range(len(bags))]
    if len(bags) == 1:
        yield from streams[0]
        return
    yield from _once(heapq.merge(*streams, key=lambda entry: entry[0]))
    for one, other in combinations(sorted(spans), 2):
        if cause := _clock_warning(spans[one], spans[other], topics[one] == topics[other]):
            offset = offsets[other] + spans[one][0] - spans[other][0]
            warn(
                f"the clocks of {bags[one]} and {bags[other]} seem to disagree, for {cause}; "
                f"if they began together, give {bags[other]} --clock-offset={offset:.3f}"
            )


def _clock_warning(one: tuple[float, float], other: tuple[float, float], are_alike: bool) -> str:
    overlap = min(one[1], other[1]) - max(one[0], other[0])
    starts, ends = other[0] - one[0], other[1] - one[1]
    if are_alike and abs(overlap) < _SAME_MOMENT:
        return ""  # Parts of one recording follow each other, and have the same topics.
    if overlap < 0.5 * min(one[1] - one[0], other[1] - other[0]):
        return f"the bags begin {abs(starts):.1f} s apart, and share little or no time"
    if abs(starts) > _SAME_MOMENT and abs(ends - starts) < 0.1 * abs(starts):
        return f"the bags both begin and end {abs(starts):.1f} s apart"
    return ""


def _once(messages: Iterator[Timed]) -> Iterator[Timed]:
    recent = deque[tuple[float, int]]()
    hearers: dict[int, list[set[int]]] = {}  # for each recent sending of the same bytes
    for time, number, stored in messages:
        while recent and (abs(time - recent[0][0]) > _SAME_MOMENT or len(recent) > _MAX_REMEMBERED):
            _, old = recent.popleft()
            del hearers[old][0]
            if not hearers[old]:
                del hearers[old]
        key = hash((stored.topic.name.strip("/"), stored.data))
        sendings = hearers.setdefault(key, [])
        if earlier := next((bags for bags in sendings if number not in bags), None):
            earlier.add(number)
        else:
            sendings.append({number})
            recent.append((time, key))
            yield time, number, stored
