"""Fit a vehicle's time constant, drag and delay to a rosbag, and print its profile's lines."""

import argparse
from pathlib import Path
from typing import Any

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.vehicle.frames import PLAYERS

_PACKAGE = "lq_game_planner.analysis.calibration"


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_bags(parser)
    parser.add_argument("--player", choices=PLAYERS, default="drone", help="default: drone")
    parser.add_argument("--command-topic", metavar="T", help="its Twist or TwistStamped commands")
    parser.add_argument(
        "--odometry-topic", metavar="T", help="its Odometry or PoseStamped, or /tf:PARENT.CHILD"
    )
    parser.add_argument("--profile", help="a parameter file with its frames and present constants")
    parser.add_argument("--game", help=f"the game to be flown, for its step: {common.GAME_HELP}")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the fit")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    common.require_writable(options.picture, options.overwrite, common.PICTURES)
    common.refuse_overwriting_inputs(
        [*options.bags, options.game, options.profile], options.picture
    )
    given = _parameters(options.profile, options.player) if options.profile else {}
    game = options.game or given.get("game")
    time_step = load_game(game).time_step if game else None
    picture = options.picture and import_extra(f"{_PACKAGE}.figure", "analysis")
    fitting, words = (import_extra(f"{_PACKAGE}.{n}", "bags") for n in ("calibration", "text"))

    warnings: list[str] = []
    warn = common.warner(warnings)
    flags = {"command": options.command_topic, "odometry": options.odometry_topic}
    found = fitting.calibrate(
        options.bags, options.player, flags, given, time_step, warn, options.clock_offset
    )
    if picture:
        picture.save_picture(found, options.picture)
    return common.Result(words.summary(found) | {"warnings": warnings}, words.lines(found))


def _parameters(profile: str, player: str) -> dict[str, Any]:
    """Those that bear on a calibration, checked."""
    written = parameters_in(profile, "planner" if player == "drone" else "adversary")
    wanted = {"game", "command_frame", f"{player}_twist_frame", "velocity_time_constant", "drag"}
    names = (wanted | {f"{player}_odometry_delay", "push_compensation"}) & written.keys()
    try:
        settings = VehicleSettings(**{name: written[name] for name in names})
    except InputError as error:
        raise InputError(f"{profile}: {error}") from None
    return {name: getattr(settings, name) for name in names}
