"""Read a rosbag, and show what the drone gave away, whether it flew its plan, and the cost."""

import argparse
import math
from pathlib import Path
from typing import Any

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.vehicle.frames import PLAYERS

_PACKAGE = "lq_game_planner.analysis.replay"


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_bags(parser)
    for player in PLAYERS:
        parser.add_argument(
            f"--{player}-topic",
            metavar="T",
            help=f"the {player}'s Odometry or PoseStamped, or /tf:PARENT.CHILD",
        )
    parser.add_argument("--only", type=common.natural, metavar="N", help="the Nth game, from 1")
    parser.add_argument("--report", type=Path, metavar="FILE", help="write an HTML report")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each step")
    parser.add_argument("--animation", type=Path, metavar="FILE", help="the first game as a GIF")
    common.add_overwrite(parser)
    bare = parser.add_argument_group("for a bag without the planner's record")
    bare.add_argument("--game", metavar="GAME", help=common.GAME_HELP)
    bare.add_argument("--profile", help="a parameter file with the origins and twist frames")
    bare.add_argument("--true-type", metavar="NAME", default="", help="default: the likeliest")
    bare.add_argument(
        "--start",
        type=float,
        action="append",
        default=[],
        metavar="SECONDS",
        help="when a game began, after the first odometry; default: found in the motion",
    )


def run(options: argparse.Namespace) -> common.Result:
    outputs = (options.report, options.csv, options.animation)
    for path, suffixes in zip(outputs, ((".html", ".htm"), (), (".gif",)), strict=True):
        common.require_writable(path, options.overwrite, suffixes)
    common.require_distinct(*outputs)
    common.refuse_overwriting_inputs([*options.bags, options.game, options.profile], *outputs)
    if not all(0 <= start < math.inf for start in options.start):
        raise InputError("--start: expected seconds, not negative")
    game = load_game(options.game) if options.game else None
    if game:
        game.require_homing()
    report = options.report and import_extra(f"{_PACKAGE}.output.report", "analysis")
    animation = options.animation and import_extra(f"{_PACKAGE}.output.animation", "analysis")
    replay = import_extra(f"{_PACKAGE}.pipeline", "bags")
    words = import_extra(f"{_PACKAGE}.output.text", "bags")

    warnings: list[str] = []
    warn = common.warner(warnings)
    flags = {player: getattr(options, f"{player}_topic") for player in PLAYERS}
    common.announce_compiling()
    found = replay.replay(
        options.bags, game, _settings(options), flags, options.start, warn, options.clock_offset
    )
    games = dict(enumerate(found, start=1))
    if options.only is not None:
        if options.only not in games:
            raise InputError(f"--only: the bag has {len(games)} games, numbered from 1")
        games = {options.only: games[options.only]}

    lines = [] if games else ["no games"]
    for number, entry in games.items():
        for miss in words.misses(number, entry.summary):
            warn(miss)
        lines.append(words.headline(number, entry.summary))
        lines += [f"  {label:<16}{text}" for label, text in words.findings(entry.summary).items()]
    if options.csv:
        rows = [{"game": number} | row for number, entry in games.items() for row in entry.rows()]
        header = list(dict.fromkeys(key for row in rows for key in row))
        common.write_csv(options.csv, header, ([row.get(k, "") for k in header] for row in rows))
    if report:
        title = " + ".join(bag.resolve().name for bag in options.bags)
        report.save_report(title, games, warnings, options.report)
    if animation and games:
        animation.save_animation(next(iter(games.values())).flown, options.animation)
    data = {"games": [entry.summary for entry in games.values()], "warnings": warnings}
    return common.Result(data, lines)


def _settings(options: argparse.Namespace) -> PlannerSettings:
    given: dict[str, Any] = parameters_in(options.profile, "planner") if options.profile else {}
    frames = {key: value for key, value in given.items() if key.endswith(("_origin", "_frame"))}
    return PlannerSettings(**frames, true_type=options.true_type)
