"""Estimation: both drones' odometry in, and the game's state or a fault out."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.alignment import AlignmentCheck
from lq_game_planner.vehicle.estimation.checks import SAME_PLACE
from lq_game_planner.vehicle.estimation.command_following import CommandFollowingCheck, Lapse
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import PLAYERS, ZERO, Reading, Vector3, game_state
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_LEAST_ASKED = 0.4  # m/s²; in a gentler game, noise would look like a vehicle that does not follow


class StateEstimator:
    """``is_under_way`` is the state machine's: the vehicle is being flown on this odometry."""

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        player: int,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
    ) -> None:
        self.tracks = [
            Track(game, settings, index, topics.get(name, f"{name}/odom"), warn)
            for index, name in enumerate(PLAYERS)
        ]
        self.own, self.other = self.tracks[player], self.tracks[1 - player]
        self._axes, self._name = game.require_homing().axes, PLAYERS[player]
        self._tolerance = settings.follow_tolerance + self.own.kick / math.sqrt(game.time_step)
        in_game = max(game.limits.max_acceleration[player], _LEAST_ASKED)
        self._most_asked = min(settings.max_acceleration or math.inf, in_game)
        self._loop = VelocityLoop.of(settings, game.time_step)
        self.restart_checks()

    def observe(self, player: int, reading: Reading, now: float, is_under_way: bool) -> None:
        self.tracks[player].update(reading, now, self.tracks[1 - player], is_under_way)

    def state(self, time: float) -> Floats:
        """Predicted from each drone's latest sample to ``time``."""
        drone, adversary = self.tracks
        return np.array(game_state(drone.at(time), adversary.at(time), self._axes))

    def ages(self, time: float) -> list[float]:
        return [time - track.time for track in self.tracks]

    def note_command(self, time: float, acceleration: Vector3, velocity: Vector3) -> None:
        """What our own vehicle was asked for, after the safety filter."""
        self.own.note_acceleration(time, acceleration)
        self._following.note_command(time, acceleration)
        self._alignment.note_command(time, velocity)

    @property
    def commanded_velocity(self) -> Vector3:
        return self._alignment.answer

    def note_stop(self, time: float) -> None:
        self.own.note_acceleration(time, ZERO)
        self._alignment.note_command(time, ZERO)

    def restart_checks(self) -> None:
        """The vehicle is about to be flown, and what went before is not held against it."""
        self._following = CommandFollowingCheck(self._tolerance, self._most_asked)
        self._alignment = AlignmentCheck(self._loop)
        for track in self.tracks:
            if track.checks:
                track.checks.restart()

    def forget(self) -> None:
        for track in self.tracks:
            track.forget()

    def fault(self, now: float, is_under_way: bool, is_alone: bool = False) -> Fault | None:
        """Why the odometry cannot be flown on, if it cannot. ``is_alone`` needs only our own."""
        for track in [self.own] if is_alone else self.tracks:
            if fault := track.fault(now, is_under_way):
                return fault
        if now == 0:
            message = "odometry comes, but /clock does not, and use_sim_time is true"
            return Fault(Cause.NO_CLOCK, message)
        return None

    def control_fault(self) -> Fault | None:
        """The autopilot's last word stands, for it may be sent only when it changes."""
        if self.own.in_control is not False:
            return None
        message = f"the {self._name} is not in control, by {self._name}/in_control"
        return Fault(Cause.NOT_IN_CONTROL, f"{message}: it is disarmed, or in another flight mode")

    def same_place_fault(self) -> Fault | None:
        if math.dist(self.own.motion.position, self.other.motion.position) >= SAME_PLACE:
            return None
        message = f"{self.own.topic} and {self.other.topic} report the same position"
        return Fault(Cause.JUMP, f"{message}; check the tracker and the origins")

    def following_fault(self, may_be_grounded: bool) -> Fault | None:
        """Whether the vehicle ignores its commands. Call this at a steady rate while under way."""
        own, checks = self.own, self.own.checks
        if not checks or not self._following.has_commands:
            return None
        lapse = self._following.lapse(own.time, own.motion.velocity, may_be_grounded)
        self._alignment.observe(own.time, own.motion.velocity)
        mismatch = self._alignment.mismatch(own.wander, is_suspected=lapse is not None)
        if not (lapse or mismatch):
            return None
        if checks.twists.other_frame_fits_better or checks.twists.is_inconsistent:
            return checks.wrong_twist()
        if mismatch:
            message = f"the frame of {own.topic} {mismatch}; align the two, or check command_frame"
            return Fault(Cause.FRAME, message)
        if lapse is Lapse.IGNORED:
            why = "it does not answer them; check its arming, its flight mode and the command topic"
        elif own.in_control:
            why = "it moves unasked although it is in control; suspect the wind or its estimator"
        else:
            why = "it moves unasked, as if a pilot or another flight mode had it"
        message = f"the {self._name} does not follow its commands, by {own.topic}"
        return Fault(Cause.NOT_FOLLOWING, f"{message}: {why}")
