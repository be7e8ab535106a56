"""What to say before take-off: where a game and its plan do not fit a vehicle's profile."""

import math
from dataclasses import replace

import numpy as np

from lq_game_planner.assessment.collisions import meeting_warnings, obstacle_warnings
from lq_game_planner.assessment.envelope import envelope_of
from lq_game_planner.assessment.filtering import vehicle_warnings
from lq_game_planner.assessment.ground import ground_warnings
from lq_game_planner.assessment.landing import landing_advice, landing_warnings, recovery_warnings
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.settings.parameters import PlannerSettings, VehicleSettings
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.private_information import PrivateInformation
from lq_game_planner.support.errors import GameError
from lq_game_planner.vehicle.frames import DRONE, PLAYERS
from lq_game_planner.vehicle.obstacles import with_margin
from lq_game_planner.vehicle.safety_filter import ROUNDING
from lq_game_planner.vehicle.velocity_loop import BARRIER_MARGIN, VelocityLoop


def planned_game(game: Game, margin: float, prior: Floats | None = None) -> Game:
    """The game with this ``obstacle_margin``. Raises ``GameError`` if the drone cannot land."""
    planned = with_margin(game, margin)
    try:
        require_landable(_with_prior(planned, prior))
    except GameError as error:
        if planned is game:
            raise
        require_landable(_with_prior(game, prior))
        raise GameError(f"with the obstacle_margin of {margin:g} m, {error}") from None
    return planned


def flown_game(game: Game, settings: PlannerSettings) -> Game:
    """What the planner solves after every override. Raises ``GameError`` if it cannot land."""
    return planned_game(game, settings.obstacle_margin, live_prior(game, settings))


def live_prior(game: Game, settings: PlannerSettings) -> Floats:
    return PrivateInformation(game, replace(settings, true_type="")).prior


def start_refusal(planned: Game, settings: PlannerSettings) -> str | None:
    """Why a game with ``landing`` is known not to land with this profile, and the cure."""
    if not planned.limits.landing:
        return None
    game = _with_prior(planned, live_prior(planned, settings))
    return _fenced_out(game, settings) or _too_slow(game, settings)


def _with_prior(game: Game, prior: Floats | None) -> Game:
    """For a check of the landing, which asks only which types are live."""
    is_same = prior is None or np.array_equal(prior > 0, game.prior > 0)
    return game if is_same else replace(game, prior=np.asarray(prior))


def _fenced_out(game: Game, settings: VehicleSettings) -> str | None:
    for kind in np.flatnonzero(game.prior).tolist():
        target = game.require_homing().targets[kind].tolist()
        for axis, place, floor, ceiling in zip("xyz", target, *settings.geofence, strict=False):
            if not floor <= place <= ceiling:
                key, room = ("min", -BARRIER_MARGIN) if place < floor else ("max", BARRIER_MARGIN)
                return (
                    f"the zone {game.type_names[kind]} lies outside the geofence; move it, or set "
                    f"geofence_{key}'s {axis} to {place + room:.10g} or beyond"
                )
    return None


def _too_slow(game: Game, settings: VehicleSettings) -> str | None:
    """The planner keeps to the game's limits, but the safety filter to the profile's."""
    limits, cut = game.limits, {}
    for key in ("max_speed", "max_acceleration"):
        drone, adversary = getattr(limits, key)
        if 0 < (most := getattr(settings, key)) < drone:
            cut[key] = most, adversary
    try:
        if cut:
            require_landable(game.limited_by(replace(limits, **cut)))  # type: ignore[arg-type]
    except GameError as error:
        lower = " and ".join(f"a {key} of {most:g}" for key, (most, _) in cut.items())
        return (
            "within the profile's limits, the drone cannot land in the game's steps; raise them to "
            f"the game's, or give the game's drone {lower} "
            f"({str(error).removeprefix(f'{game.name}: ')})"
        )
    return None


def violation_warnings(plan: Plan, margin: float = 0.0) -> list[str]:
    """``margin`` is that by which the plan's obstacles have grown."""
    counted = f", counting the obstacle_margin of {margin:g} m" * bool(margin)
    return [
        f"the plan breaks {violation}" + counted * violation.is_of_a_solid
        for violation in plan.violations
    ]


