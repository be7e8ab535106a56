"""Read a rosbag or PX4's logs, and show what the drone gave away, how it flew, and the cost."""

import argparse
import math
from pathlib import Path
from typing import Any

from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Game
from lq_game_planner.settings.links import Px4LinkSettings
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.settings.profiles import profile_path, settings_in
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.vehicle.frames import PLAYERS

_PACKAGE = "lq_game_planner.analysis.replay"
_OF_THE_PLANNER = [
    "obstacle_margin",
    *(f"{player}_{key}" for player in PLAYERS for key in ("origin", "twist_frame")),
]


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
    bare = parser.add_argument_group("for logs, or a bag without the planner's record")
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
    settings, site = _settings(options), _site(options.profile, replay.Px4Site)
    found = replay.replay(
        options.bags, game, settings, flags, options.start, warn, options.clock_offset, site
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
    given = settings_in(options.profile, "planner", _OF_THE_PLANNER) if options.profile else {}
    return PlannerSettings(**given, true_type=options.true_type)


def _site(profile: str | None, kind: Any) -> Any:
    if not profile:
        return kind()
    names = ("field_origin", "drone_px4_namespace", "adversary_px4_namespace")
    given = settings_in(profile, "px4_link", names)
    empty: dict[str, Any] = {name: "" for name in names[1:] if name in given and not given[name]}
    link = Px4LinkSettings(**given | empty)  # A profile's empty text is read as nothing.

    def game() -> Game | None:
        if not (name := settings_in(profile, "planner", ["game"]).get("game")):
            return None
        beside = profile_path(profile).parent / str(name)
        return load_game(beside if beside.is_file() else str(name))

    return kind(link.field_origin, (link.drone_px4_namespace, link.adversary_px4_namespace), game)
