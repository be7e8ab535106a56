"""From an autopilot's local frame to the field's. Both are east-north-up."""

import math
from collections.abc import Sequence

from lq_game_planner.vehicle.frames import ZERO, Vector3, plus

_SEMI_MAJOR_AXIS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
# m. Further off, the two frames' norths differ by enough to matter, and a typing error is likelier.
_MAX_DISTANCE = 5000.0
MAX_ABSORBED = 0.25  # m of an estimator's jumps that may be hidden from a vehicle under way
_RECOVERY_SPEED = 0.05  # m/s, at which a hidden jump is let through


def east_north_up(place: Sequence[float], origin: Sequence[float]) -> Vector3:
    """Where ``place`` lies from a nearby ``origin``. Both are (latitude, longitude, height)."""
    latitude = math.radians((place[0] + origin[0]) / 2)
    flattening = 1 - _ECCENTRICITY_SQUARED * math.sin(latitude) ** 2
    prime_vertical = _SEMI_MAJOR_AXIS / math.sqrt(flattening)
    meridian = prime_vertical * (1 - _ECCENTRICITY_SQUARED) / flattening
    eastward = math.radians(math.remainder(place[1] - origin[1], 360))
    return (
        (prime_vertical + origin[2]) * math.cos(latitude) * eastward,
        (meridian + origin[2]) * math.radians(place[0] - origin[0]),
        place[2] - origin[2],
    )


class FieldFrame:
    """The nodes add ``odometry_origin`` to what they read, so it is taken off a field position."""

    def __init__(self, field_origin: Sequence[float], odometry_origin: Sequence[float]) -> None:
        self._field_origin, self._odometry_origin = field_origin, odometry_origin
        self._shift, self._absorbed = ZERO, ZERO
        self.fault = "field_origin is set, but there is no global reference" * bool(field_origin)

    def set_reference(self, reference: Sequence[float]) -> Vector3:
        """Take the latitude, longitude and height of the local origin. Returns the frame's jump."""
        if not self._field_origin or not math.isfinite(sum(reference)):
            return ZERO
        offset = east_north_up(reference, (*self._field_origin, reference[2])[:3])
        if (distance := math.hypot(*offset)) > _MAX_DISTANCE:
            place = f"{reference[0]:.6f}, {reference[1]:.6f}"
            self.fault = f"field_origin is {distance / 1000:.0f} km from the vehicle, at {place}"
            return ZERO
        before, self._shift = self._shift, plus(offset, -1, self._odometry_origin)
        was_unknown, self.fault = self.fault, ""
        return ZERO if was_unknown else plus(self._shift, -1, before)

    def absorb(self, jump: Vector3) -> bool:
        """Keep field positions continuous across a jump, unless that would hide too much."""
        absorbed = plus(self._absorbed, -1, jump)
        is_small = math.hypot(*absorbed) <= MAX_ABSORBED
        self._absorbed = absorbed if is_small else ZERO
        return is_small

    def recover(self, duration: float) -> None:
        """The new estimate is the better one, so the field's frame returns to it."""
        if size := math.hypot(*self._absorbed):
            share = max(0.0, 1 - _RECOVERY_SPEED * duration / size)
            self._absorbed = plus(ZERO, share, self._absorbed)

    def to_field(self, position: Vector3) -> Vector3:
        return plus(plus(position, 1, self._shift), 1, self._absorbed)

    def to_local(self, position: Vector3) -> Vector3:
        return plus(plus(position, -1, self._shift), -1, self._absorbed)
