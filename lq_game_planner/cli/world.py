"""Print a game's Gazebo world as SDF."""

import argparse

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.simulation.gazebo import world_of, world_origin
from lq_game_planner.solver.feasibility import require_landable


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)


def run(options: argparse.Namespace) -> common.Result:
    game = load_game(options.game)
    require_landable(game)
    world, origin = world_of(game), world_origin(game)
    if any(origin):
        common.say(f"the world is centred on the game; set both odometry origins to {list(origin)}")
    return common.Result({"sdf": world, "origin": origin}, [world.rstrip()])
