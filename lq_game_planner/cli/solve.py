"""Solve a game, and show its value and its belief tree."""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.assessment.envelope import envelope_of
from lq_game_planner.assessment.hiding import futility_of_hiding
from lq_game_planner.assessment.landing import ending_at, endings_of, zones_of
from lq_game_planner.assessment.outcome import CERTAIN, given_away_at, outcome_at
from lq_game_planner.assessment.preflight import flown_game, live_prior, plan_warnings
from lq_game_planner.assessment.race import capture_chance
from lq_game_planner.certificate.bound import lower_bound, require_certifiable
from lq_game_planner.cli import common
from lq_game_planner.cli.race import race_lines, race_of
from lq_game_planner.cli.table import aligned
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Floats
from lq_game_planner.settings.profiles import LIMITS, vehicles_in
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import SOLVERS, make_solver, revealing, solve
from lq_game_planner.solver.worker import watched
from lq_game_planner.support.errors import InputError
from lq_game_planner.support.text import printable

_MAX_LISTED = 20
_MAX_NAMED = 3  # zones or hints in one cell
_LEAST_HINT = 0.005  # of probability, in one step


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("--solver", choices=SOLVERS, default="fast", help="jax is the paper's")
    parser.add_argument("--deadline", type=float, metavar="SECONDS", help="stop searching by then")
    parser.add_argument("--seed", type=common.natural, default=0, help="of the search")
    parser.add_argument("--certify", action="store_true", help="prove how near the best it is")
    parser.add_argument(
        "--profile", help="plan as it will be flown: a parameter file, or a shipped profile's name"
    )
    for name in LIMITS[:3]:
        parser.add_argument("--" + name.replace("_", "-"), type=float, help="warn of this limit")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the plan")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    return watched(lambda: _solve(options))


def _solve(options: argparse.Namespace) -> common.Result:
    game = written = load_game(options.game)
    figures = common.figures_for(options.picture, options.overwrite)
    given = {name: value for name in LIMITS[:3] if (value := getattr(options, name)) is not None}
    profiles = vehicles_in(options.profile, given)
    if given or options.profile:
        game.require_homing()
    if options.deadline is not None and not options.deadline >= 0:
        raise InputError(f"--deadline: expected seconds, not negative, found {options.deadline}")
    make_solver(game, options.solver)  # It may refuse the game, which should not take a compile.
    if options.certify:
        require_certifiable(game)
    common.prepare_solver(game)
    if options.profile:
        game = flown_game(written, profiles[0])
        if profiles[0].prior:
            game = replace(game, prior=live_prior(written, profiles[0]))
    if options.solver == "jax":
        solve(game, solver="jax", deadline=0)
    plan = solve(game, solver=options.solver, deadline=options.deadline, seed=options.seed)
    plan.require_valid()

    revealed = revealing(game, 0, game.state.copy(), game.prior.copy()).require_valid()
    data: dict[str, Any] = {
        "value": plan.value,
        "status": plan.status.value,
        "solve_ms": plan.solve_ms,
        "steps": game.steps,
        "time_step": game.time_step,
        "complete_information_value": revealed.value,
        "worth_of_hiding": revealed.value - plan.value,
        "why_hiding_is_futile": None if _is_void(plan) else futility_of_hiding(plan, revealed),
        "violations": [violation._asdict() for violation in plan.violations],
        "types": game.type_names,
        "paths": _paths(plan),
    }
    lines = [
        f"{game.name}: a plan for {max(plan.ends) * game.time_step:g} s, and how each path ends",
        *path_table(plan),
        f"value {plan.value:.6f}, the drone's expected cost "
        f"({plan.status} in {plan.solve_ms:.2f} ms)",
    ]
    verdict = _verdict(plan, data)
    if game.homing is not None:
        heights = [vehicle.altitude for vehicle in profiles] if options.profile else None
        envelope = envelope_of(plan, heights)
        lines.insert(-1, str(envelope))
        if game.homing.has_default_steps:
            chosen = f"{game.steps} steps of {game.time_step:g} s"
            lines.insert(-2, f"{chosen}, chosen to reach every zone with room to spare")
        if margin := game.limits.field.margin.size:
            data["value_with_margin"] = plan.value
            verdict.append(f"all of this is with the profile's obstacle_margin of {margin:g} m")
        warnings = plan_warnings(plan, profiles, written, has_altitudes=bool(options.profile))
        data |= envelope._asdict() | {"warnings": warnings}
        for warning in data["warnings"]:
            common.say(f"warning: {warning}")
    if (chance := capture_chance(plan)) is not None:
        data["capture_chance"] = chance
    if game.limits.landing and not _is_void(plan):
        data |= race_of(plan, profiles[0], options.deadline)
        lines = race_lines(game.name, data) + lines
    elif chance is not None:
        verdict.append(f"chance of capture {chance:.1%} at the most")
    if options.certify:
        bound = lower_bound(game)
        data["lower_bound"] = bound if math.isfinite(bound) else None
        verdict.append(_gap(plan.value, bound))
    if figures:
        figures.save_plan(plan, options.picture)
    return common.Result(data, lines + verdict)


