"""Write a game's field and its plan's paths as KML or GeoJSON, to check them on a map."""

import argparse
from pathlib import Path

from lq_game_planner.assessment.preflight import flown_game, live_prior
from lq_game_planner.cli import common
from lq_game_planner.game.files import load_game
from lq_game_planner.settings.links import LinkSettings, field_origin_of
from lq_game_planner.settings.profiles import settings_in, vehicles_in
from lq_game_planner.sites.export import as_geojson, as_kml, marks_of
from lq_game_planner.solver.solving import solve
from lq_game_planner.support.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("file", type=Path, metavar="FILE", help="the .kml or .geojson to write")
    parser.add_argument("--profile", help="plan with its margin, as the nodes will")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    common.require_writable(options.file, options.overwrite, (".kml", ".geojson", ".json"))
    common.refuse_overwriting_inputs([options.game, options.profile], options.file)
    game, (settings, _) = load_game(options.game), vehicles_in(options.profile, {})
    given = settings_in(options.profile, "planner", ["field_origin"]) if options.profile else {}
    origin = field_origin_of(LinkSettings(**given).field_origin, game.require_homing().field_origin)
    if not origin:
        raise InputError(
            f"{game.name}: origin: the key is missing, so the field has no place on a map; "
            "add 'origin: [latitude, longitude]'"
        )
    common.prepare_solver(game)
    prior = live_prior(game, settings) if settings.prior else None
    plan = solve(flown_game(game, settings), belief=prior).require_valid()
    marks = list(marks_of(game, plan))
    is_kml = options.file.suffix.lower() == ".kml"
    text = as_kml(marks, origin, Path(game.name).name) if is_kml else as_geojson(marks, origin)
    options.file.write_text(text + "\n", encoding="ascii")
    line = f"{options.file}: the field of {game.name}, and its plan's {len(plan.ends)} paths"
    return common.Result({"file": str(options.file), "features": len(marks)}, [line])
