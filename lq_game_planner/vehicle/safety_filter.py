"""The safety filter has the last word on a command: separation, geofence, acceleration, speed."""

import math

from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import ZERO, Motion, Vector3, inner, padded, plus, scaled
from lq_game_planner.vehicle.velocity_loop import Braking, VelocityLoop

# A plan keeps its limits to this share, so a cut that is no larger is not an intervention.
ROUNDING = 1e-3
_AXES: tuple[Vector3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class SafetyFilter:
    def __init__(self, settings: VehicleSettings, time_step: float) -> None:
        self._loop = VelocityLoop.of(settings, time_step)
        self._settings = settings
        self._braking = Braking(settings, time_step)
        # Each wall is its outward normal and its offset along it.
        self._walls = [
            (plus(ZERO, sign, axis), sign * bound)
            for sign, bounds in zip((-1, 1), settings.geofence, strict=True)
            for axis, bound in zip(_AXES, bounds, strict=True)
            if math.isfinite(bound)
        ]

    def is_outside(self, position: Vector3) -> bool:
        return any(inner(normal, position) > offset for normal, offset in self._walls)

    def apply(
        self, wanted: Vector3, own: Motion, other: Motion, push: Vector3 = ZERO
    ) -> tuple[Vector3, list[str]]:
        """The nearest allowed command, and the limits that changed it. Later ones prevail."""
        settings, command, changed_by = self._settings, wanted, []
        # A steady push acts as this much more command.
        lead = scaled(self._loop.time_constant, push)
        barriers = [
            (n, way, most - inner(way, lead)) for n, way, most in self._barriers(own, other)
        ]
        # Projecting on each limit in turn converges on a command that meets them all, if one does.
        for _ in range(20 if barriers else 1):
            before = command
            for name, normal, allowed in barriers:
                if (excess := inner(command, normal) - allowed) > 1e-9:
                    command = plus(command, -excess, normal)
                    changed_by.append(name)
            if most := settings.max_acceleration:
                asked = plus(command, 1, lead)
                if (capped := self._loop.capped(asked, own.velocity, most)) is not asked:
                    command = plus(capped, -1, lead)
                    size = math.hypot(*self._loop.acceleration_of(asked, own.velocity))
                    changed_by += ["max_acceleration"] * (size > most * (1 + ROUNDING))
            if (speed := math.hypot(*command)) > settings.max_speed > 0:
                command = plus(ZERO, settings.max_speed / speed * (1 - 1e-12), command)
                changed_by += ["max_speed"] * (speed > settings.max_speed * (1 + ROUNDING))
            if math.dist(before, command) < 1e-6:
                break
        return command, sorted(set(changed_by))

    def _barriers(self, own: Motion, other: Motion) -> list[tuple[str, Vector3, float]]:
        """Each barrier's direction, and the fastest command allowed in that direction."""
        barriers = []
        if self._settings.min_separation:
            gap = plus(other.position, -1, own.position)
            distance = math.hypot(*gap)
            normal = plus(ZERO, 1 / distance, gap) if distance > 1e-6 else padded([1])
            retreat = inner(other.velocity, normal)
            room = distance - self._settings.min_separation
            closing = self._braking.safe_speed(room, normal, plus(own.velocity, -1, other.velocity))
            barriers.append(("min_separation", normal, retreat + closing))
        for normal, offset in self._walls:
            room = offset - inner(own.position, normal)
            barriers.append(
                ("geofence", normal, self._braking.safe_speed(room, normal, own.velocity))
            )
        return barriers
