"""A slow yardstick for the search: scipy's L-BFGS on every leaf of the paper's full tree."""

import numpy as np
from scipy.optimize import minimize

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import FastSolver
from lq_game_planner.solver.tree import Tree


def full_tree_value(game: Game, starts: int, iterations: int = 500) -> float:
    """The least value found from ``starts`` random trees."""
    types, solver, state = len(game.prior), FastSolver(game), game.state.copy()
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
