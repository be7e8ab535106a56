"""How a vehicle answers a velocity command c, on each axis: v' = (c − v) / T − drag v."""

from typing import NamedTuple

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import ZERO, Vector3, padded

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
