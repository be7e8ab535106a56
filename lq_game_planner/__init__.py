"""A planner for zero-sum linear-quadratic games in which only the drone knows its goal.

The names in ``__all__`` here, in ``lq_game_planner.differentiable`` and in
``lq_game_planner.analysis`` are the public Python interface. All else may change.
"""

from lq_game_planner.game.files import load_game
from lq_game_planner.game.forms import parse_game
from lq_game_planner.game.game import Game
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.solving import evaluate, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import GameError, InputError

__version__ = "0.1.0"

__all__ = [
    "Game",
    "GameError",
    "InputError",
    "Plan",
    "Status",
    "Tree",
    "evaluate",
    "load_game",
    "parse_game",
    "solve",
]
