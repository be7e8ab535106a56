"""One commanded vehicle. It chains estimation, tracking and the safety filter, in that order."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.estimation.arrival import Arrival
from lq_game_planner.vehicle.estimation.disturbance import DisturbanceObserver
from lq_game_planner.vehicle.estimation.estimator import StateEstimator
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import (
    PLAYERS,
    ZERO,
    Motion,
    Vector3,
    padded,
    plus,
    scaled,
    world_to_body,
)
from lq_game_planner.vehicle.obstacles import field_of
from lq_game_planner.vehicle.safety_filter import SafetyFilter, Task
from lq_game_planner.vehicle.stopping import Brake
from lq_game_planner.vehicle.tracking import (
    CRUISE_SPEED,
    Setpoint,
    Tracker,
    TrackingFeedback,
    heading_of,
)
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_DEEP = 0.15  # m inside an obstacle, which is more than lag and noise explain
_NEAR = 0.5  # m
CAPS = frozenset({"max_speed", "max_acceleration"})
_FORGOTTEN = 5.0  # s


class Command(NamedTuple):
    velocity: Vector3  # in the frame that the vehicle expects
    world_velocity: Vector3
    limited_by: list[str]
    setpoint: Setpoint | None = None  # in the frame of the vehicle's odometry
    estimate: Motion = Motion(ZERO, ZERO)  # that the feedback answered, without the bias
    push: Vector3 = ZERO  # that the command cancels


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
        self.safety_filter = SafetyFilter.of(game, settings, player)
        self.axes, self.is_commanded = game.require_homing().axes, is_commanded
        self.starts = [padded(part, settings.altitude) for part in np.split(game.state, 4)[::2]]
        # The other drone may fly a 2D game at another altitude.
        self.arrivals = [
            Arrival(track, start, 3 if track is self.estimator.own else self.axes)
            for track, start in zip(self.estimator.tracks, self.starts, strict=True)
        ]
        self.interventions = Counter[str]()
        self.link_fault: Fault | None = None  # what the node knows to be wrong with its topics
        self.name, self._settings = PLAYERS[player], settings
        self.loop = VelocityLoop.of(settings, game.time_step)
        self._field = field_of(game, player, Margin())
        self._clear_place, self._clear_radius = ZERO, 0.0  # a ball that is known to be free
        self.observer = DisturbanceObserver(self.loop)
        self.brake = Brake(settings, self.loop, self.estimator.own, self.observer)
        self._feedback = TrackingFeedback(settings, game.time_step)
        self.player, self._time_step = player, game.time_step

    def guard(self, safety_filter: SafetyFilter, field: Field) -> None:
        """Take those of another field, which were built elsewhere."""
        safety_filter.give_way = self.safety_filter.give_way
        self.safety_filter, self._field = safety_filter, field
        self._clear_radius = 0.0

    def planning_state(self, time: float) -> Floats:
        """The game's state to solve from: the other drone less its bias, and our own reference."""
        return np.array(self.planning_parts(time)).ravel()

    def planning_parts(self, time: float) -> list[tuple[float, ...]]:
        """The same as each player's position and velocity, which is quicker."""
        own = self._reference(time) if self.is_commanded else self.estimator.own.at(time)
        track = self.estimator.other
        position, velocity, _ = track.at(time)
        ours, others = (own.position, own.velocity), (position, plus(velocity, -1, track.bias))
        return [part[: self.axes] for part in (others + ours if self.player else ours + others)]

    def foreseen_state(self, time: float) -> Floats:
        """The same for a step that is yet to come. It leaves the reference where it is."""
        state = self.estimator.state(time)
        velocities = state.reshape(2, 2, -1)[:, 1]
        velocities[self.player] -= self.observer.bias[: self.axes]
        velocities[1 - self.player] -= self.estimator.other.bias[: self.axes]
        return state

    def is_covered(self, place: Floats) -> bool:
        """By the obstacle map."""
        field = self._field
        gap, _, owner = field.clearance(in_space(place)[: field.places.shape[1]], within=0.0)
        return bool(gap < 0) and field.name_of(int(owner)) == "obstacle_map"

    def accelerate(self, time: float, acceleration: Floats) -> Command:
        reference = self.tracker.playing(self._reference(time), acceleration)
        return self._track(time, reference, self._time_step, Task.PLAY)

    def seek(
        self, time: float, goal: Vector3, speed: float = CRUISE_SPEED, is_direct: bool = False
    ) -> Command:
        reference = self.tracker.seeking(self._reference(time), goal, speed, is_direct)
        task = Task.PLAY if is_direct else Task.TRAVEL
        return self._track(time, reference, 2 / self._settings.setpoint_rate, task)

    def sink(self, time: float, place: Vector3, rate: float) -> Command:
        """Over ``place``, on to whatever lies beneath. A negative ``rate`` climbs."""
        reference = self.tracker.sinking(self._reference(time), place, rate)
        return self._track(time, reference, 2 / self._settings.setpoint_rate, Task.LAND)

    def lift(self, time: float, rate: float) -> Command:
        """Straight up with no feedback, which would wind up while the vehicle still stands."""
        self.tracker.release(time)
        self.observer.pause()
        own = self.estimator.own.at(time)
        still = own._replace(velocity=(0.0, 0.0, own.velocity[2]))
        (*_, climb), limited_by = self.safety_filter.apply(
            (0.0, 0.0, rate), still, self._other(time), ZERO, Task.TRAVEL
        )
        velocity = 0.0, 0.0, climb
        self.estimator.note_command(
            time, self.loop.acceleration_of(velocity, still.velocity), velocity
        )
        is_cut = not CAPS.issuperset(limited_by)
        heading = heading_of(own.orientation)
        setpoint = Setpoint(own.position, velocity if is_cut else (0.0, 0.0, rate), ZERO, heading)
        sent = self._in_command_frame(velocity, own)
        return Command(sent, velocity, limited_by * is_cut, self._as_odometry(setpoint), own)

    def must_give_way(self, time: float) -> bool:
        give_way, other = self.safety_filter.give_way, self._other(time)
        demands = give_way and other and give_way.demands(self.estimator.own.at(time), other, True)
        return any(least > 0 for _, least in demands or ())

    def stop(self, time: float) -> Command:
        self.estimator.note_stop(time)
        self.observer.pause()
        velocity, limited_by, setpoint = self.brake.stop(
            time, self.tracker.release(time), self.safety_filter
        )
        setpoint = setpoint and self._as_odometry(setpoint)
        if not any(velocity):
            return STOP._replace(setpoint=setpoint)
        own = self.observer.unbiased(self.estimator.own.at(time))
        return Command(
            self._in_command_frame(velocity, own), velocity, list(limited_by), setpoint, own
        )

    def fault(self, now: float, is_under_way: bool, is_alone: bool = False) -> Fault | None:
        """Why the vehicle must not move, if it must not. ``is_alone`` needs no other vehicle."""
        if self.link_fault and not (is_under_way or is_alone):
            return self.link_fault
        if fault := self.estimator.fault(now, is_under_way, is_alone):
            return fault
        if self.is_commanded and (fault := self.estimator.control_fault()):
            return fault
        if self.safety_filter.is_outside(self.estimator.own.motion.position):
            return Fault(Cause.GEOFENCE, f"geofence breach: the {self.name} is outside it")
        return None if is_under_way or is_alone else self._start_fault()

    def is_at_start(self, player: int) -> bool:
        return self.arrivals[player].has_arrived()

    def _reference(self, time: float) -> Setpoint:
        own = self.estimator.own
        if self.is_commanded:
            self.observer.update(own.time, own.motion)
        else:
            self.tracker.release(time)
        return self.tracker.reference(time, self.observer.unbiased(own.at(time)))

    def _other(self, time: float) -> Motion | None:
        """One that has fallen silent is taken to stay where it was last seen, for a while."""
        track = self.estimator.other
        if time - track.time <= self._settings.odometry_timeout + track.latency + track.period:
            return track.at(time)
        return Motion(track.motion.position, ZERO) if time - track.time < _FORGOTTEN else None

    def _track(self, time: float, reference: Setpoint, hold: float, task: Task) -> Command:
        reported, other = self.estimator.own.at(time), self._other(time)
        own, push = self.observer.unbiased(reported), self.observer.push(reported.velocity)
        wanted = self._feedback.acceleration(reference, own)
        # An estimate winds up if it goes into a command that nobody obeys.
        if (compensation := self._settings.push_compensation) == "autopilot":
            wanted = plus(wanted, 1, push)
        velocity, given, limited_by = self._filtered(wanted, own, other, push, task)
        if not math.isfinite(sum(velocity)):
            raise FloatingPointError("the command is not finite")
        self.interventions.update(limited_by if task is not Task.LAND else ())
        if self.is_commanded:
            self.estimator.note_command(time, given, velocity)
            self.brake.arm()
            self.observer.note_command(time, hold, velocity, reported.velocity)
        if limited_by:
            # A cap on the feedback, or on what cancels the push, is no reason to change the plan.
            is_barred = not CAPS.issuperset(limited_by)
            reference = self.tracker.hedged(
                reference, plus(ZERO, is_barred, plus(given, -1, wanted))
            )
        self.tracker.commit(reference, hold)
        if compensation == "setpoint":
            reference = self.tracker.hedged(reference, self._feedback.top_up(reference, own))
            reference = reference._replace(acceleration=plus(reference.acceleration, -1, push))
        sent = self._in_command_frame(velocity, own)
        return Command(sent, velocity, limited_by, self._as_odometry(reference), own, push)

    def _filtered(
        self,
        acceleration: Vector3,
        own: Motion,
        other: Motion | None,
        push: Vector3,
        task: Task,
    ) -> tuple[Vector3, Vector3, list[str]]:
        """The safe command, the net acceleration that it gives, and the limits that cut it."""
        wanted = self.loop.command_for(plus(acceleration, -1, push), own.velocity)
        certain = self.observer.beyond_noise(push)
        velocity, limited_by = self.safety_filter.apply(wanted, own, other, certain, task)
        given = plus(self.loop.acceleration_of(velocity, own.velocity), 1, push)
        return velocity, given, limited_by

    def _in_command_frame(self, velocity: Vector3, own: Motion) -> Vector3:
        is_body = self._settings.command_frame == "body"
        return world_to_body(own.orientation, velocity) if is_body else velocity

    def _as_odometry(self, reference: Setpoint) -> Setpoint:
        """What the odometry would read on the reference, for an autopilot compares the two."""
        origin, _ = self._settings.odometry_frame(self.name)
        gain = self._settings.feedforward_gain
        return reference._replace(
            position=plus(reference.position, -1, origin),
            velocity=plus(reference.velocity, 1, self.observer.bias),
            acceleration=scaled((gain, gain, 1.0), reference.acceleration),
        )

    def _start_fault(self) -> Fault | None:
        """Only before a start: once under way, flying out is better than stopping there."""
        # Point masses may meet, but drones that keep a separation cannot begin in one place.
        if self._settings.min_separation and (fault := self.estimator.same_place_fault()):
            return fault
        if not (self._field.has_solids and self.is_commanded):
            return None
        own, field = self.estimator.own, self._field
        if math.dist(own.motion.position, self._clear_place) < self._clear_radius:
            return None
        position = np.array(own.motion.position[: field.places.shape[1]])
        gap, _, owner = field.clearance(position, within=_NEAR)
        self._clear_place, self._clear_radius = own.motion.position, float(gap)
        deepest = _DEEP
        if 0 <= owner < len(field.obstacles) and field.obstacles[owner].is_convex:
            position[:2] = field.obstacles[owner].centre
            deepest = min(_DEEP, -float(field.clearance(position).gaps) / 2)
        if -gap <= deepest:
            return None
        name = field.name_of(int(owner))
        where = {"fence": "outside the fence", "map": "on a cell of the map that is not free"}
        where["obstacle_map"] = "too near an occupied cell of obstacle_map"
        message = f"the {self.name} is {where.get(name, f'inside {name}')}, by {own.topic}"
        return Fault(Cause.OBSTACLE, f"{message}; move it out, or check {self.name}_origin")
