"""Between latitude and longitude and metres: on WGS 84, and as each autopilot does it.

A place is a latitude and a longitude in degrees, and a height in m. Everything here holds across
the date line.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

Pair = tuple[float, float]
Triple = tuple[float, float, float]

_SEMI_MAJOR_AXIS, _ECCENTRICITY_SQUARED = 6378137.0, 6.69437999014e-3  # WGS 84
_PX4_RADIUS = 6371000.0  # CONSTANTS_RADIUS_OF_EARTH
_ARDUPILOT_RADIUS = 6378100.0  # RADIUS_OF_EARTH
_ARDUPILOT_LEAST_SCALE = 0.01  # of a degree of longitude, near a pole


def east_north_up(place: Sequence[float], origin: Sequence[float]) -> Triple:
    """Where ``place`` lies from ``origin``, on the axes of the plane that touches WGS 84 there."""
    sin, cos = _sin_cos(origin[0])
    sin_turn, cos_turn = _sin_cos(place[1] - origin[1])
    (radius, z), (own_radius, own_z) = _in_meridian(place), _in_meridian(origin)
    outward, z = radius * cos_turn - own_radius, z - own_z
    return radius * sin_turn, cos * z - sin * outward, cos * outward + sin * z


def place_at(offset: Sequence[float], origin: Sequence[float]) -> Triple:
    """The inverse of ``east_north_up``."""
    (east, north, up), (sin, cos), (outward, z) = offset, _sin_cos(origin[0]), _in_meridian(origin)
    outward, z = outward + cos * up - sin * north, z + sin * up + cos * north
    radius = math.hypot(outward, east)
    latitude = math.atan2(z, radius * (1 - _ECCENTRICITY_SQUARED))
    for _ in range(4):  # Each round gains two digits, from a start that is exact at height zero.
        sin = math.sin(latitude)
        latitude = math.atan2(z + _ECCENTRICITY_SQUARED * _prime_vertical(sin) * sin, radius)
    sin, cos = math.sin(latitude), math.cos(latitude)
    height = radius * cos + z * sin - _SEMI_MAJOR_AXIS**2 / _prime_vertical(sin)
    return math.degrees(latitude), _turned(origin[1], math.atan2(east, outward)), height


class Projection(NamedTuple):
    """An autopilot's local frame. Its metres differ from true ones by up to 0.7%.

    Both functions take the frame's origin second, and ignore heights.
    """

    east_north: Callable[[Sequence[float], Sequence[float]], Pair]
    latitude_longitude: Callable[[Sequence[float], Sequence[float]], Pair]


def _px4_east_north(place: Sequence[float], origin: Sequence[float]) -> Pair:
    (sin, cos), (own_sin, own_cos) = _sin_cos(place[0]), _sin_cos(origin[0])
    sin_turn, cos_turn = _sin_cos(place[1] - origin[1])
    east, north = cos * sin_turn, own_cos * sin - own_sin * cos * cos_turn
    sine = math.hypot(east, north)
    arc = math.atan2(sine, own_sin * sin + own_cos * cos * cos_turn)
    scale = _PX4_RADIUS * (arc / sine if sine else 1.0)
    return scale * east, scale * north


def _px4_latitude_longitude(offset: Sequence[float], origin: Sequence[float]) -> Pair:
    distance, (sin, cos) = math.hypot(offset[0], offset[1]), _sin_cos(origin[0])
    arc = distance / _PX4_RADIUS
    scale = math.sin(arc) / distance if distance else 0.0
    east, north, up = scale * offset[0], scale * offset[1], math.cos(arc)
    outward, z = cos * up - sin * north, sin * up + cos * north
    latitude = math.atan2(z, math.hypot(outward, east))
    return math.degrees(latitude), _turned(origin[1], math.atan2(east, outward))


def _ardupilot_east_north(place: Sequence[float], origin: Sequence[float]) -> Pair:
    turn = math.radians(math.remainder(place[1] - origin[1], 360))
    north = _ARDUPILOT_RADIUS * math.radians(place[0] - origin[0])
    return _ardupilot_parallel(place[0], origin[0]) * turn, north


def _ardupilot_latitude_longitude(offset: Sequence[float], origin: Sequence[float]) -> Pair:
    latitude = origin[0] + math.degrees(offset[1] / _ARDUPILOT_RADIUS)
    return latitude, _turned(origin[1], offset[0] / _ardupilot_parallel(latitude, origin[0]))


def _ardupilot_parallel(latitude: float, other: float) -> float:
    """The radius of the parallel halfway between two latitudes."""
    scale = math.cos(math.radians(latitude + other) / 2)
    return _ARDUPILOT_RADIUS * max(scale, _ARDUPILOT_LEAST_SCALE)


PROJECTIONS = {
    # MapProjection, which is azimuthal and equidistant.
    "px4": Projection(_px4_east_north, _px4_latitude_longitude),
    # Location::get_distance_NE and Location::offset.
    "ardupilot": Projection(_ardupilot_east_north, _ardupilot_latitude_longitude),
}


def _sin_cos(degrees: float) -> Pair:
    return math.sin(math.radians(degrees)), math.cos(math.radians(degrees))


def _turned(longitude: float, radians: float) -> float:
    return math.remainder(longitude + math.degrees(radians), 360)


def _prime_vertical(sin_latitude: float) -> float:
    return _SEMI_MAJOR_AXIS / math.sqrt(1 - _ECCENTRICITY_SQUARED * sin_latitude**2)


def _in_meridian(place: Sequence[float]) -> Pair:
    """The distances from the Earth's axis, and from the equator's plane."""
    sin, cos = _sin_cos(place[0])
    normal = _prime_vertical(sin)
    return (normal + place[2]) * cos, (normal * (1 - _ECCENTRICITY_SQUARED) + place[2]) * sin
