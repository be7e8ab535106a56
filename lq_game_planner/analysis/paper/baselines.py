"""Baselines for the search: Hexner's closed form, and L-BFGS on the paper's full tree."""

import numpy as np
from scipy.optimize import minimize

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.tree import Tree


def hexner_solution(game: Game) -> tuple[float, int, Floats]:
    """The value, the step of the reveal, and the positions (types, players, K + 1, axes).

    The two zones must be equally likely, and differ along one axis.

    A player with effort e, weight w, and Gramian G = Σ_k (lever arm of step k)² / (e τ) left, who
    would coast to a miss d, pays w d² / (1 + w G). Until the reveal, both aim midway between the
    zones.
    """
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


def full_tree_value(game: Game, starts: int, iterations: int = 500) -> float:
    """The least value found from ``starts`` random trees."""
    types, solver, state = len(game.prior), fast_solver(game), game.state.copy()
    shape = (types**game.steps, types)
    forks = Tree.dense(np.empty(shape), 0, game.steps).forks

    def value_and_slope(flat: Floats) -> tuple[float, Floats]:
        roots = flat.reshape(shape)
        norms = (roots**2).sum(axis=0)
        mass = game.prior * roots**2 / norms
        cost = solver.gradient(Tree(forks, mass), state)
        if len(cost) == 0:  # no saddle point
            return np.inf, np.zeros_like(flat)
        prices = (roots**2 * cost).sum(axis=0) / norms
        return float(prices @ game.prior), (
            2 * roots * game.prior / norms * (cost - prices)
        ).ravel()

    values = []
    for start in range(starts):
        # Independent α at each node; the spread grows, from nearly hiding to nearly revealing.
        random, mass = np.random.default_rng(start), game.prior[None]
        for _ in range(game.steps):
            alpha = random.dirichlet(np.full(types, 30 / 4 ** (start % 4)), (len(mass), types))
            mass = (mass[:, :, None] * alpha).swapaxes(1, 2).reshape(-1, types)
        options = {"maxiter": iterations, "ftol": 1e-13, "gtol": 1e-9}
        guess = np.sqrt(mass + 1e-12).ravel()
        values.append(
            minimize(value_and_slope, guess, jac=True, method="L-BFGS-B", options=options).fun
        )
    return float(min(values))
