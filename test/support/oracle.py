"""An independent evaluation of a belief tree: the paper's recursion over ``paths``, in numpy."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from lq_game_planner import Tree


def value_of_paths(game, paths, state=None):
    """In a late game each player has a recursion of its own, and the adversary's labels lag."""
    state, lag = game.state if state is None else state, game.reaction_steps
    if not lag:
        return _value(game, paths, state)
    late = [(([0] * lag + list(labels))[: len(labels)], mass) for labels, mass in paths]
    is_drones = np.arange(len(state)) < len(state) // 2
    return sum(
        _value(replace(game, Q=game.Q * own, q=game.q * own), tree, state)
        for own, tree in ((is_drones, paths), (~is_drones, late))
    )


def _value(game, paths, x):
    B = np.hstack([game.B1, game.B2])

    def average(paths, per_type):
        mass = np.sum([path[1] for path in paths], axis=0)
        return np.tensordot(mass / mass.sum(), per_type, 1)

    def weight(paths):
        return np.sum([path[1] for path in paths])

    def node(paths, level):
        if level == len(paths[0][0]):
            return average(paths, game.Q), average(paths, game.q), average(paths, game.c)
        total = [0, 0, 0]
        for label in {path[0][level] for path in paths}:
            below = [path for path in paths if path[0][level] == label]
            P, r, c = node(below, level + 1)
            effort = game.time_step * block_diag(average(below, game.R), -average(below, game.S))
            inverse = B @ np.linalg.inv(effort + B.T @ P @ B) @ B.T
            edge = (
                game.A.T @ (P - P @ inverse @ P) @ game.A,
                game.A.T @ (r - P @ inverse @ r),
                c - r @ inverse @ r / 2 + np.trace(P @ game.noise_covariance) / 2,
            )
            share = weight(below) / weight(paths)
            total = [so_far + share * part for so_far, part in zip(total, edge, strict=True)]
        return total

    P, r, c = node(paths, 0)
    return x @ P @ x / 2 + r @ x + c


def random_tree(game, random, leaves):
    forks = np.r_[0, random.integers(0, game.steps, leaves - 1)]
    mass = random.dirichlet(np.ones(leaves), len(game.prior)).T * game.prior
    return Tree(forks, mass)
