"""Games with a free landing time, against an adversary that sprints."""

from lq_game_planner import parse_game
from lq_game_planner.game.generator import random_landing_game


def sprinter(landing=(), **adversary):
    """The adversary starts between the pads, and catches every dash."""
    return parse_game(
        {
            "format": 1,
            "steps": 62,
            "drone": {"position": [-6, 0], "max_speed": 2, "max_acceleration": 2},
            "adversary": {
                "position": [1, 0.3],
                "max_speed": 1,
                "max_acceleration": 1,
                "capture_radius": 0.5,
                **adversary,
            },
            "landing": {"distance": 0.2, "speed": 0.2, "time": "free", **dict(landing)},
            "types": [
                {"name": "south", "target": [0, -2.5]},
                {"name": "north", "target": [0.5, 2.5]},
            ],
        }
    )


def seeded_race(seed, types=0, obstacles=0, axes=2, **adversary):
    document = dict(random_landing_game(seed, types, obstacles, axes).with_free_time().document)
    document["adversary"] |= {"velocity_weight": 0, "capture_radius": 0.5, **adversary}
    return parse_game(document, f"race {seed}")
