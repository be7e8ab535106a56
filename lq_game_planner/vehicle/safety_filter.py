"""The safety filter has the last word on a command: it gives the nearest one that is safe."""

import math
from enum import Enum, auto

from lq_game_planner.game.game import Game, Limits
from lq_game_planner.geometry.field import Field
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.vehicle.barriers import Body, Braking
from lq_game_planner.vehicle.frames import (
    ADVERSARY,
    ZERO,
    Motion,
    Vector3,
    inner,
    padded,
    plus,
    scaled,
)
from lq_game_planner.vehicle.give_way import GiveWay
from lq_game_planner.vehicle.obstacles import guarded
from lq_game_planner.vehicle.projection import Ellipsoid, HalfSpace, least_violating
from lq_game_planner.vehicle.surroundings import Surroundings
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN, VelocityLoop

# A plan keeps its limits to this share, so a cut that is no larger is not an intervention.
ROUNDING = 1e-3
# In a conflict max_speed prevails, then max_acceleration, and then these in their order.
BARRIERS = ("obstacles", "geofence", "min_separation", "giving way", "giving way")
_OBSTACLES, _GEOFENCE, _SEPARATION, _RISING, _DODGING = range(5)
_BENEATH = 0.7  # of a barrier's normal
_CONFLICT = 0.01  # m/s, by which a command must break a barrier for that to be reported
_MAX_PUSH = 3.0  # m/s²; no more of an estimate is believed
_MAX_BIAS = 1.0  # m/s; a biased velocity acts as a push of bias / T, which is large for a short T
_BRAKING_SHARE = 0.75  # of max_acceleration, unless the game itself may use more
_ANY_DRONE, _POINT_MASS = 5.0, 1e3  # m/s², where nothing states a limit
_TILT_TIME = 0.15  # s, that a vehicle takes to change its acceleration
_FENCE_TIME = 0.45  # s, in which the point at which a vehicle would come to rest nears a wall
_AXES: tuple[Vector3, ...] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))


class Task(Enum):
    PLAY = auto()
    TRAVEL = auto()
    LAND = auto()  # It may touch what lies beneath it.


