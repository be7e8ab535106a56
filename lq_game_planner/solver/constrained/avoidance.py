"""The paths of an adversary that flies round the obstacles. No value rests on them."""

from dataclasses import replace

import numpy as np

from lq_game_planner.game.game import Game
from lq_game_planner.geometry.prism import in_space
from lq_game_planner.solver.constrained.grid import Grid
from lq_game_planner.solver.constrained.player import CLOSE, COLD, Accuracy, Player, PlayerModel
from lq_game_planner.solver.constrained.problem import CONTROL
from lq_game_planner.solver.constrained.routing import lay_along, routed
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.arrays import Floats

_SLACK, _WARM_SLACK = 3e3, 3e4  # times the tolerance
_NEW_BELIEF = 0.2  # A leaf that differs more from all that were known needs a way of its own.


def avoiding_route(grid: Grid, tree: Tree, last: Tree | None) -> Floats:
    """``last`` may carry the route that was found a step ago."""
    player = Player(grid.model.avoider, grid.state, grid.steps, grid.time_step)
    if (
        last is not None
        and len(last.routes) > 2
        and (tree.mass is last.mass or _is_alike(tree, last))
    ):
        route = last.routes[2].copy() if tree.mass is last.mass else tree.guided_by(last).routes[2]
        warm = Accuracy(_WARM_SLACK * grid.tolerance, CLOSE, slack=_SLACK)
        violation = grid.respond(tree, route, warm, player=player).violation
        if violation < grid.settings.upset / 2:  # Noise may put it too near to a wall to brake.
            return route
    seen = (tree.forks + grid.lag).clip(0, grid.steps - 1)
    seen[0] = 0
    route = routed(player, replace(tree, forks=seen), grid.ends_of(tree))
    tolerance = _SLACK * grid.tolerance
    cold = Accuracy(tolerance, COLD, 2 * grid.settings.rounds, 10 * tolerance, slack=_SLACK)
    grid.respond(tree, route, cold._replace(is_relaxed=True), player=player)
    grid.respond(tree, route, cold._replace(barrier=CLOSE), player=player)
    return route


class Detour:
    """The same for a policy that has no tree, and only a goal that moves."""

    def __init__(self, game: Game) -> None:
        self._game, self._model = game, PlayerModel(game, 1, game.limits.adversary_field)
        self._weights = self._model.final[:, :3].mean(axis=0)
        self._model.field.prepare()

    def control(self, step: int, state: Floats, goal: Floats) -> Floats:
        game, model = self._game, self._model
        steps, place = game.steps - step, in_space(goal) - model.origin
        player = Player(model, state - game.origin, steps, game.time_step)
        model.final = np.r_[self._weights, np.zeros(3), -self._weights * place, np.zeros(3)][None]
        route, tolerance = player.braking(1), 1e-5 * model.weights[1] * model.reach**2
        problem = np.zeros(1, np.int64), np.array([steps]), np.ones((1, 1))
        lay_along(player, route, 0, steps, model.way(player.start[:3], place), False)
        for is_relaxed in (True, False):
            player.solve(*problem, route, Accuracy(tolerance, COLD, 3, 10 * tolerance, is_relaxed))
        return np.array(route[0, 0, CONTROL : CONTROL + model.axes])


def _is_alike(tree: Tree, last: Tree) -> bool:
    new, old = (t.mass / (t.mass.sum(axis=1, keepdims=True) + 1e-300) for t in (tree, last))
    return bool(abs(new[:, None] - old).sum(axis=-1).min(axis=1).max() < _NEW_BELIEF)
