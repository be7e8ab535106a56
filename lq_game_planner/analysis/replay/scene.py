"""What moves in a flight's figure as time passes, for the report's slider and the animation."""

from typing import NamedTuple

import numpy as np

from lq_game_planner.drawing.arena import arena_points
from lq_game_planner.drawing.figures import FlightFigure, flight_figure
from lq_game_planner.drawing.tree import tree_heights
from lq_game_planner.flight.flown import Flown
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import FastSolver

_MAX_PLANNED_PATHS = 4
_MAX_PLANNED_POINTS = 14
_MAX_POINTS_AMONG_OBSTACLES = 30  # Longer chords would seem to cut through them.


class Scene(NamedTuple):
    drawing: FlightFigure
    tracks: Floats  # (players, samples, 2), in the arena's coordinates
    tree_heights: Floats  # (samples,): the place in the planned tree


def scene_of(flown: Flown) -> Scene:
    """The figure with its layout fixed, and the flown paths faint. Call it in the house style."""
    drawing = flight_figure(flown, with_cost=True)
    for path in drawing.paths:
        path.set(alpha=0.15, marker="")
    drawing.arena.set_autoscale_on(False)
    return Scene(drawing, arena_points(flown.times, flown.states), tree_heights(flown))


def planned_paths(flown: Flown, sample: int) -> Floats:
    """(paths, players, points, 2): the likeliest paths of the plan that one cycle made."""
    if sample >= len(flown.moves):
        return np.empty((0, 2, 0, 2))
    tree, branch = flown.moves[sample]
    plan = FastSolver(flown.game).evaluate(tree.below(branch, steps_taken=0), flown.states[sample])
    states = plan.trajectories().states[
        np.argsort(-plan.tree.mass.sum(axis=1))[:_MAX_PLANNED_PATHS]
    ]
    count = _MAX_POINTS_AMONG_OBSTACLES if flown.game.limits.prisms else _MAX_PLANNED_POINTS
    shown = np.unique(np.linspace(0, states.shape[1] - 1, count).astype(int))
    times = (plan.step + shown) * flown.game.time_step
    return np.array([arena_points(times, path[shown]) for path in states])
