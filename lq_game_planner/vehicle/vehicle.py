"""One commanded vehicle. It chains estimation, tracking and the safety filter, in that order."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import distances
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.estimator import StateEstimator
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import PLAYERS, ZERO, Motion, Vector3, padded, world_to_body
from lq_game_planner.vehicle.obstacles import obstacles_of
from lq_game_planner.vehicle.safety_filter import SafetyFilter
from lq_game_planner.vehicle.tracking import CRUISE_SPEED, Tracker
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_ARRIVAL_DISTANCE = 0.1
_ARRIVAL_SPEED = 0.1
_DEEP = 0.15  # m inside an obstacle, which is more than lag and noise explain


class Command(NamedTuple):
    velocity: Vector3  # in the frame that the vehicle expects
    world_velocity: Vector3
    limited_by: list[str]


STOP = Command(ZERO, ZERO, [])


class Vehicle:
    """Without ``is_commanded``, as in shadow mode, its commands go nowhere."""

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        player: int,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        is_commanded: bool = True,
    ) -> None:
        self.estimator = StateEstimator(game, settings, player, warn, topics)
        self.tracker = Tracker(game, settings, player)
        self.safety_filter = SafetyFilter(settings, game.time_step)
        self.axes, self.is_commanded = game.require_homing().axes, is_commanded
        self.starts = [padded(part, settings.altitude) for part in np.split(game.state, 4)[::2]]
        self.interventions = Counter[str]()
        self._name, self._settings = PLAYERS[player], settings
        self._loop = VelocityLoop.of(settings, game.time_step)
        self._obstacles = obstacles_of(game, player)

    def accelerate(self, time: float, acceleration: Floats) -> Command:
        own = self.estimator.own.at(time)
        return self._filtered(time, own, self.tracker.accelerate(own, acceleration))

    def seek(self, time: float, goal: Vector3, speed: float = CRUISE_SPEED) -> Command:
        own = self.estimator.own.at(time)
        return self._filtered(time, own, self.tracker.seek(own, goal, speed))

    def stop(self, time: float) -> Command:
        self.estimator.note_stop(time)
        return STOP

    def fault(self, now: float, is_under_way: bool) -> Fault | None:
        """Why the vehicle must not move, if it must not."""
        if fault := self.estimator.fault(now, is_under_way):
            return fault
        if self.safety_filter.is_outside(self.estimator.own.motion.position):
            return Fault(Cause.GEOFENCE, f"geofence breach: the {self._name} is outside it")
        return None if is_under_way else self._start_fault()

    def is_at_start(self, player: int) -> bool:
        """The other drone may fly a 2D game at another altitude."""
        track = self.estimator.tracks[player]
        axes = 3 if track is self.estimator.own else self.axes
        distance = math.dist(track.motion.position[:axes], self.starts[player][:axes])
        return distance < _ARRIVAL_DISTANCE and math.hypot(*track.motion.velocity) < _ARRIVAL_SPEED

    def _filtered(self, time: float, own: Motion, wanted: Vector3) -> Command:
        velocity, limited_by = self.safety_filter.apply(wanted, own, self.estimator.other.at(time))
        if not math.isfinite(sum(velocity)):
            raise FloatingPointError("the command is not finite")
        if limited_by:
            self.interventions.update(limited_by)
        if self.is_commanded:
            self.estimator.note_command(time, self._loop.acceleration_of(velocity, own.velocity))
        if self._settings.command_frame == "body":
            return Command(world_to_body(own.orientation, velocity), velocity, limited_by)
        return Command(velocity, velocity, limited_by)

    def _start_fault(self) -> Fault | None:
        """Only before a start: once under way, flying out is better than stopping there."""
        # Point masses may meet, but drones that keep a separation cannot begin in one place.
        if self._settings.min_separation and (fault := self.estimator.same_place_fault()):
            return fault
        if self._obstacles and self.is_commanded:
            own = self.estimator.own
            depths = -distances(self._obstacles, np.array(own.motion.position))
            deepest = np.array([-prism.distance(prism.centre) for prism in self._obstacles])
            for index in np.flatnonzero(depths > np.minimum(_DEEP, deepest / 2)):
                message = f"the drone is inside obstacles[{index}], by {own.topic}"
                return Fault(Cause.OBSTACLE, f"{message}; move it out, or check drone_origin")
        return None
