"""Solve a game, and show its value and its belief tree."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.cli import common
from lq_game_planner.flight.envelope import envelope_of
from lq_game_planner.game.files import load_game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.settings.profiles import LIMITS, limits_in
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import SOLVERS, evaluate, make_solver, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError

_MAX_LISTED = 12


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("--solver", choices=SOLVERS, default="fast", help="jax is the paper's")
    parser.add_argument("--deadline", type=float, metavar="SECONDS", help="stop searching by then")
    parser.add_argument("--seed", type=common.natural, default=0, help="of the search")
    parser.add_argument(
        "--profile", help="warn of its limits: a parameter file, or a shipped profile's name"
    )
    for name in LIMITS[:3]:
        parser.add_argument("--" + name.replace("_", "-"), type=float, help="warn of this limit")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the plan")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    game = load_game(options.game)
    figures = common.figures_for(options.picture, options.overwrite)
    given = {name: value for name in LIMITS[:3] if (value := getattr(options, name)) is not None}
    limits = VehicleSettings(**(limits_in(options.profile) if options.profile else {}) | given)
    if given or options.profile:
        game.require_homing()
    if options.deadline is not None and not options.deadline >= 0:
        raise InputError(f"--deadline: expected seconds, not negative, found {options.deadline}")
    make_solver(game, options.solver)  # It may refuse the game, which should not take a compile.
    common.prepare_solver(game)
    if options.solver == "jax":
        solve(game, solver="jax", deadline=0)
    plan = solve(game, solver=options.solver, deadline=options.deadline, seed=options.seed)
    plan.require_valid()

    revealed = evaluate(game, Tree.revealed(game.prior)).require_valid().value
    data: dict[str, Any] = {
        "value": plan.value,
        "status": plan.status.value,
        "solve_ms": plan.solve_ms,
        "complete_information_value": revealed,
        "types": game.type_names,
        "paths": [path._asdict() for path in plan.paths],
    }
    lines = [
        f"{game.name}: value {plan.value:.6f} ({plan.status} in {plan.solve_ms:.2f} ms)",
        f"with nothing hidden {revealed:.6f}, so hiding is worth {revealed - plan.value:.6f}",
        *_describe_paths(plan),
    ]
    if game.homing is not None:
        envelope = envelope_of(plan)
        data |= envelope._asdict() | {"warnings": envelope.warnings(limits)}
        lines.append(str(envelope))
        for warning in data["warnings"]:
            common.say(f"warning: {warning}")
    if figures:
        figures.save_plan(plan, options.picture)
    return common.Result(data, lines)


def _describe_paths(plan: Plan) -> list[str]:
    game, weights = plan.game, plan.tree.mass.sum(axis=1)
    beliefs = plan.trajectories().beliefs
    lines = [f"paths, with the belief in ({', '.join(game.type_names)}):"]
    for leaf in np.argsort(-weights, kind="stable")[:_MAX_LISTED]:
        change = np.abs(np.diff(np.vstack([plan.belief, beliefs[leaf]]), axis=0)).max(axis=1)
        moves = [
            f"at {step * game.time_step:g} s ({', '.join(f'{p:.2f}' for p in beliefs[leaf, step])})"
            for step in np.flatnonzero(change > 0.005)
        ]
        lines.append(f"  {weights[leaf]:6.1%}  {', then '.join(moves) or 'never changes'}")
    if len(weights) > _MAX_LISTED:
        lines.append(f"  and {len(weights) - _MAX_LISTED} less likely ones; --json has them all")
    return lines
