"""Play each of the drone's strategies against each adversary, and tabulate the mean costs."""

import argparse
from pathlib import Path

from lq_game_planner.cli import common
from lq_game_planner.cli.common import add_workers, check_workers, executor_of
from lq_game_planner.game.files import load_game
from lq_game_planner.game.forms import parse_game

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
    add_workers(parser)
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the table")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.analysis import duel

    game = load_game(options.game)
    game.require_homing()
    if options.reaction_steps is not None:  # Read again, so that it is checked as a file's is.
        game = parse_game(dict(game.reacting_in(options.reaction_steps).document), game.name)
    common.require_distinct(Path(options.game), options.picture)
    figures = common.figures_for(options.picture, options.overwrite)
    check_workers(options.workers)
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
            executor=executor,
            progress=show,
        )
    common.warn_of_violations(result.plan)
    if figures:
        from lq_game_planner.analysis.studies.figures import save_duel

        save_duel(result, options.picture)
    condition = " on exact odometry" if any(result.odometry_noise) else ""
    lines = [
        f"{game.name}: the drone's mean cost, ± its 95% interval where {result.runs} runs differ",
        f"The plan promises at most {result.number(result.plan.value)}, and the interceptor "
        f"at least {result.number(result.guarantee)}{condition}.",
        "",
    ]
    return common.Result(result.summary(), lines + str(result).splitlines())
