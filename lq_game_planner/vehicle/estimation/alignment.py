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
# A fit costs as much as a re-solve, so there is a pause while the frames plainly agree.
_AGREEMENT, _PAUSE = math.cos(math.radians(14)), 0.3
_WIND = 1.5  # m/s², with room for a time constant that is some way off
_QUICKER, _LATER = 0.55, 0.15  # a share of the time constant, and s
_LEAST_LAG = 0.3  # s; no real vehicle resists the wind better than this
_SMALL_TURN, _LARGE_TURN = math.radians(20), math.radians(60)
_FAIR_FIT, _CLOSE_FIT = 0.35, 0.25  # the error that is left, as a share of that without a turn
_LEAST_GAIN, _MOST_GAIN = 0.4, 1.25  # A frame does not make a vehicle faster, but a pilot may.
_PER_WANDER = 3.0
_NOISE, _SHARE = 0.06, 0.2  # m/s, and of the answer, that the map may leave unexplained


class AlignmentCheck:
    def __init__(self, loop: VelocityLoop) -> None:
        # The profile may be some way off, so a quicker vehicle is simulated beside it.
        self._loops = loop, loop._replace(time_constant=plus(ZERO, _QUICKER, loop.time_constant))
        self._reach = np.maximum(loop.time_constant, _LEAST_LAG) * _WIND
        self._commands: deque[tuple[float, Vector3]] = deque(maxlen=1024)  # not yet simulated
        self._time, self._command, self._answers = -math.inf, ZERO, [ZERO, ZERO]
        self._samples: deque[tuple[float, ...]] = deque()  # time, velocity, both answers
        self._lasting, self._agrees_until = Debounce(0.1), -math.inf

    @property
    def answer(self) -> Vector3:
        """The velocity that the commands have given the vehicle, in their own frame."""
        return self._answers[0]

    def note_command(self, time: float, command: Vector3) -> None:
        self._commands.append((time, command))

    def observe(self, time: float, velocity: Vector3) -> None:
        if time < self._time + _SPACING:
            return
        if not self._samples:
            self._time, self._command, self._answers = time, velocity, [velocity, velocity]
        while self._commands and self._commands[0][0] <= time:
            sent, command = self._commands.popleft()
            self._simulate_until(sent)
            self._command = command
        self._simulate_until(time)
        self._samples.append((time, *velocity, *self._answers[0], *self._answers[1]))
        while self._samples[0][0] < time - _MEMORY:
            self._samples.popleft()

    def mismatch(self, wander: float, is_suspected: bool = False) -> str | None:
        """How the frames differ, if they do. Of a vehicle that is astray, less proof is asked."""
        is_due = len(self._samples) > 5 and (is_suspected or self._time > self._agrees_until)
        found = self._best_fit(wander, is_suspected) if is_due else None
        return found if is_suspected or self._lasting.has_lasted(bool(found), self._time) else None

    def _simulate_until(self, time: float) -> None:
        span, self._time = max(0.0, time - self._time), max(time, self._time)
        for index, (loop, answer) in enumerate(zip(self._loops, self._answers, strict=True)):
            rates = [1 / lag + drag for lag, drag in zip(*loop, strict=True)]
            x, y, z = (-math.expm1(-span * rate) / rate for rate in rates)
            asked = loop.acceleration_of(self._command, answer)
            self._answers[index] = plus(answer, 1, scaled((x, y, z), asked))

    def _best_fit(self, wander: float, is_suspected: bool) -> str | None:
        times, velocity, stated, quicker = np.hsplit(np.array(self._samples), [1, 4, 7])
        moments = velocity.T @ (stated - stated.mean(axis=0))
        if np.trace(moments) > _AGREEMENT * np.linalg.norm(moments, "nuc"):
            self._agrees_until = self._time + _PAUSE
            return None
        late = stated[np.searchsorted(times[:, 0], times[:, 0] - _LATER - 1e-6)]
        fits = []
        for answer in stated, quicker, late:
            rows = np.hstack([answer, velocity])
            winds = self._winds(rows, wander)
            if winds < 0.5:  # One of the models explains the motion as it is.
                return None
            fits.append((rows, winds))
        found = (self._fit(rows, winds, wander, is_suspected) for rows, winds in fits)
        return next(filter(None, found), None)

    def _winds(self, rows: Floats, wander: float) -> float:
        """How many of the strongest winds it would take to explain the motion without a turn."""
        return math.hypot(*np.ptp(_unturned(rows), axis=0) / (self._reach + _PER_WANDER * wander))

    def _fit(self, rows: Floats, winds: float, wander: float, is_suspected: bool) -> str | None:
        answer, velocity = np.hsplit(rows - rows.mean(axis=0), 2)
        moments, power = velocity.T @ answer, (answer**2).sum() + 1e-12
        left, sizes, right = np.linalg.svd(moments)
        gain, angle = (
            sizes.sum() / power,
            math.acos(np.clip(np.trace(moments) / sizes.sum().clip(1e-12), -1, 1)),
        )
        error = (velocity**2).sum() - gain**2 * power
        fit = math.sqrt(max(error, 0.0) / (_unturned(rows) ** 2).sum())
        is_beyond_wind = (winds > 1 or is_suspected) and fit < _FAIR_FIT and angle > _SMALL_TURN
        is_plain = fit < _CLOSE_FIT and angle > _LARGE_TURN and gain > 0.7
        if not _LEAST_GAIN < gain < _MOST_GAIN or not (is_beyond_wind or is_plain):
            return None
        if not _holds_throughout(rows, gain * left @ right, _NOISE + _PER_WANDER * wander):
            return None
        return _described(moments, sizes.sum(), left[:, 0], right[0])


