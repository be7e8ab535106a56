"""The plan with a free landing time beside the dash, on seeded fields."""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import Row
from lq_game_planner import Plan, solve
from lq_game_planner.assessment.race import capture_chance, pad_races
from lq_game_planner.solver.solving import dash

sys.path.append(str(Path(__file__).parent.parent / "test"))
from support.races import seeded_race

_FIELDS = 24


def measure() -> Iterator[Row]:
    for where, obstacles in (("open fields", 0), ("fields with a box and a wall", 2)):
        games = [seeded_race(seed, 2 + seed % 2, obstacles) for seed in range(_FIELDS)]
        ours, theirs = (np.array([_figures(fly(game)) for game in games]) for fly in (solve, dash))
        gains = (theirs[:, 0] - ours[:, 0]) / np.maximum(abs(theirs[:, 0]), 1)
        yield Row(
            f"plan against dash, {_FIELDS} {where}",
            f"the dash has the better value in {(gains < -1e-5).sum()}, and one worse by 1% in "
            f"{(gains > 0.01).sum()}; adversary {ours[:, 1].mean():.2f} m from the pad against "
            f"{theirs[:, 1].mean():.2f} m; chance of capture {ours[:, 2].mean():.0%} against "
            f"{theirs[:, 2].mean():.0%}",
            "the dash never better",
            bool((gains >= -1e-5).all()),
        )


def _figures(plan: Plan) -> tuple[float, float, float | None]:
    distances = [race.adversary_distance for race in pad_races(plan)]
    return plan.value, float(plan.belief @ distances), capture_chance(plan)
