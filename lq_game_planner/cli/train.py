"""Train a signalling network, save it, and report how far it is from the optimum."""

import argparse
from pathlib import Path

import numpy as np

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.solver.solving import evaluate, solve
from lq_game_planner.support.errors import import_extra

_UNSEEN_STARTS = 50


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("policy", type=Path, metavar="FILE", help="where to save the policy")
    parser.add_argument("--iterations", type=common.natural, default=2000)
    parser.add_argument("--spread", type=float, default=0.2, help="of the starts to train on")
    parser.add_argument("--seed", type=common.natural, default=0)
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    game = load_game(options.game)
    common.require_writable(options.policy, options.overwrite)
    common.require_distinct(Path(options.game), options.policy)
    differentiable = import_extra("lq_game_planner.differentiable", "jax")
    with common.progress_bar(options.iterations, "step") as bar:
        policy = differentiable.train_policy(
            game,
            iterations=options.iterations,
            spread=options.spread,
            seed=options.seed,
            progress=bar.update,
        )
    differentiable.save_policy(policy, options.policy, overwrite=options.overwrite)

    common.prepare_solver()
    random = np.random.default_rng([options.seed, 1])
    unseen = random.normal(game.state, options.spread, (_UNSEEN_STARTS, len(game.state)))
    gaps = [
        evaluate(game, policy.tree(game, state), state=state).value - solve(game, state=state).value
        for state in [game.state, *unseen]
    ]
    data = {"gap": gaps[0], "mean_gap": float(np.mean(gaps[1:])), "worst_gap": max(gaps[1:])}
    return common.Result(
        data,
        [
            f"saved {options.policy}",
            f"its value is {data['gap']:.4f} above the optimum at the game's start",
            f"on {_UNSEEN_STARTS} unseen starts: {data['mean_gap']:.4f} on average, "
            f"{data['worst_gap']:.4f} at worst",
        ],
    )
