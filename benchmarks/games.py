"""The games that are timed."""

import math

import numpy as np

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


def pads_in_a_row(count: int) -> Game:
    """The field of ``walled_pads``, with more pads over the same six metres."""
    pads = [
        {"name": f"pad_{index}", "target": [index % 2, round(y, 2)], "radius": 0.3}
        for index, y in enumerate(np.linspace(-3, 3, count).tolist())
    ]
    document = {k: v for k, v in load_game("walled_pads").document.items() if k != "steps"}
    return parse_game(document | {"types": pads}, f"{count} pads")


def among_trees(count: int) -> Game:
    """Two pads 12 m into a wood, whose trunks stand on a shaken grid of 1.2 m."""
    random, pads = np.random.default_rng(0), [(6.0, 3.0), (6.0, -3.0)]
    places = 1.2 * np.array(list(np.ndindex(18, 18))) - 10.2 + random.uniform(-0.2, 0.2, (324, 2))
    gaps = np.linalg.norm(places[:, None] - [(-6.0, 0.0), *pads], axis=-1).min(axis=1)
    document = {
        "format": 1,
        "drone": {"position": [-6, 0], "max_speed": 1.5, "max_acceleration": 1.2},
        "adversary": {"position": [12, 0], "max_speed": 0.6, "max_acceleration": 0.6},
        "landing": {"distance": 0.15, "speed": 0.15},
        "obstacles": [{"centre": p, "radius": 0.15} for p in places[gaps > 1][:count].tolist()],
        "types": [{"name": f"{y:+}", "target": [x, y]} for x, y in pads],
    }
    return parse_game(document, "wood")
