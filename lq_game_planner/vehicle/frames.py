"""Between a vehicle's own frames and the game's. Vectors are plain tuples, which is fastest."""

import math
from typing import Any, NamedTuple

Vector3 = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]  # x, y, z, w

PLAYERS = ("drone", "adversary")
DRONE, ADVERSARY = range(2)

ZERO: Vector3 = (0.0, 0.0, 0.0)
NO_ROTATION: Quaternion = (0.0, 0.0, 0.0, 1.0)
# Nothing flies this far or fast, and larger numbers would overflow the solver.
_MAX_READING = 1e8


def vector_of(message: Any) -> Vector3:
    return message.x, message.y, message.z


def seconds_of(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)


class Reading(NamedTuple):
    """An odometry message as it was sent."""

    stamp: float
    position: Vector3
    orientation: Quaternion
    velocity: Vector3

    @classmethod
    def of(cls, odometry: Any) -> "Reading":
        """From a nav_msgs/Odometry or a geometry_msgs/PoseStamped, live or out of a bag."""
        pose, velocity = odometry.pose, ZERO
        if hasattr(odometry, "twist"):
            pose, velocity = pose.pose, vector_of(odometry.twist.twist.linear)
        q = pose.orientation
        return cls(seconds_of(odometry), vector_of(pose.position), (q.x, q.y, q.z, q.w), velocity)

    @property
    def is_finite(self) -> bool:
        return math.hypot(*self.position, *self.orientation, *self.velocity) < _MAX_READING

    @property
    def has_rotation(self) -> bool:
        return math.hypot(*self.orientation) > 1e-6


class Motion(NamedTuple):
    """A vehicle in the game's frame."""

    position: Vector3
    velocity: Vector3
    orientation: Quaternion = NO_ROTATION


def plus(base: Any, scale: float, direction: Any) -> Vector3:
    """base + scale · direction"""
    return (
        base[0] + scale * direction[0],
        base[1] + scale * direction[1],
        base[2] + scale * direction[2],
    )


def scaled(a: Vector3, b: Vector3) -> Vector3:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


def inner(a: Vector3, b: Vector3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def padded(values: Any, height: float = 0.0) -> Vector3:
    """Three coordinates from a game's one, two or three."""
    x, y, z = (*map(float, values), *(0.0, 0.0, height)[len(values) :])
    return x, y, z


def body_to_world(orientation: Quaternion, vector: Vector3) -> Vector3:
    x, y, z, w = orientation
    a, b, c = vector
    i, j, k = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * i + y * k - z * j, b + w * j + z * i - x * k, c + w * k + x * j - y * i


def world_to_body(orientation: Quaternion, vector: Vector3) -> Vector3:
    x, y, z, w = orientation
    return body_to_world((-x, -y, -z, w), vector)


def in_game_frame(reading: Reading, origin: Any, twist_frame: str) -> Motion:
    """An all-zero quaternion, as position-only trackers send, is read as no rotation."""
    orientation = NO_ROTATION
    if reading.has_rotation:
        x, y, z, w = reading.orientation
        norm = math.hypot(x, y, z, w)
        orientation = (x / norm, y / norm, z / norm, w / norm)
    velocity = reading.velocity
    if twist_frame == "body":
        velocity = body_to_world(orientation, velocity)
    return Motion(plus(origin, 1.0, reading.position), velocity, orientation)


def game_state(drone: Motion, adversary: Motion, axes: int) -> list[float]:
    """The state of a homing game."""
    return [
        *drone.position[:axes],
        *drone.velocity[:axes],
        *adversary.position[:axes],
        *adversary.velocity[:axes],
    ]
