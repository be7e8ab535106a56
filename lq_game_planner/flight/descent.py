"""The way down on to a pad after a game: from above, and until the drone stands."""

import math

import numpy as np

from lq_game_planner.assessment.landing import pad_of
from lq_game_planner.flight.approach import ceiling_of, cruise_speed
from lq_game_planner.flight.take_off import TakeOff
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.vehicle.estimation.airborne import VerticalMotion
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.faults import Debounce, ManoeuvreFailed
from lq_game_planner.vehicle.frames import DRONE, padded
from lq_game_planner.vehicle.vehicle import CAPS, Command, Vehicle
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN

_RATE = 0.5  # m/s; PX4 detects no landing below 0.275
# It sinks only within half its pad's radius, kept within these.
_DISTANCES, _HYSTERESIS = (0.15, 0.5), 0.03  # m
_WINDOW, _STANDING_TIME = 1.0, 0.5  # s
_STANDING_SHARE = 0.3  # of the rate of sink
_LEAST_DESCENT = 0.1  # m; a vehicle that has not come down that far may just be ignoring us
_DRIFT = 0.5  # m by which a height may sink on the ground
_CLEAR = 0.3  # m above a 3D game's zone, below which it does not fly sideways
_RESTING = 0.04  # m from the geofence's barrier
_STALL_TIME, _YIELDING_TIME, _LEAST_PATIENCE = 15.0, 30.0, 120.0  # s
_DEEPEST = 10.0  # m below ground_level


def descent_time(height: float) -> float:
    """From rest above the pad's centre. The vehicle's lag adds a little."""
    return max(0.0, height) / _RATE


class _Sinking:
    """How a drone answers one straight descent."""

    def __init__(self, track: Track, rate: float, now: float) -> None:
        self._track, self._vertical = track, VerticalMotion(track, _WINDOW)
        self._least, self._highest = _STANDING_SHARE * rate, -math.inf
        self.standing, self.sank_at = Debounce(_STANDING_TIME), now
        self._stood_at = math.inf
        self.may_stand = self.has_sunk = self.is_following = self.is_sinking = self.is_still = False

    def update(self, now: float) -> None:
        self._vertical.update()
        rate, height = self._vertical.rate(), self._track.motion.position[2]
        self._highest = max(self._highest, height)
        self.has_sunk |= height < self._highest - _LEAST_DESCENT
        self.is_following, self.is_still = not rate > -self._least, abs(rate) < self._least
        # The heights take most of a second to show a contact, and the twist is quicker.
        self.is_sinking = self.is_following and self._track.unbiased_velocity[2] < -self._least
        if self.has_sunk and not self.is_following:
            self._stood_at = min(self._stood_at, height)
        elif height < self._stood_at - _DRIFT:
            self._stood_at = math.inf
        self.may_stand = self._stood_at < math.inf
        self.sank_at = now if self.is_following else self.sank_at


class PadDescent:
    def __init__(
        self, game: Game, settings: PlannerSettings, vehicle: Vehicle, kind: int, now: float
    ) -> None:
        homing, self._vehicle, self._track = game.require_homing(), vehicle, vehicle.estimator.own
        position, target = self._track.motion.position, homing.targets[kind].tolist()
        self._centre = padded([*target[:2], *position[len(target) : 2]])
        self._radius = float(np.clip(homing.radii[kind] / 2, *_DISTANCES))
        self._widest = max(self._radius, pad_of(game, kind).distance - 2 * _HYSTERESIS)
        self._height = max(position[2], target[2] + _CLEAR) if homing.axes == 3 else position[2]
        self._rate, self._ceiling = min(_RATE, game.limits.max_sink), ceiling_of(game, settings)
        self._floor = settings.geofence[0][2] + BARRIER_MARGIN + _RESTING
        self._deepest = min(settings.ground_level, position[2]) - _DEEPEST
        distance = math.dist(position[:2], self._centre[:2])
        self._speed = cruise_speed(game, settings, DRONE, distance)
        self._deadline = now + _LEAST_PATIENCE + 3 * distance / self._speed
        self._deadline += (position[2] - self._deepest) / self._rate
        self._sinking: _Sinking | None = None
        self._go_around: TakeOff | None = None
        self._has_gone_around = False
        if distance > self._radius and self._height > position[2] + _CLEAR / 2:
            self._go_around = TakeOff(vehicle, self._ceiling, now)

    @property
    def may_stand(self) -> bool:
        """It has come down and stopped, so it may well answer no command."""
        return self._sinking is not None and self._sinking.may_stand

    def command(self, now: float) -> Command | None:
        """None once the drone stands. Raises ``ManoeuvreFailed`` if it cannot come down."""
        vehicle, position = self._vehicle, self._track.motion.position
        if self._track.airborne is False:
            return None
        if now > self._deadline or position[2] < self._deepest:
            raise ManoeuvreFailed(f"the descent found no ground, down to z = {position[2]:.2f} m")
        if self._go_around:
            if command := self._go_around.command(now):
                return command
            self._go_around, self._height = None, position[2]
        distance = math.dist(position[:2], self._centre[:2])
        if self._sinking is None:
            if distance > self._radius + self._track.wander:
                return vehicle.seek(now, (*self._centre[:2], self._height), self._speed)
            self._sinking = _Sinking(self._track, self._rate, now)
        sinking = self._sinking
        sinking.update(now)
        # On the ground, a pull to the centre would only tip the drone over.
        command = vehicle.sink(now, position if self.may_stand else self._centre, self._rate)
        if self._stands(sinking, command, now):
            if sinking.has_sunk:
                return None
            self._climb_again(now)
        elif (
            sinking.is_sinking
            and not sinking.may_stand
            and distance > self._radius + _HYSTERESIS + self._track.wander
        ):
            # It may be just above the ground, so it gains height as it goes back. In gusts, each
            # new try may begin a little further from the centre.
            self._sinking, self._height = None, min(position[2] + _CLEAR, self._height)
            self._radius = min(self._radius + _HYSTERESIS, self._widest)
        if self.may_stand and (setpoint := command.setpoint):
            # After contact an estimator may read a climb, which must not soften the descent.
            velocity = *setpoint.velocity[:2], min(setpoint.velocity[2], -self._rate)
            return command._replace(setpoint=setpoint._replace(velocity=velocity))
        return command

    def _stands(self, sinking: _Sinking, command: Command, now: float) -> bool:
        """Whether it no longer follows the descent, though nothing in the filter holds it up."""
        height = self._track.motion.position[2]
        holds = {limit.split(" (")[0] for limit in command.limited_by} - CAPS - {"obstacles"}
        holds -= {"geofence"} if height > self._floor else set()
        if now - sinking.sank_at > (_YIELDING_TIME if "min_separation" in holds else _STALL_TIME):
            why = f"held by {', '.join(sorted(holds))}" if holds else "with no sign of a landing"
            raise ManoeuvreFailed(f"the descent stalled at z = {height:.2f} m, {why}")
        is_standing = sinking.is_still and not holds and self._track.airborne is None
        return sinking.standing.has_lasted(is_standing, now)

    def _climb_again(self, now: float) -> None:
        """A drone that never sank shows by a short climb that it is ours, and stood."""
        if self._has_gone_around:
            height = self._track.motion.position[2]
            raise ManoeuvreFailed(f"the descent stalled at z = {height:.2f} m, for no known cause")
        self._sinking, self._has_gone_around = None, True
        self._go_around = TakeOff(self._vehicle, self._ceiling, now)
