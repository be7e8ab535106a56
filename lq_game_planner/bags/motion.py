"""One vehicle's recorded motion: all of it on disk, and an excerpt in memory."""

from typing import Any, NamedTuple

from lq_game_planner.bags.series import RECEIVED, STAMP, Series, Spool
from lq_game_planner.game.game import Floats
from lq_game_planner.vehicle.frames import Reading

POSITION, ORIENTATION, VELOCITY = slice(2, 5), slice(5, 9), slice(9, 12)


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
