"""Seeded random games, for testing the solver on games that nobody tuned it for."""

from typing import Any

import numpy as np

from lq_game_planner.game.forms import parse_game
from lq_game_planner.game.game import Floats, Game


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
