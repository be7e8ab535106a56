"""Seeded random games, for testing the solver on games that nobody tuned it for."""

import math
from typing import Any

import numpy as np
import shapely

from lq_game_planner.game.forms import parse_game
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import Prism, as_points


def random_homing_game(seed: int, types: int, steps: int) -> Game:
    """A one-second landing game in 2D or 3D; half have noise, a third weigh final velocity."""
    random = np.random.default_rng(seed)
    axes = int(random.integers(2, 4))

    def log_uniform(least: float, most: float) -> Floats:
        return np.exp(random.uniform(np.log(least), np.log(most), axes))

    def player(least_effort: float, most_effort: float) -> dict[str, Any]:
        return {
            "position": random.uniform(-1.5, 1.5, axes),
            "velocity": random.normal(0, 0.5, axes),
            "effort": log_uniform(least_effort, most_effort),
        }

    noise = random.uniform(0, 0.3, axes) * np.sqrt(10 / steps) * (random.random() < 1 / 2)
    ends_at_rest = random.random() < 1 / 3
    document = {
        "format": 1,
        "time_step": 1 / steps,
        "steps": steps,
        "drone": player(0.015, 0.08),
        "adversary": player(0.015, 0.15) | {"velocity_noise": noise},
        "types": [
            {
                "name": f"zone_{index}",
                "prior": prior,
                "target": random.uniform(-1.5, 1.5, axes),
                "position_weight": log_uniform(0.7, 25),
                "velocity_weight": log_uniform(0.05, 1) * ends_at_rest,
            }
            for index, prior in enumerate(random.dirichlet(np.full(types, 2.0)))
        ],
    }
    return parse_game(document, f"random homing game {seed}")


def random_coupled_game(seed: int, types: int, steps: int) -> Game:
    """A noisy game in matrix form with no blocks, whose efforts depend on the type."""
    random = np.random.default_rng(seed)
    size, drone_inputs, adversary_inputs = random.integers([2, 1, 1], [5, 3, 3])

    def square(rows: int) -> Floats:
        factor = random.normal(size=(rows, rows))
        return np.asarray(factor @ factor.T / rows)

    document = {
        "format": 1,
        "time_step": 0.6 / steps,
        "steps": steps,
        "state": random.normal(size=size),
        "dynamics": {
            "A": random.normal(0, 0.4, (size, size)),
            "B1": random.uniform(-1, 1, (size, drone_inputs)),
            "B2": random.uniform(-1, 1, (size, adversary_inputs)),
        },
        "noise_covariance": 0.01 * square(size),
        "types": [
            {
                "name": f"type_{index}",
                "prior": prior,
                "R": np.eye(drone_inputs) + square(drone_inputs),
                "S": np.eye(adversary_inputs) + square(adversary_inputs),
                "Q": 0.1 * np.tanh(square(size) - square(size)),
                "q": random.normal(0, 2, size),
                "c": random.normal(),
            }
            for index, prior in enumerate(random.dirichlet(np.full(types, 2.0)))
        ],
    }
    return parse_game(document, f"random coupled game {seed}")


def random_limited_game(
    seed: int, obstacles: int = 0, types: int = 0, axes: int = 0, steps: int = 0
) -> Game:
    """Two drones that are cheap to steer, on a field of some 10 m. A size of 0 is drawn."""
    random = np.random.default_rng(seed)
    axes = axes or int(random.choice([2, 2, 3] if obstacles else [1, 2, 2, 3]))
    types, steps = (
        types or int(random.choice([2, 2, 3, 4])),
        steps or int(random.choice([12, 30, 60])),
    )
    targets, weight = random.uniform(-3, 3, (types, axes)), 10 ** random.uniform(0.5, 2)

    def player(x: float, agility: float) -> dict[str, Any]:
        return {
            "position": random.uniform(-1.5, 1.5, axes) + x * np.eye(axes)[0],
            "velocity": random.uniform(-0.3, 0.3, axes),
            "effort": 10 ** random.uniform(-1.5, 0.5),
            "max_speed": random.uniform(1, 3),
            "max_acceleration": agility * random.uniform(1, 3.5),
        }

    spread = random.choice([0, 1]) * random.uniform(-1, 0, (types, axes))
    document: dict[str, Any] = {
        "format": 1,
        "time_step": random.uniform(4, 9) / steps,
        "steps": steps,
        "drone": player(-6, 0.9),
        "adversary": player(6, 0.35),
        "types": [
            {
                "name": f"zone_{index}",
                "prior": prior,
                "target": targets[index],
                "position_weight": weight * 10 ** spread[index],
                "velocity_weight": 0.3 * weight * (seed % 4 > 0),
            }
            for index, prior in enumerate(random.dirichlet(np.full(types, 4)))
        ],
    }
    places = np.vstack([targets, document["drone"]["position"]])
    if random.random() < 0.5:
        room = random.uniform(0.3, 0.8, (2, axes))
        document["bounds"] = {
            "min": places.min(axis=0) - room[0],
            "max": places.max(axis=0) + room[1],
        }
    drawn = random.uniform([-5, -3, 0.2], [3, 3, 1], (10 * obstacles, 3))
    document["obstacles"] = [
        {"centre": (x, y), "radius": radius}
        for x, y, radius in drawn
        if np.hypot(places[:, 0] - x, places[:, 1] - y).min() > radius + 0.5
    ][:obstacles]
    return parse_game(document, f"limited {seed}")


def random_landing_game(seed: int, types: int = 0, obstacles: int = 0, axes: int = 2) -> Game:
    """A field 4 to 50 m long, in a file as bare as a user's. Obstacles are walls and boxes."""
    random = np.random.default_rng([seed, 2])
    types, half = types or int(random.integers(2, 5)), float(random.choice([2, 5, 10, 25]))
    speed = float(random.uniform(0.7, 1.3) * math.sqrt(half))
    push, share = float(random.uniform(1.2, 3)), float(random.uniform(0.4, 0.85))
    box = half * np.array([0.4 if axes > 1 else 0.8, 0.75, 0.15])[:axes]
    targets, prior = random.uniform(-box, box, (types, axes)), random.dirichlet([8] * types)
    starts = random.normal(0, 0.1 * half, (2, axes))
    starts[:, 0] = -half, half
    prisms: list[dict[str, Any]] = []
    while len(prisms) < obstacles:
        turn = np.exp(1j * random.uniform(0, math.pi)) * half * random.uniform(0.1, 0.3)
        shape = np.array([-1, 1] if len(prisms) % 2 else [-1 - 0.4j, 1 - 0.4j, 1 + 0.4j, -1 + 0.4j])
        corners = as_points(turn * shape) + half * random.uniform([-0.8, -0.4], [0.2, 0.4])
        prism = Prism(corners, float(random.choice([0, 0.03 * half])))
        if (
            shapely.MultiPoint(np.vstack([targets, starts])[:, :2]).distance(prism.core)
            > prism.radius + 0.3
        ):
            prisms.append({"corners": corners.tolist(), "radius": prism.radius})
    document = {
        "format": 1,
        "landing": {"distance": 0.2, "speed": 0.2},
        "obstacles": prisms,
        "types": [
            {"name": f"pad_{index}", "target": target.tolist(), "prior": float(prior[index])}
            for index, target in enumerate(targets)
        ],
    }
    for name, start, scale in zip(("drone", "adversary"), starts, (1, share), strict=True):
        limits = {"max_speed": scale * speed, "max_acceleration": scale * push}
        document[name] = {"position": start.tolist(), **limits}
    return parse_game(document, f"field {seed}")