def _unturned(rows: Floats) -> Floats:
    """The velocity less the answer. A steady wind or bias goes with the means; drag shortens."""
    answer, velocity = np.hsplit(rows - rows.mean(axis=0), 2)
    gain = (answer * velocity).sum() / ((answer**2).sum() + 1e-12)
    return np.asarray(velocity - min(max(gain, 0.5), 1.0) * answer)


def _holds_throughout(rows: Floats, turn: Floats, noise: float) -> bool:
    """A wrong frame is wrong from the first sample on. A pilot fits one only on the whole."""
    answer, velocity = np.hsplit(rows - rows[0], 2)
    # The motion may trail the answer by a sample or two.
    earlier = np.maximum(np.arange(len(rows)) - np.arange(3)[:, None], 0)
    errors = np.linalg.norm(velocity - (answer @ turn.T)[earlier], axis=2).min(axis=0)
    largest = np.maximum.accumulate(np.linalg.norm(answer, axis=1))
    return bool((errors <= noise + _SHARE * largest).all())


def _described(moments: Floats, best: float, moved: Floats, told: Floats) -> str:
    """As a turn about the vertical, if that explains nearly as much as the ``best`` map."""
    cosine, sine = moments[0, 0] + moments[1, 1], moments[1, 0] - moments[0, 1]
    is_upright = math.hypot(*moments[:2, 2]) < max(moments[2, 2], 0.25 * best)
    if is_upright and math.hypot(cosine, sine) + moments[2, 2] > 0.93 * best:
        turn = 5 * round(abs(math.degrees(math.atan2(sine, cosine))) / 5)
        return f"is turned about {turn}° against the commands', or has mirrored level axes"
    sign = math.copysign(1, max(told, key=abs))
    return (
        f"has other axes than the commands': a command along {_axis(sign * told)} "
        f"reads as motion along {_axis(sign * moved)}"
    )


def _axis(direction: Floats) -> str:
    index = int(np.abs(direction).argmax())
    return f"{'+' if direction[index] > 0 else '-'}{'xyz'[index]}"
