"""Hexner's game in closed form, for two equally likely zones that differ along one axis.

A player with effort e, weight w, and Gramian G = Σ_k (lever arm of step k)² / (e τ) left, who
would coast to a miss d, pays w d² / (1 + w G). Until the reveal, both aim midway between the zones.
"""

import numpy as np

from lq_game_planner.game.game import Floats, Game


def hexner_solution(game: Game) -> tuple[float, int, Floats]:
    """The value, the step of the reveal, and the positions (types, players, K + 1, axes)."""
    homing, tau, steps = game.require_homing(), game.time_step, game.steps
    weight, middle = homing.position_weight[0], homing.targets.mean(axis=0)
    lever = tau**2 * (np.arange(steps, 0, -1) - 0.5)
    left = np.r_[np.cumsum(lever[::-1] ** 2)[::-1], 0]
    discount = weight / (1 + weight * left[:, None, None] / (tau * homing.effort))

    position, velocity = game.state.reshape(2, 2, -1).swapaxes(0, 1)
    coasting_miss = position + steps * tau * velocity - middle
    costs = discount[0] * coasting_miss**2 + discount * (homing.targets[0] - middle) ** 2
    values = (costs[:, 0] - costs[:, 1]).sum(axis=1)
    reveal = int(values.argmin())

    paths = []
    for target in homing.targets:
        at, speed = [position], velocity
        for step in range(steps):
            miss = at[-1] + (steps - step) * tau * speed - (target if step >= reveal else middle)
            control = -lever[step] / (tau * homing.effort) * discount[step] * miss
            at.append(at[-1] + tau * speed + tau**2 / 2 * control)
            speed = speed + tau * control
        paths.append(np.stack(at, axis=1))
    return float(values[reveal]), reveal, np.array(paths)
