"""A planner for zero-sum linear-quadratic games in which only the drone knows its goal.

The names in ``__all__`` here, in ``lq_game_planner.differentiable`` and in
``lq_game_planner.analysis`` are the public Python interface. All else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from lq_game_planner.support.errors import GameError, InputError

# `ros2 launch` imports this package under the system's Python, which has no numba.
_HOMES = {
    "Game": "game.game",
    "Interceptor": "strategy.interceptor",
    "Plan": "solver.plan",
    "Status": "solver.plan",
    "Tree": "solver.tree",
    "evaluate": "solver.solving",
    "load_game": "game.files",
    "lower_bound": "certificate.bound",
    "parse_game": "game.forms",
    "solve": "solver.solving",
}

if TYPE_CHECKING:
    from lq_game_planner.certificate.bound import lower_bound
    from lq_game_planner.game.files import load_game
    from lq_game_planner.game.forms import parse_game
    from lq_game_planner.game.game import Game
    from lq_game_planner.solver.plan import Plan, Status
    from lq_game_planner.solver.solving import evaluate, solve
    from lq_game_planner.solver.tree import Tree
    from lq_game_planner.strategy.interceptor import Interceptor
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "Game",
    "GameError",
    "InputError",
    "Interceptor",
    "Plan",
    "Status",
    "Tree",
    "evaluate",
    "load_game",
    "lower_bound",
    "parse_game",
    "solve",
]
