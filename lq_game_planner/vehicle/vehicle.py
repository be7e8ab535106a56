"""One commanded vehicle: both drones' odometry in, limited velocity commands out."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.frames import (
    ZERO,
    Vector3,
    game_state,
    padded,
    plus,
    world_to_body,
)
from lq_game_planner.vehicle.limits import Limits
from lq_game_planner.vehicle.track import Track

PLAYERS = ("drone", "adversary")
DRONE, ADVERSARY = range(2)

_CRUISE_SPEED = 1.0
_MAX_POSITION_GAIN = 1.5  # 1/s
_ARRIVAL_DISTANCE = 0.1
_ARRIVAL_SPEED = 0.1
_CLIMB_FIRST = 0.5  # Further below its goal than this, a vehicle only climbs.


class Command(NamedTuple):
    velocity: Vector3  # in the frame that the vehicle expects
    world_velocity: Vector3
    limited_by: list[str]


STOP = Command(ZERO, ZERO, [])


def velocity_for(
    acceleration: Vector3, velocity: Vector3, time_constant: float, drag: float
) -> Vector3:
    """The command v + T (u + drag v), on which a velocity loop delivers the acceleration u."""
    level = 1 + time_constant * drag
    return plus(
        (level * velocity[0], level * velocity[1], velocity[2]), time_constant, acceleration
    )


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
            Track(
                topics.get(name, f"{name}/odom"),
                *settings.odometry_frame(name),
                game.time_step,
                warn,
            )
            for name in PLAYERS
        ]
        self.own, self.other = self.tracks[player], self.tracks[1 - player]
        self.starts = [padded(part, settings.altitude) for part in np.split(game.state, 4)[::2]]
        self.interventions = Counter[str]()
        self.is_commanded = True
        self._name, self._settings = PLAYERS[player], settings
        self._limits = Limits(settings, game.time_step)
        # Critically damped around the velocity loop and the hold of one step.
        self._gain = min(_MAX_POSITION_GAIN, 0.25 / max(self._limits.time_constant, game.time_step))
        self._held = ZERO

    def fault(self, now: float) -> str | None:
        """Why the vehicle must not move, if it must not."""
        for track in self.tracks:
            if cause := track.staleness(now, self._settings.odometry_timeout):
                return cause
        if now == 0:
            return "odometry comes, but /clock does not, and use_sim_time is true"
        if self._limits.is_outside(self.own.motion.position):
            return f"geofence breach: the {self._name} is outside it"
        return None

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
        playing = velocity_for(
            padded(acceleration.tolist()), velocity, self._limits.time_constant, self._settings.drag
        )
        holding = plus(ZERO, self._gain, plus(self._held, -1, position))
        return self._command(time, playing[: self.axes] + holding[self.axes :])

    def seek(self, time: float, goal: Vector3, speed: float = _CRUISE_SPEED) -> Command:
        """Fly to a point, outside a game."""
        position, velocity, _ = self.own.at(time)
        error = plus(goal, -1, position)
        if error[2] > _CLIMB_FIRST:
            error = (0.0, 0.0, error[2])
        gain = min(self._gain, speed / max(math.hypot(*error), 1e-9))
        change = plus(plus(ZERO, gain, error), -1, velocity)
        # Within the limit by itself, so that an ordinary take-off is no intervention.
        most = 0.9 * self._settings.max_acceleration * self._limits.time_constant or math.inf
        return self._command(
            time, plus(velocity, min(1, most / max(math.hypot(*change), 1e-9)), change)
        )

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
            steady = velocity_for(
                ZERO, own.velocity, self._limits.time_constant, self._settings.drag
            )
            change = plus(velocity, -1, steady)
            self.own.note_acceleration(time, plus(ZERO, 1 / self._limits.time_constant, change))
        if self._settings.command_frame == "body":
            return Command(world_to_body(own.orientation, velocity), velocity, limited_by)
        return Command(velocity, velocity, limited_by)
