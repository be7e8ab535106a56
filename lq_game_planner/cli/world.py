"""Print a game's Gazebo world as SDF."""

import argparse

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.simulation.gazebo import world_of


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)


def run(options: argparse.Namespace) -> common.Result:
    world = world_of(load_game(options.game))
    return common.Result({"sdf": world}, [world.rstrip()])