def _is_void(plan: Plan) -> bool:
    """A start that is too fast is soon mended, but a crash makes every cost meaningless."""
    return any(not violation.limit.endswith("max_speed") for violation in plan.violations)


def _verdict(plan: Plan, data: dict[str, Any]) -> list[str]:
    lines = [f"with nothing hidden {data['complete_information_value']:.6f}"]
    if not _is_void(plan):
        lines[0] += f", so hiding is worth {round(data['worth_of_hiding'], 6) + 0.0:.6f}"
    if why := data["why_hiding_is_futile"]:
        lines.append(f"hiding is worth next to nothing here: {why}")
    if violations := plan.violations:
        void = ", so these values promise nothing" * _is_void(plan)
        lines.append(f"the plan breaks {', '.join(map(str, violations))}{void}")
    return lines


def _gap(value: float, bound: float) -> str:
    """Both numbers are rounded the way that keeps them true."""
    if not math.isfinite(bound):
        return "no lower bound was found: against each adversary tried, some type gains without end"
    least, gap = math.floor(bound * 1e6) / 1e6, max(1, math.ceil((value - bound) * 1e6)) / 1e6
    return f"proven lower bound {least:.6f}, so no plan is better by more than {gap:.6f}"


def _paths(plan: Plan) -> list[dict[str, Any]]:
    drone, paths = plan.game.B1.shape[1], list[dict[str, Any]]()
    for path, both in zip(plan.paths, plan.trajectories().controls, strict=True):
        ours, theirs = np.split(both[: len(path.branches)], [drone], axis=1)
        paths.append(
            path._asdict() | {"controls": ours.tolist(), "adversary_controls": theirs.tolist()}
        )
    for entry, endings in zip(paths, endings_of(plan) if plan.game.homing else (), strict=False):
        entry["endings"] = [ending._asdict() for ending in endings]
    return paths


def path_table(plan: Plan) -> list[str]:
    """The likeliest paths first. A path that several zones share is measured from its first."""
    game, weights = plan.game, plan.tree.mass.sum(axis=1)
    paths = plan.trajectories()
    times = np.arange(plan.step, game.steps, dtype=np.float64) * game.time_step
    rows = [["chance", "zone" if game.homing else "type", "given away"]]
    if game.homing:
        rows[0] += ["drone to zone", "its speed", "adversary to zone", "apart"]
    order = np.lexsort((plan.tree.mass.argmax(axis=1), -weights.round(3)))
    for leaf in order[:_MAX_LISTED]:
        kinds = zones_of(plan, leaf)
        names = _few([printable(game.type_names[kind]) for kind in kinds], " or ")
        row = [f"{weights[leaf]:6.1%}", names, _when(plan, times, paths.beliefs[leaf], kinds[0])]
        if game.homing:
            ending = ending_at(game, kinds[0], paths.states[leaf, -1])
            outcome = outcome_at(game, kinds[0], paths.states[leaf, -1], None)
            row += [f"{ending.distance:.2f} m", f"{ending.speed:.2f} m/s"]
            row += [f"{outcome.adversary_distance:.2f} m", f"{outcome.separation:.2f} m"]
        rows.append(row)
    rest = len(order) - _MAX_LISTED
    return aligned(rows) + [f"  and {rest} less likely paths; --json has them all"] * (rest > 0)


def _when(plan: Plan, times: Floats, beliefs: Floats, kind: int) -> str:
    if plan.belief[kind] >= CERTAIN and beliefs[:, kind].min() >= CERTAIN:
        return "known before"
    moment = given_away_at(times, beliefs[:, kind])
    change = np.abs(np.diff(np.vstack([plan.belief, beliefs]), axis=0)).max(axis=1)
    hints = [f"{t:g} s" for t in times[change > _LEAST_HINT] if moment is None or t < moment - 1e-8]
    text = "never" if moment is None else f"at {moment:g} s"
    return f"{text} (hinted at {_few(hints, ', ')})" if hints else text


def _few(items: list[str], joint: str) -> str:
    if len(items) > _MAX_NAMED:
        items = [*items[: _MAX_NAMED - 1], f"{len(items) - _MAX_NAMED + 1} more"]
    return joint.join(items)