class SafetyFilter:
    """``planned_acceleration`` is the most that the game lets this vehicle use."""

    def __init__(
        self,
        settings: VehicleSettings,
        time_step: float,
        field: Field | None = None,
        planned_acceleration: float = math.inf,
        gives_way: bool = False,
    ) -> None:
        self._loop, self._settings = VelocityLoop.of(settings, time_step), settings
        lag, hold = max(self._loop.time_constant), max(time_step, 1 / settings.setpoint_rate)
        planned = planned_acceleration if planned_acceleration < math.inf else 0.0
        if most := settings.max_acceleration:
            deceleration = min(most, max(_BRAKING_SHARE * most, planned))
        else:
            deceleration = max(planned, _POINT_MASS if lag <= time_step else _ANY_DRONE)
        self._braking = Braking(deceleration, max(hold, min(lag, _TILT_TIME)))
        self._max_push = max(_MAX_PUSH, _MAX_BIAS / lag)
        self._fence_time = max(2 * hold, min(lag, _FENCE_TIME))
        # The other drone may accelerate too.
        self._yielding = Braking((most or _ANY_DRONE) / 2, self._fence_time)
        self._other = Body([0j], settings.min_separation + BARRIER_MARGIN)
        is_3d = field is not None and field.places.shape[1] == 3
        self.give_way = (
            GiveWay(settings.min_separation, settings.geofence[1][2], is_3d) if gives_way else None
        )
        # Each wall is its outward normal and its offset along it.
        self._walls = [
            (plus(ZERO, sign, axis), sign * bound)
            for sign, bounds in zip((-1, 1), settings.geofence, strict=True)
            for axis, bound in zip(_AXES, bounds, strict=True)
            if math.isfinite(bound)
        ]
        self._surroundings = Surroundings(field or Limits().field, settings.geofence)

    @classmethod
    def of(cls, game: Game, settings: VehicleSettings, player: int) -> "SafetyFilter":
        field = guarded(game, settings, player)
        gives_way = player == ADVERSARY and settings.min_separation > 0
        return cls(settings, game.time_step, field, game.limits.max_acceleration[player], gives_way)

    def is_outside(self, position: Vector3) -> bool:
        return any(inner(normal, position) > offset for normal, offset in self._walls)

    def apply(
        self,
        wanted: Vector3,
        own: Motion,
        other: Motion | None,
        push: Vector3 = ZERO,
        task: Task = Task.PLAY,
    ) -> tuple[Vector3, list[str]]:
        """The nearest safe command, and the limits that shaped it.

        ``push`` is the acceleration that the vehicle has on top of its commands, as from wind.
        A limit that had to give way is named again, with "(conflict)".
        """
        size = math.hypot(*push)
        push = (
            plus(ZERO, self._max_push / max(size, self._max_push), push)
            if size < math.inf
            else ZERO
        )
        steady = self._loop.command_for(plus(ZERO, -1, push), own.velocity)
        most = self._settings.max_acceleration
        asked = self._acceleration(wanted, steady, most)
        barriers = self._obstacle_barriers(self._braking, own, steady, asked, most)
        if task is Task.LAND:
            barriers = [barrier for barrier in barriers if barrier.normal[2] > -_BENEATH]
        barriers += self._fence_barriers(self._braking, own, steady)
        if other and self._settings.min_separation:
            barriers.append(self._separation_barrier(own, other, steady, asked))
        for away, least in (
            self.give_way.demands(own, other, task is Task.PLAY) if other and self.give_way else ()
        ):
            allowed = -min(least, self._braking.deceleration, _ANY_DRONE)
            rank = _RISING if away[2] else _DODGING
            barriers.append(self._half_space(plus(ZERO, -1, away), allowed, steady, rank))
        return self._solve(wanted, barriers, steady, most)

    def brake(self, own: Motion) -> tuple[Vector3, list[str]]:
        """Zero, unless the vehicle would then coast into an obstacle. It never drives one out."""
        coast = scaled(self._loop.time_constant, own.velocity)
        if self._surroundings.is_clear(own.position, plus(own.position, 1, coast)):
            return ZERO, []
        steady = self._loop.command_for(ZERO, own.velocity)
        asked = self._acceleration(ZERO, steady, 0.0)
        # A zero is not ramped, so it may brake harder than max_acceleration.
        most = max(
            self._settings.max_acceleration or self._braking.deceleration, math.hypot(*asked)
        )
        # There is no plan to leave alone, so it acts early.
        braking = Braking(self._braking.deceleration / 3, self._braking.horizon, 0.0)
        barriers = self._obstacle_barriers(braking, own, steady, asked, most)
        barriers += self._fence_barriers(self._braking._replace(recovery_speed=0.0), own, steady)
        return self._solve(ZERO, barriers, steady, most)

    def _solve(
        self, wanted: Vector3, barriers: list[HalfSpace], steady: Vector3, most: float
    ) -> tuple[Vector3, list[str]]:
        fastest = self._settings.max_speed or math.inf
        ellipsoid = Ellipsoid(steady, plus(ZERO, most, self._loop.time_constant)) if most else None
        use = max(math.hypot(*wanted) / fastest, ellipsoid.gauge(wanted) if ellipsoid else 0.0)
        is_barred = any(inner(normal, wanted) > offset + 1e-9 for normal, offset, _ in barriers)
        if not math.isfinite(sum(wanted)) or (use <= 1 and not is_barred):
            return wanted, []
        command = least_violating(wanted, barriers, ellipsoid, fastest)
        if (speed := math.hypot(*command)) > fastest * (1 - 1e-12):
            command = plus(ZERO, fastest / speed * (1 - 1e-12), command)
        if use <= 1 + ROUNDING and not is_barred:
            return command, []
        gauge = ellipsoid.gauge(command) if ellipsoid else 0.0
        # Each limit, whether it binds, and whether it is broken.
        limits = [
            ("max_speed", speed > fastest * (1 - 1e-6), False),
            ("max_acceleration", gauge > 1 - 1e-6, gauge > 1 + ROUNDING),
        ]
        for normal, offset, rank in barriers:
            excess = inner(normal, command) - offset
            limits.append((BARRIERS[rank], excess > -1e-6, excess > _CONFLICT))
        names = {name for name, binds, _ in limits if binds}
        return command, sorted(names | {f"{name} (conflict)" for name, _, lost in limits if lost})

    def _acceleration(self, command: Vector3, steady: Vector3, most: float) -> Vector3:
        """``steady`` is the command that keeps the velocity as it is."""
        (x, y, z), (tx, ty, tz) = plus(command, -1, steady), self._loop.time_constant
        asked = x / tx, y / ty, z / tz
        return plus(ZERO, most / size, asked) if (size := math.hypot(*asked)) > most > 0 else asked

    def _half_space(
        self, towards: Vector3, allowed: float, steady: Vector3, rank: int
    ) -> HalfSpace:
        """The commands that accelerate that way by no more than is allowed."""
        (x, y, z), (tx, ty, tz) = towards, self._loop.time_constant
        scale = 1 / math.hypot(x / tx, y / ty, z / tz)
        normal = scale * x / tx, scale * y / ty, scale * z / tz
        return HalfSpace(normal, inner(normal, steady) + scale * allowed, rank)

    def _obstacle_barriers(
        self, braking: Braking, own: Motion, steady: Vector3, asked: Vector3, most: float
    ) -> list[HalfSpace]:
        found = self._surroundings.barriers(braking, own, asked, most)
        return [
            self._half_space(towards, allowed, steady, _OBSTACLES) for towards, allowed in found
        ]

    def _fence_barriers(self, braking: Braking, own: Motion, steady: Vector3) -> list[HalfSpace]:
        """A zero brings a vehicle to rest at p + T v, and that point moves at the command. It is
        kept inside too, so that a stop without odometry does not breach the geofence.
        """
        barriers = []
        pushed = plus(steady, -1, own.velocity)
        for normal, offset in self._walls:
            room = offset - BARRIER_MARGIN - inner(own.position, normal)
            closing, lag = inner(own.velocity, normal), abs(inner(self._loop.time_constant, normal))
            coasting = max((room - lag * closing) / self._fence_time, -braking.recovery_speed)
            # Above this speed, the vehicle cannot brake hard enough to hold that point still.
            slow = lag * braking.deceleration
            fast = braking.allowed(room - lag * slow / 2, closing)
            fastest = min(coasting, closing + lag * max(fast, (slow - closing) / braking.horizon))
            barriers.append(HalfSpace(normal, fastest + inner(pushed, normal), _GEOFENCE))
        return barriers

    def _separation_barrier(
        self, own: Motion, other: Motion, steady: Vector3, asked: Vector3
    ) -> HalfSpace:
        """The other drone is a ball, seen in the plane of the gap and the relative velocity."""
        gap, velocity = (
            plus(other.position, -1, own.position),
            plus(own.velocity, -1, other.velocity),
        )
        distance = math.hypot(*gap)
        ahead = plus(ZERO, 1 / distance, gap) if distance > 1e-6 else padded([1])
        later = plus(velocity, self._yielding.horizon, asked)
        aside = plus(later, -inner(later, ahead), ahead)
        aside = plus(ZERO, 1 / size, aside) if (size := math.hypot(*aside)) > 1e-6 else ZERO
        seen = [complex(inner(vector, ahead), inner(vector, aside)) for vector in (velocity, asked)]
        _, towards, allowed = self._other.plane(
            self._yielding, complex(-distance), seen[0], seen[1], lambda _: aside != ZERO
        )
        normal = plus(plus(ZERO, towards.real, ahead), towards.imag, aside)
        return self._half_space(normal, allowed, steady, _SEPARATION)
