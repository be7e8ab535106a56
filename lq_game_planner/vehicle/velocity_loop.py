"""How a vehicle answers a velocity command c, on each axis: v' = (c − v) / T − drag v."""

import math
from typing import NamedTuple

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import ZERO, Vector3, inner, padded, scaled

# Room for noise and lag, so that resting against a barrier does not breach it.
BARRIER_MARGIN = 0.1


class VelocityLoop(NamedTuple):
    time_constant: Vector3
    drag: Vector3

    @classmethod
    def of(cls, settings: VehicleSettings, time_step: float) -> "VelocityLoop":
        times, drag = settings.velocity_time_constant, settings.drag
        times = times if isinstance(times, tuple) else (times,) * 3
        return cls(
            padded([time or time_step for time in times]),
            padded(drag if isinstance(drag, tuple) else (drag, drag)),
        )

    def command_for(self, acceleration: Vector3, velocity: Vector3) -> Vector3:
        """v + T (u + drag v), on which the velocity loop delivers the acceleration u."""
        (tx, ty, tz), (dx, dy, dz), (x, y, z) = *self, velocity
        return (
            (1 + tx * dx) * x + tx * acceleration[0],
            (1 + ty * dy) * y + ty * acceleration[1],
            (1 + tz * dz) * z + tz * acceleration[2],
        )

    def acceleration_of(self, command: Vector3, velocity: Vector3) -> Vector3:
        (tx, ty, tz), (x, y, z) = self.time_constant, self.command_for(ZERO, velocity)
        return (command[0] - x) / tx, (command[1] - y) / ty, (command[2] - z) / tz

    def capped(self, command: Vector3, velocity: Vector3, most: float) -> Vector3:
        """The command, or if it asks for more than ``most``, one that asks for that much."""
        x, y, z = self.acceleration_of(command, velocity)
        if (asked := (x * x + y * y + z * z) ** 0.5) <= most:
            return command
        share = most / asked * (1 - 1e-12)
        return self.command_for((share * x, share * y, share * z), velocity)


class Braking:
    """A vehicle that is told to stop comes to rest at p + T v, and that point moves at exactly the
    commanded velocity. So a command is safe if that point can still brake in the room that is left.
    """

    def __init__(self, settings: VehicleSettings, time_step: float) -> None:
        self._time_constant = VelocityLoop.of(settings, time_step).time_constant
        self._reaction_time = max(*self._time_constant, 2 * time_step)
        self._deceleration = settings.max_acceleration / 2  # The rest is kept in reserve.

    def safe_speed(self, room: float, normal: Vector3, closing: Vector3) -> float:
        """The fastest command towards a barrier that lies ``room`` away along ``normal``."""
        room -= BARRIER_MARGIN + inner(normal, scaled(self._time_constant, closing))
        if room <= 0 or not self._deceleration:
            return room / self._reaction_time
        lag = self._deceleration * self._reaction_time
        return math.sqrt(lag**2 + 2 * self._deceleration * room) - lag
