"""Games with limits for the tests, and how far a plan breaks them."""

import numpy as np

from lq_game_planner import parse_game
from lq_game_planner.game.generator import random_limited_game
from support.independent_geometry import clearance, curves

__all__ = ["CHASE", "FIELD", "changed", "random_limited_game", "worst_breach"]


def changed(game, **changes):
    document = dict(game.document)
    for key, value in changes.items():
        document[key] = document.get(key, {}) | value if isinstance(value, dict) else value
    return parse_game(document, game.name)


CHASE = parse_game(
    {
        "format": 1,
        "time_step": 0.1,
        "steps": 60,
        "drone": {"position": [-4, 0], "effort": 0.4, "max_speed": 1.8, "max_acceleration": 1.6},
        "adversary": {"position": [4, 0], "effort": 0.4, "max_speed": 1.2, "max_acceleration": 0.6},
        "types": [
            {
                "name": name,
                "prior": 0.5,
                "target": [0, y],
                "position_weight": 30,
                "velocity_weight": 9,
            }
            for name, y in (("left", -1.4), ("right", 1.4))
        ],
    },
    "chase",
)
FIELD = changed(
    CHASE,
    bounds={"min": [-5, -1.6], "max": [1, 1.6]},
    obstacles=[{"centre": [-2.5, 0.1], "radius": 0.6}, {"centre": [0, -0.6], "radius": 0.3}],
)


def worst_breach(plan):
    """Of any limit by either player. The field is checked between the steps too."""
    game, limits, axes = plan.game, plan.game.limits, plan.game.homing.axes
    states, controls, _ = plan.trajectories()
    moved = states[:, :-1] @ game.A.T + controls @ game.B.T
    breaches = [1e3 * np.abs(moved - states[:, 1:]).max()]
    for player in range(2):
        velocity = np.split(states[:, 1:], 4, axis=-1)[2 * player + 1]
        control = np.split(controls, 2, axis=-1)[player]
        breaches.append(np.linalg.norm(velocity, axis=-1).max() - limits.max_speed[player])
        breaches.append(np.linalg.norm(control, axis=-1).max() - limits.max_acceleration[player])
    places = curves(plan)
    if limits.bounds is not None:
        breaches += [(limits.bounds[0] - places).max(), (places - limits.bounds[1]).max()]
    if axes == 3:
        rates = states[:, 1:, 5]
        breaches += [rates.max() - limits.max_climb, -rates.min() - limits.max_sink]
    return max(*breaches, -clearance(limits.field, places))
