"""Whether the odometry's axes are those in which the autopilot flies its commands.

The velocity loop is simulated from the commands alone. If the frames differ, the measured velocity
is a turned or mirrored copy of that answer, which orthogonal Procrustes analysis finds. A wind that
rises during one manoeuvre can pass for a turn, so the mismatch must be more than wind explains.
"""

import math
from collections import deque

import numpy as np

from lq_game_planner.support.arrays import Floats
from lq_game_planner.vehicle.faults import Debounce
from lq_game_planner.vehicle.frames import ZERO, Vector3, plus, scaled
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_MEMORY, _SPACING = 6.0, 0.04  # s
_WIND = 1.4  # m/s², with room for a time constant that is some way off
_LEAST_LAG = 0.3  # s; no real vehicle resists the wind better than this
_SMALL_TURN, _LARGE_TURN = math.radians(20), math.radians(60)
_FAIR_FIT, _CLOSE_FIT = 0.5, 0.25  # the error that is left, as a share of that without a turn
_LEAST_GAIN, _MOST_GAIN = 0.4, 1.25  # A frame does not make a vehicle faster, but a pilot may.
_PER_WANDER = 3.0
_NOISE, _SHARE = 0.06, 0.35  # m/s, and of the answer, that the map may leave unexplained


class AlignmentCheck:
    def __init__(self, loop: VelocityLoop) -> None:
        self._loop = loop
        self._reach = np.maximum(loop.time_constant, _LEAST_LAG) * _WIND
        self._commands: deque[tuple[float, Vector3]] = deque(maxlen=1024)  # not yet simulated
        self._time, self._command, self._answer = -math.inf, ZERO, ZERO
        self._samples: deque[tuple[float, ...]] = deque()  # time, answer, velocity
        self._lasting = Debounce(0.1)

    def note_command(self, time: float, command: Vector3) -> None:
        self._commands.append((time, command))

    def observe(self, time: float, velocity: Vector3) -> None:
        if time < self._time + _SPACING:
            return
        if not self._samples:
            self._time, self._command, self._answer = time, velocity, velocity
        while self._commands and self._commands[0][0] <= time:
            sent, command = self._commands.popleft()
            self._simulate_until(sent)
            self._command = command
        self._simulate_until(time)
        self._samples.append((time, *self._answer, *velocity))
        while self._samples[0][0] < time - _MEMORY:
            self._samples.popleft()

    def mismatch(self, wander: float, is_suspected: bool = False) -> str | None:
        """How the frames differ, if they do. Of a vehicle that is astray, less proof is asked."""
        found = self._fit(wander, is_suspected) if len(self._samples) > 5 else None
        return found if is_suspected or self._lasting.has_lasted(bool(found), self._time) else None

    def _simulate_until(self, time: float) -> None:
        span, self._time = max(0.0, time - self._time), max(time, self._time)
        rates = [1 / lag + drag for lag, drag in zip(*self._loop, strict=True)]
        x, y, z = (-math.expm1(-span * rate) / rate for rate in rates)
        asked = self._loop.acceleration_of(self._command, self._answer)
        self._answer = plus(self._answer, 1, scaled((x, y, z), asked))

    def _fit(self, wander: float, is_suspected: bool) -> str | None:
        rows = np.array(self._samples)[:, 1:]
        # Without the means, a steady wind or bias is gone.
        answer, velocity = np.hsplit(rows - rows.mean(axis=0), 2)
        moments, power = velocity.T @ answer, (answer**2).sum() + 1e-12
        # Drag only shortens the answer.
        unturned = velocity - np.clip(np.trace(moments) / power, 0.5, 1) * answer
        winds = math.hypot(*np.ptp(unturned, axis=0) / (self._reach + _PER_WANDER * wander))
        if winds < 0.5:
            return None
        left, sizes, right = np.linalg.svd(moments)
        gain, angle = (
            sizes.sum() / power,
            math.acos(np.clip(np.trace(moments) / sizes.sum().clip(1e-12), -1, 1)),
        )
        error = (velocity**2).sum() - gain**2 * power
        fit = math.sqrt(max(error, 0.0) / (unturned**2).sum())
        is_beyond_wind = (winds > 1 or is_suspected) and fit < _FAIR_FIT and angle > _SMALL_TURN
        is_plain = fit < _CLOSE_FIT and angle > _LARGE_TURN and gain > 0.7
        if not _LEAST_GAIN < gain < _MOST_GAIN or not (is_beyond_wind or is_plain):
            return None
        if not _holds_throughout(rows, gain * left @ right, _NOISE + _PER_WANDER * wander):
            return None
        return _described(moments, sizes.sum(), left[:, 0], right[0])


def _holds_throughout(rows: Floats, turn: Floats, noise: float) -> bool:
    """A wrong frame is wrong from the first sample on. A pilot fits one only on the whole."""
    answer, velocity = np.hsplit(rows - rows[0], 2)
    errors = np.linalg.norm(velocity - answer @ turn.T, axis=1)
    largest = np.maximum.accumulate(np.linalg.norm(answer, axis=1))
    return bool((errors <= noise + _SHARE * largest).all())


def _described(moments: Floats, best: float, moved: Floats, told: Floats) -> str:
    """As a turn about the vertical, if that explains nearly as much as the ``best`` map."""
    cosine, sine = moments[0, 0] + moments[1, 1], moments[1, 0] - moments[0, 1]
    if math.hypot(cosine, sine) + moments[2, 2] > 0.93 * best:
        turn = 5 * round(abs(math.degrees(math.atan2(sine, cosine))) / 5)
        return f"is turned about {turn}° against the autopilot's, or has mirrored level axes"
    sign = math.copysign(1, max(told, key=abs))
    return (
        f"has other axes than the autopilot's: a command along {_axis(sign * told)} "
        f"reads as motion along {_axis(sign * moved)}"
    )


def _axis(direction: Floats) -> str:
    index = int(np.abs(direction).argmax())
    return f"{'+' if direction[index] > 0 else '-'}{'xyz'[index]}"
