"""Monte Carlo: re-solving each cycle against the offline plan, on the same noise and draws."""

import argparse
import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.cli import common
from lq_game_planner.cli.common import add_workers, check_workers, executor_of
from lq_game_planner.game.files import load_game
from lq_game_planner.game.game import Game
from lq_game_planner.solver.solving import make_solver
from lq_game_planner.support.errors import InputError

_RUNS, _SWEPT_RUNS, _BASELINE_RUNS = 1600, 100, 4
_DRONES = (
    ("re-solving", ""),
    ("offline", "offline_"),
    ("learned", "learned_"),
    ("dash", "dash_"),
    ("yours", "own_"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument(
        "--runs",
        type=common.natural,
        help=f"default: {_RUNS}, or {_SWEPT_RUNS} for each value of a sweep",
    )
    parser.add_argument("--seed", type=common.natural, default=0)
    parser.add_argument(
        "--adversary",
        type=common.adversary_name,
        default="best_response",
        help=common.ADVERSARY_HELP,
    )
    parser.add_argument("--drone", metavar="MODULE:FUNCTION", help="also fly your own drone")
    parser.add_argument("--learned", type=Path, metavar="FILE", help="also fly this learned policy")
    add_workers(parser)
    parser.add_argument("--baseline", action="store_true", help="also time the paper's re-solve")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each run")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the differences")
    parser.add_argument("--draw", type=common.natural, metavar="RUN", help="draw that run instead")
    parser.add_argument("--rollouts", type=Path, metavar="FILE", help="write every state as CSV")
    common.add_overwrite(parser)
    wrong = parser.add_argument_group("a model that is wrong")
    wrong.add_argument("--actual", metavar="GAME", help="the game that is really played")
    wrong.add_argument("--profile", help="fly with this profile's lag, limits and margin")
    wrong.add_argument("--wind", type=float, nargs=3, metavar=tuple("XYZ"), help="a push, in m/s²")
    wrong.add_argument(
        "--odometry-noise", type=float, nargs=2, metavar=("METRES", "SPEED"), help="its deviations"
    )
    wrong.add_argument(
        "--sweep", nargs="+", metavar=("KEY", "VALUE"), help="such as adversary.max_speed 2 3 4"
    )
    wrong.add_argument("--known", action="store_true", help="the drone plans for each value")


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.analysis import Conditions, study

    game, outputs = load_game(options.game), (options.csv, options.rollouts, options.picture)
    options.runs = (
        options.runs if options.runs is not None else _SWEPT_RUNS if options.sweep else _RUNS
    )
    for table in outputs[:2]:
        common.require_writable(table, options.overwrite)
    common.require_distinct(Path(options.game), options.learned, *outputs)
    common.refuse_overwriting_inputs((options.actual, options.profile), *outputs)
    figures = common.figures_for(options.picture, options.overwrite)
    check_workers(options.workers)
    if options.draw is not None and not (figures and options.draw < options.runs):
        raise InputError(f"--draw: expected --picture, and a run from 0 to {options.runs - 1}")
    flown = {key: getattr(options, key) for key in ("profile", "wind", "odometry_noise")}
    flown = {key: value for key, value in flown.items() if value is not None}
    shared = {
        "seed": options.seed,
        "adversary": options.adversary,
        "drone": options.drone,
        "actual": load_game(options.actual) if options.actual else None,
        "conditions": Conditions(**flown) if flown else None,
    }
    if options.sweep or options.known:
        return _sweep(game, options, shared)
    if options.baseline:
        make_solver(game, "jax")
    learned = common.learned_tree(options.learned, game)
    common.prepare_solver(game)

    with executor_of(options.workers) as executor, common.progress_bar(options.runs, "run") as bar:
        result = study(
            game,
            options.runs,
            learned=learned,
            keep_rollouts=options.draw is not None or bool(options.rollouts),
            executor=executor,
            progress=bar.update,
            **shared,
        )
    common.warn_of_violations(result.plan)
    data = result.summary()
    lines = [f"{game.name}: {options.runs} runs against {options.adversary}", *describe(data)]
    if options.baseline:
        common.say("compiling and timing the paper's re-solve")
        paper_ms = float(study(game, _BASELINE_RUNS, solver="jax").resolve_ms.mean())
        data |= {"baseline_ms": paper_ms, "speedup": paper_ms / data["resolve_ms"]["mean"]}
        lines.append(
            f"the paper's re-solve  mean {paper_ms:.1f} ms, {data['speedup']:.0f} times ours"
        )
    if options.csv:
        header = ["run", "true_type", *(f"{name}_cost" for name in result.costs), "mean_resolve_ms"]
        header += [f"{name}_landed" for name in result.landed]
        header += [f"{name}_captured" for name in result.captured]
        names = [game.type_names[kind] for kind in result.true_types]
        columns = (*result.costs.values(), np.nanmean(result.resolve_ms, axis=1))
        columns += tuple(
            flags.astype(int) for flags in (*result.landed.values(), *result.captured.values())
        )
        common.write_csv(
            options.csv, header, zip(range(options.runs), names, *columns, strict=True)
        )
    if options.rollouts:
        kept = ((n, *run) for n, runs in result.rollouts.items() for run in enumerate(runs))
        common.write_rollouts(options.rollouts, ("drone", "run"), kept)
    if figures:
        from lq_game_planner.analysis.studies.figures import save_rollouts, save_study

        if options.draw is None:
            save_study(result, options.picture)
        else:
            drawn = {name: runs[options.draw] for name, runs in result.rollouts.items()}
            save_rollouts(drawn, options.picture)
    return common.Result(data, lines)


def _sweep(game: Game, options: argparse.Namespace, shared: dict[str, Any]) -> common.Result:
    from lq_game_planner.analysis import sweep

    key, *words = options.sweep or [""]
    if not words:
        raise InputError("--sweep: expected a key and its values, such as adversary.max_speed 2 3")
    if options.learned or options.baseline or options.rollouts or options.draw is not None:
        raise InputError("--sweep: it does not go with --learned, --baseline, --rollouts or --draw")
    values, total = [*map(_value, words)], options.runs * len(words)
    common.prepare_solver(game)
    with executor_of(options.workers) as executor, common.progress_bar(total, "run") as bar:
        shared |= {"is_known": options.known, "executor": executor, "progress": bar.update}
        result = sweep(game, key, values, options.runs, **shared)
    if options.csv:
        rows = [dict(_flat(row)) for row in result.rows()]
        header = list(dict.fromkeys(name for row in rows for name in row))
        common.write_csv(options.csv, header, ([row.get(n) for n in header] for row in rows))
    if options.picture:
        result.save_picture(options.picture)
    lines = [
        f"{game.name}: {options.runs} runs of each against {options.adversary}, with 95% intervals",
        f"The drone {'plans for' if result.is_known else 'is not told'} the value.",
    ]
    return common.Result(result.summary(), [*lines, "", *str(result).splitlines()])


def _value(word: str) -> Any:
    with suppress(ValueError):
        return int(word) if word.lstrip("-").isdecimal() else float(word)
    try:
        return (
            json.loads(word) if word[:1] == "[" else {"true": True, "false": False}.get(word, word)
        )
    except (ValueError, RecursionError):
        raise InputError(f"--sweep: expected a list such as [1,2], found {word[:60]!r}") from None


def _flat(row: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in row.items():
        is_interval = key.endswith("_ci95")
        yield from (
            zip((f"{key}_low", f"{key}_high"), value, strict=True)
            if is_interval
            else [(key, value)]
        )


def describe(summary: dict[str, Any]) -> list[str]:
    lines = [f"promised value        {summary['value']:+.4f}"]
    for label, key in (
        ("cost, re-solving", "mean_cost"),
        ("cost, offline", "offline_mean_cost"),
        ("cost, learned", "learned_mean_cost"),
        ("cost, dash", "dash_mean_cost"),
        ("cost, your drone", "own_mean_cost"),
        ("re-solving − offline", "delta_cost"),
        ("re-solving − learned", "learned_delta_cost"),
        ("re-solving − dash", "dash_delta_cost"),
        ("re-solving − yours", "own_delta_cost"),
    ):
        if key in summary:
            low, high = summary[f"{key}_ci95"]
            spread = f"± {summary[f'{key}_std']:.4f}, 95% interval {low:+.4f} to {high:+.4f}"
            lines.append(f"{label:<22}{summary[key]:+.4f} {spread}")
    for title, key in (("ended on their pad", "landed_share"), ("collided", "collided_share")):
        shares = {label: summary[at + key] for label, at in _DRONES if at + key in summary}
        if shares and (key == "landed_share" or any(shares.values())):
            lines.append(f"{title:<22}" + ", ".join(f"{s:.1%} {n}" for n, s in shares.items()))
    if "capture_chance" in summary:
        lines.append(f"{'chance of capture':<22}{summary['capture_chance']:.1%} at the most")
    for label, prefix in _DRONES:
        if (key := f"{prefix}captured_share") in summary:
            low, high = summary[f"{key}_ci95"]
            share = f"{summary[key]:.1%}, 95% interval {low:.1%} to {high:.1%}"
            lines.append(f"{'captured, ' + label:<22}{share}")
    times = ", ".join(
        f"{key} {summary['resolve_ms'][key]:.3f} ms" for key in ("mean", "p50", "p99")
    )
    return [*lines, f"re-solve              {times}"]
