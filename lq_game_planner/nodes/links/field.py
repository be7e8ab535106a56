"""From an autopilot's local frame to the field's. Both are east-north-up."""

import math
from collections.abc import Sequence

from lq_game_planner.geometry.geodesy import Projection, east_north_up, place_at
from lq_game_planner.vehicle.frames import ZERO, Vector3, plus

# m. Further off, the two frames' norths differ by enough to matter, and a typing error is likelier.
_MAX_DISTANCE = 5000.0
MAX_ABSORBED = 0.25  # m of an estimator's jumps that may be hidden from a vehicle under way
_RECOVERY_SPEED = 0.05  # m/s, at which a hidden jump is let through


class FieldFrame:
    """The nodes add ``odometry_origin`` to what they read, so it is taken off a field position.

    The field is in true metres, and its z is a height. The autopilot's metres are its sphere's.
    """

    def __init__(
        self,
        field_origin: Sequence[float],
        odometry_origin: Sequence[float],
        projection: Projection,
    ) -> None:
        self._field_origin, self._odometry_origin = field_origin, odometry_origin
        self._projection, self._absorbed = projection, ZERO
        self._reference: Sequence[float] = ()  # the local frame's origin
        self._origin: Sequence[float] = ()  # the field's, with a height
        self.fault = "field_origin is set, but there is no global reference" * bool(field_origin)

    def set_reference(self, reference: Sequence[float]) -> Vector3:
        """Take the latitude, longitude and height of the local origin. Returns the frame's jump."""
        if not self._field_origin or not math.isfinite(sum(reference)):
            return ZERO
        origin = (*self._field_origin, reference[2])[:3]
        if (distance := math.hypot(*east_north_up(reference, origin))) > _MAX_DISTANCE:
            place = f"{reference[0]:.6f}, {reference[1]:.6f}"
            self.fault = f"field_origin is {distance / 1000:.0f} km from the vehicle, at {place}"
            return ZERO
        before, self._reference, self._origin = self.to_field(ZERO), reference, origin
        was_unknown, self.fault = self.fault, ""
        return ZERO if was_unknown else plus(self.to_field(ZERO), -1, before)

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
        if self._reference:
            height = self._reference[2] + position[2]
            place = (*self._projection.latitude_longitude(position, self._reference), height)
            east, north, _ = east_north_up(place, self._origin)
            position = plus((east, north, height - self._origin[2]), -1, self._odometry_origin)
        return plus(position, 1, self._absorbed)

    def to_local(self, position: Vector3) -> Vector3:
        position = plus(position, -1, self._absorbed)
        if not self._reference:
            return position
        position = plus(position, 1, self._odometry_origin)
        east, north = self._projection.east_north(place_at(position, self._origin), self._reference)
        return east, north, position[2] + self._origin[2] - self._reference[2]
