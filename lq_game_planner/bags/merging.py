"""Several bags as one recording, and whether their clocks agree."""

import heapq
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

from lq_game_planner.bags.files import stored_messages
from lq_game_planner.bags.storage import Stored, Wanted, Warn
from lq_game_planner.support.errors import InputError

_SAME_MOMENT = 1.0  # s, between two recorders' copies of a message
_MAX_REMEMBERED = 20_000
_MAX_OFFSET = 1e10  # s

Timed = tuple[float, int, Stored]  # when it was received, by the common clock; and in which bag


def merged(
    bags: Sequence[Path], offsets: Sequence[float], wanted: Wanted, warn: Warn
) -> Iterator[Timed]:
    """``offsets`` are added to each bag's times. What several bags heard is given once."""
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
        if doubt := _clock_doubt(spans[one], spans[other], topics[one] == topics[other]):
            offset = offsets[other] + spans[one][0] - spans[other][0]
            warn(
                f"the clocks of {bags[one]} and {bags[other]} seem to disagree, for {doubt}; "
                f"if they began together, give {bags[other]} --clock-offset={offset:.3f}"
            )


def _clock_doubt(one: tuple[float, float], other: tuple[float, float], are_alike: bool) -> str:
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
