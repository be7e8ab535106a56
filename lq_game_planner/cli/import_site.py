"""Print a game file for a site drawn in QGroundControl, Google Earth or any GeoJSON editor."""

import argparse
import math
from pathlib import Path
from tempfile import TemporaryDirectory

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.sites.features import place_of
from lq_game_planner.sites.files import read_drawing
from lq_game_planner.sites.game_text import Vehicles, game_text
from lq_game_planner.sites.layout import lay_out
from lq_game_planner.solver.feasibility import require_landable
from lq_game_planner.solver.worker import watched
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS


def _positive(text: str) -> float:
    if not 1e-3 <= (number := float(text)) < 1e3 or math.isnan(number):
        raise argparse.ArgumentTypeError(f"expected a number from 0.001 to 1000, found {text!r}")
    return number


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a .plan, .geojson, .kml or .kmz")
    for player in PLAYERS:
        where = f"where the {player} starts, in degrees; default: from the file"
        parser.add_argument(f"--{player}", type=float, nargs=2, metavar=("LAT", "LON"), help=where)
    for name, default in Vehicles._field_defaults.items():
        flag = "--" + name.replace("_", "-")
        parser.add_argument(
            flag, type=_positive, default=default, metavar="X", help=f"default: {default:g}"
        )


def run(options: argparse.Namespace) -> common.Result:
    warnings: list[str] = []
    warn, given = common.warner(warnings), {}
    for player in PLAYERS:
        flag = getattr(options, player)
        given[player] = flag and place_of(flag[0], flag[1], f"--{player}")
    limits = Vehicles(*(getattr(options, name) for name in Vehicles._fields))
    try:
        drawing = read_drawing(options.file)
        for thing in drawing.left_out:
            warn(f"left out {thing}")
        layout = lay_out(drawing.features, given, warn)
        if not layout.is_adversary_clear:
            warn("the adversary starts inside an obstacle, so it does not avoid them")
        text = game_text(layout, limits, options.file.name)
        _require_solvable(text)
    except InputError as error:
        raise InputError(f"{options.file}: {error}") from None
    common.say("the game is level, so no heights were read; check its limits before you fly")
    return common.Result({"game": text + "\n", "warnings": warnings}, text.splitlines())


def _require_solvable(text: str) -> None:
    """As it will be read, from a file."""
    with TemporaryDirectory(prefix="lq-game-") as folder:
        (file := Path(folder, "game.yaml")).write_text(text, encoding="ascii")
        try:
            game = load_game(file)
            common.announce_compiling(game)
            watched(lambda: require_landable(game))
        except InputError as error:
            raise InputError(str(error).removeprefix(f"{file}: ")) from None