def margin_warnings(planned: Game, margin: float) -> list[str]:
    """Where the start or a zone leaves no room for the margin."""
    if not margin or not planned.limits.field.has_solids:
        return []
    field = replace(planned.limits.field, margin=Margin())
    gaps, _, owners = field.clearance(field.places)
    least = dict[tuple[str, str], float]()
    for row in np.flatnonzero(gaps < margin - 0.005).tolist():
        key = field.name_of(owners[row]), "a zone" if row else "the start"
        least[key] = min(least.get(key, margin), max(0.0, gaps[row]))
    return [
        f"{name} leaves only {room:.2f} m of the obstacle_margin of {margin:g} m near {place}"
        for (name, place), room in least.items()
    ]


def plan_warnings(
    plan: Plan,
    profiles: tuple[PlannerSettings, VehicleSettings],
    written: Game | None = None,
    has_altitudes: bool = True,
) -> list[str]:
    """All that is wrong with a plan, for vehicles with the drone's and the adversary's settings.

    ``written`` is the game without the margin round its obstacles. ``has_altitudes`` is false
    where no profile gave the settings, whose altitudes are then only defaults.
    """
    drone, adversary = profiles
    heights = (drone.altitude, adversary.altitude) if has_altitudes else None
    found = landing_warnings(plan) + _limit_warnings(plan, profiles)
    for player, settings in enumerate(profiles):
        found += vehicle_warnings(plan, settings, player, heights)
    found += obstacle_warnings(plan, written or plan.game, heights[1] if heights else None)
    # With no limits, the vehicles are the paper's points, which may meet.
    is_real = drone.approach or drone.max_speed
    separation = max(drone.min_separation, adversary.min_separation)
    return found + meeting_warnings(plan, separation, heights if is_real else None)


def logged_warnings(plan: Plan, settings: PlannerSettings) -> list[str]:
    """The same for the planner's log, which names no zone until a game is over."""
    short = "the plan does not land on every zone; lq-game solve says why" + landing_advice(
        plan.game
    )
    found = [short] * bool(landing_warnings(plan)) + _limit_warnings(plan, (settings, settings))
    return found + vehicle_warnings(plan, settings, DRONE)


def _limit_warnings(plan: Plan, profiles: tuple[PlannerSettings, VehicleSettings]) -> list[str]:
    found = violation_warnings(plan, profiles[0].obstacle_margin) + recovery_warnings(plan)
    found += margin_warnings(plan.game, profiles[0].obstacle_margin)
    if refusal := start_refusal(plan.game, profiles[0]):
        found.append(refusal)
    for player, settings in enumerate(profiles):
        found += limit_mismatches(plan.game, settings, player)
    return found + envelope_of(plan).warnings(*profiles) + ground_warnings(plan, profiles[0])


def limit_mismatches(game: Game, settings: VehicleSettings, player: int) -> list[str]:
    """Where the game allows a player more than its profile does."""
    name, found = PLAYERS[player], []
    speed, acceleration = game.limits.max_speed[player], game.limits.max_acceleration[player]
    for key, own, unit in (("max_speed", speed, "m/s"), ("max_acceleration", acceleration, "m/s²")):
        if 0 < (most := getattr(settings, key)) < own < math.inf:
            found.append(
                f"the game's {name}.{key} of {own:g} {unit} is over the profile's {key} ({most:g})"
            )
    command = _fastest_command(game, settings, player)
    if speed <= settings.max_speed < command / (1 + ROUNDING) < math.inf:
        found.append(
            f"the game's {name}.max_speed of {speed:g} m/s takes commands of up to "
            f"{command:.2f} m/s, which is over the profile's max_speed ({settings.max_speed:g})"
        )
    if player == DRONE and game.limits.bounds is not None:
        found += [
            f"the game's bounds must lie {BARRIER_MARGIN:g} m inside the geofence, but {axis} "
            f"spans {low:.10g} to {high:.10g} m in a geofence of {floor:.10g} to {ceiling:.10g} m"
            for axis, low, high, floor, ceiling in zip(
                "xyz", *game.limits.bounds, *settings.geofence, strict=False
            )
            if min(low - floor, ceiling - high) < BARRIER_MARGIN - 1e-6
        ]
    return found


def _fastest_command(game: Game, settings: VehicleSettings, player: int) -> float:
    """v + T (u + drag v) is the velocity after the step, plus (T − τ) u, plus T drag v."""
    speed, acceleration = game.limits.max_speed[player], game.limits.max_acceleration[player]
    acceleration = min(acceleration, settings.max_acceleration or math.inf)
    lags, drags = (
        np.array(part[: game.require_homing().axes])
        for part in VelocityLoop.of(settings, game.time_step)
    )
    if math.inf in (speed, acceleration):
        return math.inf
    lead = max(0.0, lags.max() - game.time_step) * acceleration
    return float(speed * (1 + (lags * drags).max()) + lead)
