"""One commanded vehicle: both drones' odometry in, limited velocity commands out."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import distances
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.checks import SAME_PLACE
from lq_game_planner.vehicle.estimation.command_following import CommandFollowingCheck
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import (
    DRONE,
    PLAYERS,
    ZERO,
    Reading,
    Vector3,
    game_state,
    padded,
    plus,
    world_to_body,
)
from lq_game_planner.vehicle.obstacles import Detours
from lq_game_planner.vehicle.safety_filter import BARRIER_MARGIN, SafetyFilter

_CRUISE_SPEED = 1.0
_MAX_POSITION_GAIN = 1.5  # 1/s
_ARRIVAL_DISTANCE = 0.1
_ARRIVAL_SPEED = 0.1
_CLIMB_FIRST = 0.5  # Further below its goal than this, a vehicle only climbs.
_DEEP = 0.15  # m inside an obstacle, which is more than lag and noise explain
_LEAST_ASKED = 0.4  # m/s²; a gentler game would make noise look like disobedience


class Command(NamedTuple):
    velocity: Vector3  # in the frame that the vehicle expects
    world_velocity: Vector3
    limited_by: list[str]


STOP = Command(ZERO, ZERO, [])


class Vehicle:
    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        player: int,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
    ) -> None:
        self.axes = game.require_homing().axes
        self.tracks = [
            Track(game, settings, index, topics.get(name, f"{name}/odom"), warn)
            for index, name in enumerate(PLAYERS)
        ]
        self.own, self.other = self.tracks[player], self.tracks[1 - player]
        self.starts = [padded(part, settings.altitude) for part in np.split(game.state, 4)[::2]]
        self.interventions = Counter[str]()
        self.is_commanded = True
        self._name, self._settings = PLAYERS[player], settings
        self._limits = SafetyFilter(settings, game.time_step)
        self._response = self._limits.response
        # Critically damped around the velocity loop and the hold of one step.
        slowest = max(*self._response.time_constant, game.time_step)
        self._gain = min(_MAX_POSITION_GAIN, 0.25 / slowest)
        self._held = ZERO
        self._tolerance = settings.follow_tolerance + self.own.kick / math.sqrt(game.time_step)
        self._following: CommandFollowingCheck | None = None
        in_game = max(game.limits.max_acceleration[player], _LEAST_ASKED)
        self._most_asked = min(settings.max_acceleration or math.inf, in_game)
        # The adversary flies over the obstacles.
        self._obstacles = game.limits.prisms[: None if player == DRONE else 0]
        low, high = np.add(settings.geofence, [[BARRIER_MARGIN], [-BARRIER_MARGIN]])
        self._detours = Detours(game, low, high) if len(self._obstacles) else None

    def observe(self, player: int, reading: Reading, now: float) -> None:
        self.tracks[player].update(reading, now, self.tracks[1 - player])

    def engage(self) -> None:
        """From now until ``release``, even a fault that passes is kept."""
        if self._following is None:
            self._following = CommandFollowingCheck(self._tolerance, self._most_asked)
            for track in self.tracks:
                if track.checks:
                    track.checks.engage()

    def release(self) -> None:
        self._following = None
        for track in self.tracks:
            if track.checks:
                track.checks.is_engaged = False

    def fault(self, now: float) -> Fault | None:
        """Why the vehicle must not move, if it must not."""
        for track in self.tracks:
            if fault := track.fault(now):
                return fault
        if now == 0:
            message = "odometry comes, but /clock does not, and use_sim_time is true"
            return Fault(Cause.NO_CLOCK, message)
        if self._limits.is_outside(self.own.motion.position):
            return Fault(Cause.GEOFENCE, f"geofence breach: the {self._name} is outside it")
        # Point masses may meet, but drones that keep a separation cannot begin in one place.
        is_waiting = self._following is None and self._settings.min_separation
        if is_waiting and math.dist(*(t.motion.position for t in self.tracks)) < SAME_PLACE:
            message = f"{self.own.topic} and {self.other.topic} report the same position"
            return Fault(Cause.JUMP, f"{message}; check the tracker and the origins")
        # Once under way, flying out is better than stopping there.
        if self._detours and self._following is None and self.is_commanded:
            depths = -distances(self._obstacles, np.array(self.own.motion.position))
            deepest = np.array([-prism.distance(prism.centre) for prism in self._obstacles])
            for index in np.flatnonzero(depths > np.minimum(_DEEP, deepest / 2)):
                message = f"the drone is inside obstacles[{index}], by {self.own.topic}"
                return Fault(Cause.OBSTACLE, f"{message}; move it out, or check drone_origin")
        return None

    def disobedience(self, may_be_grounded: bool) -> Fault | None:
        """Call this at a steady rate."""
        own, checks = self.own, self.own.checks
        if not (self._following and checks):
            return None
        if not self._following.is_ignored(own.time, own.motion.velocity, may_be_grounded):
            return None
        if checks.twists.other_frame_fits_better or checks.twists.is_astray:
            return checks.wrong_twist()
        message = f"the {self._name} does not follow its commands, by {own.topic}"
        return Fault(Cause.NOT_FOLLOWING, f"{message}; a pilot or another flight mode may have it")

    def state(self, time: float) -> Floats:
        drone, adversary = self.tracks
        return np.array(game_state(drone.at(time), adversary.at(time), self.axes))

    def ages(self, time: float) -> list[float]:
        return [time - track.time for track in self.tracks]

    def hold_spare_axes(self) -> None:
        """Keep the axes that the game does not have, such as altitude, where they are now."""
        self._held = self.own.motion.position

    def accelerate(self, time: float, acceleration: Floats) -> Command:
        position, velocity, _ = self.own.at(time)
        playing = self._response.command_for(padded(acceleration.tolist()), velocity)
        holding = plus(ZERO, self._gain, plus(self._held, -1, position))
        return self._command(time, playing[: self.axes] + holding[self.axes :])

    def seek(self, time: float, goal: Vector3, speed: float = _CRUISE_SPEED) -> Command:
        """Fly to a point outside a game, round the obstacles. Raises ``NoWay`` if there is none."""
        position, velocity, _ = own = self.own.at(time)
        error = plus(goal, -1, position)
        if self._detours:
            x, y = self._detours.offset(np.array(position[:2]), np.array(goal[:2])).tolist()
            error = (x, y, error[2])
        if error[2] > _CLIMB_FIRST:
            error = (0.0, 0.0, error[2])
        gain = min(self._gain, speed / max(math.hypot(*error), 1e-9))
        # Within the limit by itself, so that an ordinary take-off is no intervention.
        most = 0.9 * self._settings.max_acceleration or math.inf
        wanted = self._limits.clear_of(self._obstacles, plus(ZERO, gain, error), own)
        return self._command(time, self._response.capped(wanted, velocity, most))

    def is_at_start(self, player: int) -> bool:
        """The other drone may fly a 2D game at another altitude."""
        track = self.tracks[player]
        axes = 3 if track is self.own else self.axes
        distance = math.dist(track.motion.position[:axes], self.starts[player][:axes])
        return distance < _ARRIVAL_DISTANCE and math.hypot(*track.motion.velocity) < _ARRIVAL_SPEED

    def stop(self, time: float) -> Command:
        self.own.note_acceleration(time, ZERO)
        return STOP

    def _command(self, time: float, wanted: Any) -> Command:
        own = self.own.at(time)
        velocity, limited_by = self._limits.apply(wanted, own, self.other.at(time))
        if not math.isfinite(sum(velocity)):
            raise FloatingPointError("the command is not finite")
        if limited_by:
            self.interventions.update(limited_by)
        if self.is_commanded:
            asked = self._response.acceleration_of(velocity, own.velocity)
            self.own.note_acceleration(time, asked)
            if self._following:
                self._following.note_command(time, asked)
        if self._settings.command_frame == "body":
            return Command(world_to_body(own.orientation, velocity), velocity, limited_by)
        return Command(velocity, velocity, limited_by)
