"""Monte Carlo: re-solving each cycle against the offline plan, on the same noise and draws."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from lq_game_planner.cli import common
from lq_game_planner.cli.common import add_workers, check_workers, executor_of
from lq_game_planner.game.files import load_game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.solving import make_solver

_BASELINE_RUNS = 4


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="GAME", help=common.GAME_HELP)
    parser.add_argument("--runs", type=common.natural, default=1600, help="default: %(default)s")
    parser.add_argument("--seed", type=common.natural, default=0)
    parser.add_argument("--adversary", choices=POLICIES, default="best_response")
    parser.add_argument("--learned", type=Path, metavar="FILE", help="also fly this learned policy")
    add_workers(parser)
    parser.add_argument("--baseline", action="store_true", help="also time the paper's re-solve")
    parser.add_argument("--csv", type=Path, metavar="FILE", help="write a row for each run")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="draw the differences")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.analysis import study

    game = load_game(options.game)
    common.require_writable(options.csv, options.overwrite)
    common.require_distinct(Path(options.game), options.learned, options.csv, options.picture)
    figures = common.figures_for(options.picture, options.overwrite)
    check_workers(options.workers)
    if options.baseline:
        make_solver(game, "jax")
    learned = common.learned_tree(options.learned, game)
    common.prepare_solver(game)

    with executor_of(options.workers) as executor, common.progress_bar(options.runs, "run") as bar:
        result = study(
            game,
            options.runs,
            seed=options.seed,
            adversary=options.adversary,
            learned=learned,
            executor=executor,
            progress=bar.update,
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
    if figures:
        from lq_game_planner.analysis.studies.figures import save_study

        save_study(result, options.picture)
    return common.Result(data, lines)


def describe(summary: dict[str, Any]) -> list[str]:
    lines = [f"promised value        {summary['value']:+.4f}"]
    for label, key in (
        ("cost, re-solving", "mean_cost"),
        ("cost, offline", "offline_mean_cost"),
        ("cost, learned", "learned_mean_cost"),
        ("cost, dash", "dash_mean_cost"),
        ("re-solving − offline", "delta_cost"),
        ("re-solving − learned", "learned_delta_cost"),
        ("re-solving − dash", "dash_delta_cost"),
    ):
        if key in summary:
            low, high = summary[f"{key}_ci95"]
            spread = f"± {summary[f'{key}_std']:.4f}, 95% interval {low:+.4f} to {high:+.4f}"
            lines.append(f"{label:<22}{summary[key]:+.4f} {spread}")
    shares = [
        f"{summary[key]:.1%} {label}"
        for label, key in (
            ("re-solving", "landed_share"),
            ("offline", "offline_landed_share"),
            ("learned", "learned_landed_share"),
            ("dash", "dash_landed_share"),
        )
        if key in summary
    ]
    if shares:
        lines.append(f"{'ended on their pad':<22}{', '.join(shares)}")
    if "capture_chance" in summary:
        lines.append(f"{'chance of capture':<22}{summary['capture_chance']:.1%} at the most")
    for label, prefix in (("re-solving", ""), ("offline", "offline_"), ("dash", "dash_")):
        if (key := f"{prefix}captured_share") in summary:
            low, high = summary[f"{key}_ci95"]
            share = f"{summary[key]:.1%}, 95% interval {low:.1%} to {high:.1%}"
            lines.append(f"{'captured, ' + label:<22}{share}")
    times = ", ".join(
        f"{key} {summary['resolve_ms'][key]:.3f} ms" for key in ("mean", "p50", "p99")
    )
    return [*lines, f"re-solve              {times}"]
