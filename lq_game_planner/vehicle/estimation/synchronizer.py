"""Joins a pose and a twist that come on two topics."""

import math

from lq_game_planner.vehicle.frames import ZERO, Reading, Vector3

_SAME_TIME = 0.005  # s
_MAX_TWIST_AGE = 0.25  # s; without a fresher twist, the velocity is estimated


class PoseTwistSynchronizer:
    """A pose waits for its twist, since an old velocity in the command acts as a brake."""

    def __init__(self) -> None:
        self._twist, self._twist_stamp = ZERO, -math.inf
        self._waiting: list[Reading] = []

    def add_pose(self, pose: Reading) -> list[Reading]:
        ready = self._release()
        self._waiting = [pose]
        is_twist_due = _SAME_TIME < pose.stamp - self._twist_stamp < _MAX_TWIST_AGE
        return ready if is_twist_due else ready + self._release()

    def add_twist(self, stamp: float, twist: Vector3) -> list[Reading]:
        self._twist, self._twist_stamp = twist, stamp
        return self._release()

    def _release(self) -> list[Reading]:
        poses, self._waiting = self._waiting, []
        return [
            pose._replace(velocity=self._twist)
            if abs(pose.stamp - self._twist_stamp) < _MAX_TWIST_AGE
            else pose
            for pose in poses
        ]
