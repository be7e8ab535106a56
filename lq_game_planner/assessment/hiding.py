"""Why hiding its zone gains the drone next to nothing, where that is so."""

import math

import numpy as np

from lq_game_planner.assessment.landing import pad_of
from lq_game_planner.assessment.outcome import CERTAIN
from lq_game_planner.game.game import Game
from lq_game_planner.solver.plan import Plan, Status

_LEAST_DISTANCE = 0.1  # m; to keep the adversary off by less is next to nothing
_LEAST_SHARE = 0.01  # of what is at stake
_SATURATED = 0.9  # of a limit, and of the steps that are flown at one


def futility_of_hiding(plan: Plan, revealed: Plan) -> str | None:
    """The reason, in words; None if hiding pays. ``revealed`` is the plan that hides nothing."""
    game, worth = plan.game, revealed.value - plan.value
    if game.homing is None:
        if worth > _LEAST_SHARE**2 * abs(plan.value):
            return None
        return _nothing_to_hide(plan) or "the adversary plays as well without knowing the type"
    hidden, told = _adversary_distance(plan), _adversary_distance(revealed)
    weights, targets = game.homing.position_weight, game.homing.targets
    # What an adversary that never learned the zone would pay for waiting in their midst.
    stakes = plan.belief @ (weights * (targets - plan.belief @ targets) ** 2).sum(axis=1)
    is_small = worth <= _LEAST_DISTANCE**2 * plan.belief @ weights.mean(axis=1)
    is_slight = worth <= _LEAST_SHARE * max(stakes, abs(plan.value))
    if hidden - told >= _LEAST_DISTANCE or not (is_small or is_slight):
        return None
    cause = _nothing_to_hide(plan) or _cause_on_the_field(plan, revealed, hidden, told)
    return f"{cause}; the adversary ends {hidden:.2f} m from the zone, or {told:.2f} m if told it"


def _nothing_to_hide(plan: Plan) -> str | None:
    if plan.belief.max() < CERTAIN:
        return None
    name = plan.game.type_names[int(plan.belief.argmax())]
    return f"the prior of {name} is {plan.belief.max():.4g}, so there is hardly a secret to keep"


def _cause_on_the_field(plan: Plan, revealed: Plan, hidden: float, told: float) -> str:
    game, kinds = plan.game, np.flatnonzero(plan.belief).tolist()
    targets = game.require_homing().targets[kinds]
    spread = np.linalg.norm(targets[:, None] - targets, axis=-1).max()
    reach = max(pad_of(game, kind).distance for kind in kinds)
    if spread <= 2 * reach:
        return f"the zones lie within {spread:.2f} m of each other, so one place guards them all"
    if hidden <= reach and _is_outmatched(game):
        return "the adversary is at least as fast and as agile as the drone, so it can wait and see"
    if plan.status is Status.DEADLINE:
        return "the search was cut short by its deadline, and a longer one may find more"
    if not game.limits.is_time_free and _has_no_time_to_spare(revealed):
        return "the drone needs all its time to reach a zone, so give it more steps"
    if hidden <= reach:
        return "once the drone must turn to its zone, the adversary still has time to get there"
    if told > reach:
        return "the adversary is too slow or too far off to get to the zone, whatever it knows"
    return "the ways to the zones part early, and to keep them together costs what it gains"


def _adversary_distance(plan: Plan) -> float:
    """From the true zone at the end, on average."""
    places = np.split(plan.trajectories().states[:, -1], 4, axis=-1)[2]
    distances = np.linalg.norm(places[:, None] - plan.game.require_homing().targets, axis=-1)
    return float(np.average(distances, weights=plan.tree.mass))


def _is_outmatched(game: Game) -> bool:
    pairs = game.limits.max_speed, game.limits.max_acceleration
    is_limited = any(drone < math.inf for drone, _ in pairs)
    return is_limited and all(drone <= adversary for drone, adversary in pairs)


def _has_no_time_to_spare(revealed: Plan) -> bool:
    """Whether even a straight flight to some zone is at a limit nearly all the way."""
    limits, (states, controls, _) = revealed.game.limits, revealed.trajectories()
    speeds = np.linalg.norm(np.split(states[:, 1:], 4, axis=-1)[1], axis=-1)
    accelerations = np.linalg.norm(np.split(controls, 2, axis=-1)[0], axis=-1)
    use = np.maximum(speeds / limits.max_speed[0], accelerations / limits.max_acceleration[0])
    return bool((use > _SATURATED).mean(axis=1).max() > _SATURATED)
