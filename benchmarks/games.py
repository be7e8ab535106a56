"""The games that are timed."""

import math

from lq_game_planner import Game, load_game, parse_game


def landing(steps: int = 10, velocity_noise: float = 0.0, duration: float = 1.0) -> Game:
    """The paper's landing game, cut into any number of steps."""
    document = dict(load_game("drone_landing").document, steps=steps, time_step=duration / steps)
    document["adversary"] = document["adversary"] | {"velocity_noise": velocity_noise}
    return parse_game(document, "landing")


def noise_like_the_papers(steps: int) -> float:
    """The noise per step that spreads the velocity as much in a second."""
    return 0.25 * math.sqrt(10 / steps)


def eight_zones(velocity_noise: float = 0.0) -> Game:
    """Long zones on a ring, which lie along each axis in turn."""
    zones = [
        {
            "name": f"zone_{index}",
            "prior": 1 / 8,
            "target": [round(part(index * math.pi / 4), 3) for part in (math.cos, math.sin)],
            "position_weight": [4, 1] if index % 2 else [1, 4],
        }
        for index in range(8)
    ]
    document = {
        "format": 1,
        "time_step": 0.05,
        "steps": 20,
        "drone": {"position": [-0.5, 0], "effort": [0.05, 0.025]},
        "adversary": {
            "position": [0.5, 0],
            "effort": [0.05, 0.1],
            "velocity_noise": velocity_noise,
        },
        "types": zones,
    }
    return parse_game(document, "eight zones")


def dash(steps: int = 160, velocity_noise: float = 0.0) -> Game:
    """Eight seconds for two drones that are as eager as each other, but not as agile."""
    zone = {"prior": 0.5, "position_weight": 50, "velocity_weight": 20}
    drone = {"position": [-4, 0], "effort": 0.3, "max_speed": 1.5, "max_acceleration": 1.5}
    adversary = {"position": [4, 0], "effort": 0.3, "max_speed": 1.0, "max_acceleration": 0.5}
    document = {
        "format": 1,
        "time_step": 8 / steps,
        "steps": steps,
        "drone": drone,
        "adversary": adversary | {"velocity_noise": velocity_noise},
        "types": [zone | {"name": f"{y:+}", "target": [0, y]} for y in (-1.5, 1.5)],
    }
    return parse_game(document, "dash")


def sixteen_zones(velocity_noise: float = 0.0) -> Game:
    """Eight seconds in a thousand steps, to a ring of pads."""
    zones = [
        {
            "name": f"zone_{index}",
            "prior": 1 / 16,
            "target": [round(1.5 * part(index * math.pi / 8), 3) for part in (math.sin, math.cos)],
            "position_weight": 14,
            "velocity_weight": 14,
        }
        for index in range(16)
    ]
    document = dict(
        load_game("quadrotor_landing").document, steps=1000, time_step=0.008, types=zones
    )
    document["adversary"] = document["adversary"] | {"velocity_noise": velocity_noise}
    return parse_game(document, "sixteen zones")
