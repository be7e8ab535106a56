"""Play each of the drone's strategies against each adversary, and tabulate the mean costs."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from lq_game_planner.cli import common
from lq_game_planner.cli.common import add_workers, check_workers, executor_of
from lq_game_planner.game.files import load_game
from lq_game_planner.game.forms import parse_game
from lq_game_planner.support.errors import InputError

if TYPE_CHECKING:
    from lq_game_planner.analysis import Duel, Rollout

_BY_SIZE = "by default, as many as suit the game's size"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("--runs", type=common.natural, help=f"of each pairing; {_BY_SIZE}")
    parser.add_argument("--feints", type=common.natural, help=f"tried in each search; {_BY_SIZE}")
    parser.add_argument("--seed", type=common.natural, default=0)
    parser.add_argument(
        "--reaction-steps", type=common.natural, metavar="N", help="in place of the game's own"
    )
    parser.add_argument(
        "--odometry-noise",
        type=float,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("METRES", "SPEED"),
        help="the deviations of white noise on the positions and velocities that adversaries see",
    )
    for side in ("drone", "adversary"):
        parser.add_argument(
            f"--{side}",
            action="append",
            default=[],
            metavar="MODULE:FUNCTION",
            help=f"add your own {side}; may be repeated",
        )
    parser.add_argument(
        "--pair",
        nargs=2,
        action="append",
        metavar=("DRONE", "ADVERSARY"),
        help="play only this pairing, by names or as module:function; may be repeated",
    )
    parser.add_argument(
        "--count-collisions", action="store_true", help="count your drone's, and do not stop at one"
    )
    add_workers(parser)
    parser.add_argument("--rollouts", type=Path, metavar="FILE", help="write every state as CSV")
    parser.add_argument(
        "--draw", type=common.natural, metavar="RUN", help="draw that run of each --pair instead"
    )
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the table")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.analysis import duel

    game = load_game(options.game)
    game.require_homing()
    if options.reaction_steps is not None:  # Read again, so that it is checked as a file's is.
        game = parse_game(dict(game.reacting_in(options.reaction_steps).document), game.name)
    common.require_distinct(Path(options.game), options.picture, options.rollouts)
    common.require_writable(options.rollouts, options.overwrite)
    figures = common.figures_for(options.picture, options.overwrite)
    check_workers(options.workers)
    if options.draw is not None and not (figures and options.pair):
        raise InputError("--draw: expected --picture and --pair")
    named = [[pair[side] for pair in options.pair or () if _is_own(pair[side])] for side in (0, 1)]
    common.prepare_solver(game)

    with executor_of(options.workers) as executor, common.progress_bar(0, "task") as bar:

        def show(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        result = duel(
            game,
            options.runs,
            seed=options.seed,
            feints=options.feints,
            odometry_noise=options.odometry_noise,
            drones={name: name for name in options.drone + named[0]},
            adversaries={name: name for name in options.adversary + named[1]},
            pairings=options.pair,
            count_collisions=options.count_collisions,
            keep_rollouts=options.draw is not None or bool(options.rollouts),
            executor=executor,
            progress=show,
        )
    common.warn_of_violations(result.plan)
    if options.rollouts:
        kept = (
            (*pair, run, each)
            for pair, runs in result.rollouts.items()
            for run, games in enumerate(runs)
            for each in games
        )
        common.write_rollouts(options.rollouts, ("drone", "adversary", "run"), kept)
    if figures:
        from lq_game_planner.analysis.studies.figures import save_duel, save_rollouts

        if options.draw is None:
            save_duel(result, options.picture)
        else:
            save_rollouts(_drawn(result, options.draw), options.picture)
    condition = " on exact odometry" if any(result.odometry_noise) else ""
    lines = [
        f"{game.name}: the drone's mean cost, ± its 95% interval where {result.runs} runs differ",
        f"The plan promises at most {result.number(result.plan.value)}, and the interceptor "
        f"at least {result.number(result.guarantee)}{condition}.",
        "",
    ]
    return common.Result(result.summary(), lines + str(result).splitlines())


def _is_own(name: str) -> bool:
    return ":" in name and not name.startswith("feint_at_")


def _drawn(result: "Duel", run: int) -> "dict[str, Rollout]":
    """A pairing with no chance in it was not repeated, so any of its runs stands for all."""
    if run >= result.runs:
        raise InputError(f"--draw: expected a run from 0 to {result.runs - 1}, found {run}")
    games = [
        (f"{drone} against {adversary}", each)
        for (drone, adversary), runs in result.rollouts.items()
        for each in runs[run % len(runs)]
    ]
    return {f"{number}. {name}": each for number, (name, each) in enumerate(games, 1)}
