"""A disturbance observer: a reduced-order Kalman filter on our own vehicle's odometry.

On each axis, with the reported position p and velocity w, and the commanded acceleration a:

    p' = w − bias,    w' = a + force − drag w

The bias, the force (per unit mass) and the drag are random walks. The change in p between two
samples measures the first, and the change in w the other two. On a vehicle that does exactly as it
is told, all three stay zero.
"""

import math
from collections import deque

from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, padded, plus
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

# A bandwidth is the ratio of the two noises' deviations. More would ring on a vehicle that lags.
_BIAS_BANDWIDTH, _FORCE_BANDWIDTH = 1.5, 1.5  # 1/s
_ACCELERATION_NOISE = 0.1  # m²/s³
_DRAG_VARIANCE, _DRAG_DRIFT = 0.15, 0.003  # 1/s² at first, and 1/s³
# The bounds stop a wind-up on the ground, or while the commands are not obeyed.
_MAX_BIAS = 1.0  # m/s
_MAX_FORCE = 3.0  # m/s², or what cancels the largest bias, if that is more
_DRAG_RANGE = -0.5, 2.0  # 1/s; an autopilot's integrator looks like a negative drag
_POSITION_STEP = 0.1  # m; a larger surprise is a reset of the estimator, and no bias
_CALM = 0.15  # m/s²
_MAX_GAP = 1.0  # s


class _Axis:
    def __init__(self, time_constant: float) -> None:
        self.bias = self.force = self.drag = 0.0
        self._max_force = max(_MAX_FORCE, _MAX_BIAS / time_constant)
        # Of the force, of both, and of the drag.
        self._covariance = _FORCE_BANDWIDTH * _ACCELERATION_NOISE, 0.0, _DRAG_VARIANCE

    def update_bias(self, span: float, velocity: float, moved: float) -> None:
        surprise = (velocity - self.bias) * span - moved
        if abs(surprise) < _POSITION_STEP + _MAX_BIAS * span:
            gain = _BIAS_BANDWIDTH / (1 + _BIAS_BANDWIDTH * span)
            self.bias = _clipped(self.bias + gain * surprise, -_MAX_BIAS, _MAX_BIAS)

    def update_push(self, span: float, velocity: float, unasked: float) -> None:
        """``unasked`` is the change of velocity that no command explains."""
        ff, fd, dd = self._covariance
        ff += span * _FORCE_BANDWIDTH**2 * _ACCELERATION_NOISE
        dd = min(dd + span * _DRAG_DRIFT, _DRAG_VARIANCE)
        to_force, to_drag = ff - fd * velocity, fd - dd * velocity
        spread = to_force - to_drag * velocity + _ACCELERATION_NOISE / span
        surprise = (unasked / span - self.force + self.drag * velocity) / spread
        self.force = _clipped(self.force + to_force * surprise, -self._max_force, self._max_force)
        self.drag = _clipped(self.drag + to_drag * surprise, *_DRAG_RANGE)
        self._covariance = (
            ff - to_force**2 / spread,
            fd - to_force * to_drag / spread,
            dd - to_drag**2 / spread,
        )


class DisturbanceObserver:
    def __init__(self, loop: VelocityLoop) -> None:
        self._loop = loop
        self._commands: deque[tuple[float, float, Vector3]] = deque(maxlen=256)
        self.reset()

    def reset(self) -> None:
        self._axes = [_Axis(time_constant) for time_constant in self._loop.time_constant]
        self.pause()

    def pause(self) -> None:
        """Keep the estimates, but learn nothing from the time until the next command."""
        self._last: tuple[float, Motion] | None = None
        self._commands.clear()

    @property
    def bias(self) -> Vector3:
        """The reported velocity, less that at which the reported position moves."""
        return padded([axis.bias for axis in self._axes])

    def unbiased(self, reported: Motion) -> Motion:
        return reported._replace(velocity=plus(reported.velocity, -1, self.bias))

    def push(self, reported: Vector3) -> Vector3:
        """What acts at this velocity, beyond the velocity loop's answer at the unbiased one."""
        pushes = [a.force - a.drag * w for a, w in zip(self._axes, reported, strict=True)]
        return plus(pushes, 1, self._loop.acceleration_of(ZERO, self.bias))

    def beyond_noise(self, push: Vector3) -> Vector3:
        """The push for the safety filter. In calm air, noise must not widen the limits."""
        of_bias = self._loop.acceleration_of(ZERO, self.bias)
        return push if math.dist(push, of_bias) > _CALM else of_bias

    def note_command(self, time: float, hold: float, command: Vector3, reported: Vector3) -> None:
        """A command as it was sent, after the safety filter, so that a cut is no disturbance."""
        self._commands.append((time, time + hold, self._loop.acceleration_of(command, reported)))

    def update(self, time: float, sample: Motion) -> None:
        """Takes the latest sample, which may be the same as before."""
        if self._last and time <= self._last[0]:
            return
        last, self._last = self._last, (time, sample)
        if not last or not self._commands:
            return
        (since, before), span = last, time - last[0]
        if span > _MAX_GAP or since < self._commands[0][0] - 1e-6:
            return
        asked = self._asked_between(since, time)
        for index, axis in enumerate(self._axes):
            early, late = before.velocity[index], sample.velocity[index]
            mean = (early + late) / 2
            axis.update_bias(span, mean, sample.position[index] - before.position[index])
            axis.update_push(span, mean, late - early - asked[index])

    def _asked_between(self, start: float, end: float) -> Vector3:
        asked, replaced = ZERO, math.inf
        for since, until, acceleration in reversed(self._commands):
            span = min(end, until, replaced) - max(start, since)
            asked, replaced = plus(asked, max(0.0, span), acceleration), since
            if since <= start:
                break
        return asked


def _clipped(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)
