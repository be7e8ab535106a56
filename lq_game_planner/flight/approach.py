"""From wherever a vehicle is to its start, at a speed and within a time that fit the way."""

import math

from lq_game_planner.flight.take_off import TakeOff
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.tracking import CRUISE_SPEED
from lq_game_planner.vehicle.vehicle import Command, Vehicle

_USUAL_TIME = 12.0  # s, in which a long way is flown if the limits allow
_TOP_SPEED = 8.0  # m/s
_SPEED_SHARE = 0.8  # of the profile's max_speed, since a command leads the velocity
_LEAST_PATIENCE, _SLOWNESS = 120.0, 3.0  # s, and times what the ways should take
_SAME_HEIGHT = 0.25  # m


def cruise_speed(game: Game, settings: VehicleSettings, player: int, length: float) -> float:
    own = _SPEED_SHARE * settings.max_speed or math.inf
    wanted = max(CRUISE_SPEED, length / _USUAL_TIME)
    return min(wanted, own, _TOP_SPEED, max(game.limits.max_speed[player], CRUISE_SPEED))


def ceiling_of(game: Game, settings: VehicleSettings) -> float:
    bounds = game.limits.bounds
    top = float(bounds[1][2]) if bounds is not None and len(bounds[1]) == 3 else math.inf
    return min(settings.geofence[1][2], top)


class Approach:
    """One vehicle's approaches. Between them it remembers at what height the vehicle flew."""

    def __init__(self, game: Game, settings: VehicleSettings, vehicle: Vehicle) -> None:
        self._game, self._settings, self._vehicle = game, settings, vehicle
        self._take_off: TakeOff | None = None
        self._flew_at, self._speed, self._deadline = math.nan, CRUISE_SPEED, math.inf
        self._is_begun = False

    @property
    def is_taking_off(self) -> bool:
        return not self._is_begun or self._take_off is not None

    def restart(self) -> None:
        self._is_begun, self._deadline = False, math.inf

    def forget_height(self) -> None:
        """The vehicle has landed, or somebody else has had it."""
        self._flew_at = math.nan

    def is_overdue(self, now: float) -> bool:
        """Both vehicles should be at their starts by now, even one after the other."""
        return now > self._deadline

    def command(self, now: float) -> Command:
        vehicle = self._vehicle
        if not self._is_begun:
            self._begin(now)
        if self._take_off and (command := self._take_off.command(now)):
            return command
        self._take_off, self._flew_at = None, vehicle.estimator.own.motion.position[2]
        return vehicle.seek(now, vehicle.starts[vehicle.player], self._speed)

    def _begin(self, now: float) -> None:
        game, vehicle, settings = self._game, self._vehicle, self._settings
        own, other, player = vehicle.estimator.own, vehicle.estimator.other, vehicle.player
        is_needed = not (self._is_surely_flying() if own.airborne is None else own.airborne)
        self._take_off = TakeOff(vehicle, ceiling_of(game, settings), now) if is_needed else None
        length = math.hypot(*vehicle.tracker.way(own.motion.position, vehicle.starts[player])[0])
        self._speed = cruise_speed(game, settings, player, length)
        # The other's way and profile are not known here.
        theirs = math.dist(other.motion.position, vehicle.starts[1 - player]) / CRUISE_SPEED
        self._deadline = now + _LEAST_PATIENCE + _SLOWNESS * (length / self._speed + theirs)
        self._is_begun = True

    def _is_surely_flying(self) -> bool:
        """In a 3D game, a hop from the start would be taken for the game's first move."""
        vehicle = self._vehicle
        if vehicle.axes == 3:
            return vehicle.is_at_start(vehicle.player)
        return abs(vehicle.estimator.own.motion.position[2] - self._flew_at) < _SAME_HEIGHT
