"""Time series that wait in a temporary file, so that memory does not grow with the bag."""

import os
import weakref
from array import array
from collections.abc import Iterable, Iterator, Sequence
from tempfile import TemporaryFile
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.frames import Reading

RECEIVED, STAMP = 0, 1  # the columns that can be searched
MAX_ROWS = 50_000  # of one topic, in memory at once
_BLOCK_ROWS, _BATCH_BLOCKS = 256, 32

CLOCK_JUMP = 0.5  # s; a smaller step back is only a sample out of order
POSITION, ORIENTATION, VELOCITY = slice(2, 5), slice(5, 9), slice(9, 12)


class Spool:
    """One file for all the series of a bag. It is made when first needed."""

    def __init__(self) -> None:
        self._descriptor, self._size = -1, 0

    def put(self, data: bytes) -> int:
        if self._descriptor < 0:
            with TemporaryFile(prefix="lq-game-") as file:
                self._descriptor = os.dup(file.fileno())
            weakref.finalize(self, os.close, self._descriptor)
        place = self._size
        while data:
            written = os.pwrite(self._descriptor, data, self._size)
            self._size, data = self._size + written, data[written:]
        return place

    def get(self, place: int, size: int) -> bytes:
        return os.pread(self._descriptor, size, place)


class Series:
    """One topic's rows, in the order of recording. Each begins with when it was received."""

    def __init__(self, spool: Spool, width: int) -> None:
        self._spool, self.width = spool, width
        self._places, self._tail = array("q"), array("d")
        self._extents = array("d")  # each block's least two times, then its greatest

    def __len__(self) -> int:
        return len(self._places) * _BLOCK_ROWS + len(self._tail) // self.width

    def add(self, numbers: Iterable[float]) -> None:
        """One whole row, or several."""
        self._tail.extend(numbers)
        while len(self._tail) >= (size := _BLOCK_ROWS * self.width):
            block = np.array(self._tail[:size]).reshape(-1, self.width)
            self._places.append(self._spool.put(block.tobytes()))
            self._extents.extend((*block[:, :2].min(axis=0), *block[:, :2].max(axis=0)))
            del self._tail[:size]

    def batches(self, part: range | None = None) -> Iterator[Floats]:
        part = range(len(self)) if part is None else part
        for start in part[:: _BLOCK_ROWS * _BATCH_BLOCKS]:
            yield self.rows(range(start, min(part.stop, start + _BLOCK_ROWS * _BATCH_BLOCKS)))

    def rows(self, part: range) -> Floats:
        first, skipped = divmod(part.start, _BLOCK_ROWS)
        blocks = range(first, min(part.stop // _BLOCK_ROWS, len(self._places)) + 1)
        return np.vstack([self._block(n) for n in blocks])[skipped : skipped + len(part)]

    def around(self, clock: int, early: float, late: float) -> range:
        """A part that has all the rows between two times, and their neighbours."""
        extents = np.frombuffer(self._extents).reshape(-1, 2, 2)[:, :, clock]
        first = np.r_[extents[:, 1] >= early, True].argmax()
        last = np.flatnonzero(np.r_[True, extents[:, 0] <= late])[-1]
        stop = min(len(self), (int(last) + 1) * _BLOCK_ROWS)
        if (self._block(len(self._places))[:, clock] <= late).any():
            stop = len(self)
        return range(min(stop, max(0, int(first) * _BLOCK_ROWS - 1)), stop)

    def between(self, clock: int, early: float, late: float, part: range | None = None) -> Floats:
        """The rows between two times, evenly thinned if there are more than ``MAX_ROWS``."""
        if part is None or len(part) > MAX_ROWS:
            near = self.around(clock, early, late)
            within = near if part is None else part
            part = range(max(near.start, within.start), min(near.stop, within.stop))
        kept, stride, count = np.empty((0, self.width)), 1, 0
        for batch in self.batches(part):
            inside = batch[(early <= batch[:, clock]) & (batch[:, clock] <= late)]
            kept, count = np.vstack([kept, inside[-count % stride :: stride]]), count + len(inside)
            while len(kept) > MAX_ROWS:
                kept, stride = kept[::2], 2 * stride
        return kept

    def _block(self, number: int) -> Floats:
        if number == len(self._places):
            return np.array(self._tail).reshape(-1, self.width)
        data = self._spool.get(self._places[number], 8 * _BLOCK_ROWS * self.width)
        return np.frombuffer(data).reshape(-1, self.width)


class MotionSeries(Series):
    """One topic's finite samples. Poses alone get a twist of zero."""

    def __init__(self, spool: Spool, is_pose: bool) -> None:
        super().__init__(spool, VELOCITY.stop)
        self.is_pose, self.dropped = is_pose, 0
        self.shift = 0.0  # what the user's clock offset added to the stamps

    def note(self, received: float, reading: Reading, shift: float) -> None:
        if reading.is_finite:
            stamp, position, orientation, velocity = reading
            self.add((received, stamp and stamp + shift, *position, *orientation, *velocity))
            self.shift = shift
        else:
            self.dropped += 1


class Odometry(NamedTuple):
    """Some rows of a ``MotionSeries``."""

    rows: Floats
    is_pose: bool

    @property
    def received(self) -> Floats:
        return self.rows[:, RECEIVED]

    @property
    def stamps(self) -> Floats:
        return self.rows[:, STAMP]

    def reading(self, index: int) -> Reading:
        row: Any = tuple(self.rows[index].tolist())
        return Reading(row[STAMP], row[POSITION], row[ORIENTATION], row[VELOCITY])


class ClockEpoch(NamedTuple):
    """A part of a series in which the clock ran forward."""

    series: MotionSeries
    clock: int
    part: range
    first: float

    def between(self, early: float, late: float) -> Odometry:
        rows = self.series.between(self.clock, early, late, self.part)
        return Odometry(rows, self.series.is_pose)


def clock_of(motions: Sequence[MotionSeries]) -> int:
    """The stamps, if both vehicles have them from one clock; or else the times of arrival."""
    some = [series.between(RECEIVED, -np.inf, np.inf)[:, :2].copy() for series in motions]
    lags = [np.median(rows[:, STAMP] - rows[:, RECEIVED]) for rows in some]
    is_stamped = abs(lags[0] - lags[1]) < 1 and all(np.ptp(rows[:, STAMP]) > 0 for rows in some)
    return STAMP if is_stamped else RECEIVED


def epochs_of(series: MotionSeries, clock: int) -> Iterator[ClockEpoch]:
    start, done, last, first = 0, 0, -np.inf, np.inf
    for batch in series.batches():
        times, begin = batch[:, clock], 0
        for at in np.flatnonzero(np.diff(times, prepend=last) < -CLOCK_JUMP).tolist():
            if done + at - start > 1:
                first = times[begin:at].min(initial=first)
                yield ClockEpoch(series, clock, range(start, done + at), float(first))
            start, begin, first = done + at, at, np.inf
        done, last, first = done + len(times), times[-1], times[begin:].min(initial=first)
    yield ClockEpoch(series, clock, range(start, done), float(first))
