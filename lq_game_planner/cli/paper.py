"""Reproduce the paper's results, with pictures."""

import argparse
from pathlib import Path

from lq_game_planner.cli import common
from lq_game_planner.cli.study import describe
from lq_game_planner.game.files import load_game, shipped_games
from lq_game_planner.solver.solving import evaluate, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError, import_extra

_PICTURES = ("hexner.png", "landing.png", "resolving.png")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="where to save the pictures")
    parser.add_argument("--runs", type=common.natural, default=1600, help="for Table I")
    parser.add_argument("--seed", type=common.natural, default=0)
    parser.add_argument("--learned", type=Path, metavar="FILE", help="also fly this learned policy")
    common.add_overwrite(parser)


def run(options: argparse.Namespace) -> common.Result:
    from lq_game_planner.analysis import study
    from lq_game_planner.analysis.paper.baselines import hexner_solution

    comparisons = import_extra("lq_game_planner.analysis.paper.figures", "analysis")
    studies = import_extra("lq_game_planner.analysis.studies.figures", "analysis")
    if options.folder.exists() and not options.folder.is_dir():
        raise InputError(f"{options.folder}: is a file; give a folder")
    options.folder.mkdir(parents=True, exist_ok=True)
    pictures = [options.folder / name for name in _PICTURES]
    for picture in pictures:
        common.figures_for(picture, options.overwrite)
    hexner, landing = (load_game(shipped_games()[name]) for name in ("hexner", "drone_landing"))
    learned = common.learned_tree(options.learned, landing)
    common.prepare_solver()

    exact, reveal, paths = hexner_solution(hexner)
    data, lines = {}, []
    for game, picture, closed_form in zip((hexner, landing), pictures, (paths, None), strict=False):
        hidden, revealed = solve(game), evaluate(game, Tree.revealed(game.prior))
        comparisons.save_comparison(hidden, revealed, picture, closed_form)
        data[picture.stem] = {"value": hidden.value, "complete_information_value": revealed.value}
        lines.append(
            f"{picture.stem}: value {hidden.value:.6f}, with nothing hidden {revealed.value:.6f}"
        )
    data["hexner"] |= {"closed_form_value": exact, "reveal_time": reveal * hexner.time_step}
    lines.insert(1, f"  closed form {exact:.6f}, revealing at {reveal * hexner.time_step:g} s")

    with common.progress_bar(options.runs, "run") as bar:
        result = study(
            landing, options.runs, seed=options.seed, learned=learned, progress=bar.update
        )
    studies.save_study(result, pictures[2])
    data["table_1"] = result.summary()
    lines += ["", f"Table I, {options.runs} runs", *describe(data["table_1"])]
    lines.append("the paper reports     -0.1051 ± 0.3656, 95% interval -0.1232 to -0.0877; 71.5 ms")
    return common.Result(data, [*lines, "", f"pictures: {', '.join(map(str, pictures))}"])
