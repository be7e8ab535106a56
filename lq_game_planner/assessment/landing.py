"""How a plan begins and ends: whether it starts within its limits, and whether it lands."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.assessment.envelope import NEGLIGIBLE_PATH
from lq_game_planner.game.game import Floats, Game, Landing
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.violations import TOLERANCE
from lq_game_planner.vehicle.frames import PLAYERS
from lq_game_planner.vehicle.safety_filter import ROUNDING

LANDING_DISTANCE = 0.5  # m, for a zone without a radius
LANDING_SPEED = 0.5  # m/s
_ADVISED = 0.4  # of a pad's radius and speed, which leaves room for a vehicle's errors
_MAX_WARNED = 3  # zones, of one fault


class Ending(NamedTuple):
    """Where a path leaves the drone, seen from one of the zones."""

    zone: str
    distance: float
    speed: float
    is_landing: bool

    def __str__(self) -> str:
        return f"{self.distance:.2f} m from {self.zone}, at {self.speed:.2f} m/s"


def pad_of(game: Game, kind: int) -> Landing:
    """How near and how slow a flight must end to count as on its pad."""
    asked = game.limits.landing or Landing(0.0, 0.0)
    distance = game.require_homing().radii[kind] or max(LANDING_DISTANCE, asked.distance)
    return Landing(distance, max(LANDING_SPEED, asked.speed))


def ending_at(game: Game, kind: int, state: Floats) -> Ending:
    position, velocity = state.reshape(4, -1)[:2]
    distance = float(np.linalg.norm(position - game.require_homing().targets[kind]))
    speed = float(np.linalg.norm(velocity))
    # A plan that must land ends on the very edge of what ``landing`` allows.
    pad, slack = pad_of(game, kind), TOLERANCE if game.limits.landing else 0.0
    is_landing = distance <= pad.distance + slack and speed <= pad.speed + slack
    return Ending(game.type_names[kind], distance, speed, is_landing)


def is_well_on_pad(game: Game, kind: int, state: Floats) -> bool:
    """Nearer to what ``landing`` asks than to the pad's edge, which leaves room for noise."""
    ending, pad = ending_at(game, kind, state), pad_of(game, kind)
    distance, speed = np.minimum(pad, np.add(pad, game.limits.landing or pad) / 2) + TOLERANCE
    return bool(ending.distance <= distance and ending.speed <= speed)


def zones_of(plan: Plan, leaf: int) -> list[int]:
    """The types that fly a path, the likeliest first."""
    mass = plan.tree.mass[leaf]
    return [
        kind
        for kind in np.argsort(-mass, kind="stable").tolist()
        if mass[kind] >= min(mass.max(), NEGLIGIBLE_PATH * plan.belief[kind]) and mass[kind]
    ] or [int(plan.belief.argmax())]


def endings_of(plan: Plan) -> list[list[Ending]]:
    """For each path, an ending for each type that flies it, the likeliest first."""
    return [
        [ending_at(plan.game, kind, state) for kind in zones_of(plan, leaf)]
        for leaf, state in enumerate(plan.trajectories().states[:, -1])
    ]


def landing_warnings(plan: Plan) -> list[str]:
    """Each zone that cannot be reached, and each one's worst ending that is no landing."""
    game, outside, walled, short = plan.game, [], [], []
    is_flown = plan.tree.mass.sum(axis=1) >= NEGLIGIBLE_PATH
    paths = [path for path, flown in zip(endings_of(plan), is_flown, strict=True) if flown]
    for kind, zone in enumerate(game.type_names):
        missed = [e for path in paths for e in path if e.zone == zone and not e.is_landing]
        if beyond := float(game.limits.field.beyond_bounds(game.require_homing().targets[kind])):
            outside.append((beyond, f"the zone {zone} lies {beyond:.2f} m outside the bounds"))
        elif missed and _is_walled_off(plan, kind):
            walled.append((0.0, f"the zone {zone} is walled off: the obstacles leave no way to it"))
        if missed:
            pad = pad_of(game, kind)
            text = (
                f"no landing: the drone ends {max(missed)}; a landing is within "
                f"{pad.distance:g} m, at {pad.speed:g} m/s or less{landing_advice(game)}"
            )
            short.append((max(missed).distance, text))
    return [text for group in (outside, walled, short) for text in _summed_up(group)]


def landing_advice(game: Game) -> str:
    """What would make the plan land, to be added to a warning that it does not."""
    least = min(pad_of(game, kind).distance for kind in range(len(game.prior)))
    if game.limits.landing is None:
        keys = f"distance: {_ADVISED * least:.2g}, speed: {_ADVISED * LANDING_SPEED:g}"
        return f"; to make every path land, add 'landing: {{{keys}}}' to the game"
    return f"; lower landing.distance to under {least:g}" * (game.limits.landing.distance > least)


def _summed_up(warnings: list[tuple[float, str]]) -> list[str]:
    """Past a few zones, the worst speaks for all."""
    if len(warnings) <= _MAX_WARNED:
        return [text for _, text in warnings]
    return [f"{max(warnings)[1]} (and likewise for {len(warnings) - 1} more zones)"]


def recovery_warnings(plan: Plan) -> list[str]:
    """Each limit that the start breaks, and when the plan is back within it for good."""
    game, found = plan.game, []
    parts = np.split(plan.trajectories().states, 4, axis=-1)
    excesses = [
        (f"{name} starts {{:.2f}} m/s over its max_speed", np.linalg.norm(velocity, axis=-1) - most)
        for name, velocity, most in zip(PLAYERS, parts[1::2], game.limits.max_speed, strict=True)
    ]
    excesses.append(
        ("drone starts {:.2f} m outside the bounds", game.limits.field.beyond_bounds(parts[0]))
    )
    for index, (text, excess) in enumerate(excesses):
        outside = np.flatnonzero(excess.max(axis=0) > 2 * ROUNDING * max(1, -excess.min()))
        if not len(outside):
            continue
        if outside[0] == 0:
            problem = text.format(excess[0, 0])
        elif index == len(PLAYERS):
            problem = f"drone cannot brake in time, and leaves the bounds by {excess.max():.2f} m"
        else:
            continue
        back = f"is back within the limit after {(outside[-1] + 1) * game.time_step:g} s"
        is_back = outside[-1] + 1 < excess.shape[1]
        found.append(f"the {problem}; the plan {back if is_back else 'ends before it is back'}")
    if parts[1][0, 0].any():
        walls = (violation.limit for violation in plan.violations if violation.is_of_a_solid)
        found += [f"the drone cannot brake before {wall}, nor steer clear of it" for wall in walls]
    return found


def _is_walled_off(plan: Plan, kind: int) -> bool:
    homing, field = plan.game.require_homing(), plan.game.limits.field
    start = plan.state[: homing.axes]
    start = start if field.bounds is None else np.clip(start, *field.bounds)
    return field.has_solids and field.way(start, homing.targets[kind]) is None
