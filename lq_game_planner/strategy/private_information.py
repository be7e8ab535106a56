"""The drone's type and its random draws: all that the adversary must not learn."""

from collections.abc import Callable
from functools import partial

import numpy as np

from lq_game_planner.game.fields import adds_up
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.replanner import Decision, draw, drawn_from, secret_draws
from lq_game_planner.support.errors import GameError, InputError


def find_type(game: Game, name: str) -> int:
    """A type by name, also after a YAML parser has read ``no`` as False or ``1.50`` as 1.5."""
    if name not in game.type_names:
        for index, candidate in enumerate(game.type_names):
            if name in _as_yaml_would_read(candidate):
                return index
    try:
        return game.type_index(name)
    except GameError as error:
        raise InputError(f"true_type: {error}") from None


def _as_yaml_would_read(name: str) -> list[str]:
    if name.lower() in ("y", "yes", "on", "true"):
        return ["True"]
    if name.lower() in ("n", "no", "off", "false"):
        return ["False"]
    try:
        return [str(float(name)), f"{float(name):.0f}"][: 1 + float(name).is_integer()]
    except ValueError:
        return []


class PrivateInformation:
    def __init__(self, game: Game, settings: PlannerSettings) -> None:
        self._game, self._seed = game, settings.seed
        self._reseed()
        self.true_type = 0
        self.reconfigure(settings)

    def reconfigure(self, settings: PlannerSettings) -> None:
        """Raises ``InputError``, and changes nothing, if the settings do not fit the game."""
        prior = np.array(settings.prior or self._game.prior)
        if len(prior) != len(self._game.prior) or not adds_up(prior):
            raise InputError(
                f"prior: expected {len(self._game.prior)} numbers from 0 to 1 that add up to 1, "
                f"found {prior.tolist()}"
            )
        named = find_type(self._game, settings.true_type) if settings.true_type else None
        if named is not None and prior[named] == 0:
            raise InputError("true_type: its prior is 0, so no plan covers it; expected above 0")
        self.prior: Floats = prior / prior.sum()
        self._named = named
        if settings.seed != self._seed:
            self._seed = settings.seed
            self._reseed()

    def name(self, kind: int | None) -> None:
        """For the games to come, if its prior allows."""
        self._named = kind if kind is None or self.prior[kind] else self._named

    def may_fly(self, belief: Floats) -> bool:
        return self._named is None or bool(belief[self._named])

    def draw_type(self, belief: Floats) -> None:
        """Fix the type for the next game. ``belief`` is the prior, less any pad that is blocked."""
        drawn = draw(belief.tolist(), self._uniform)
        self.use_draw()
        self.true_type = drawn if self._named is None else self._named

    def chooser(self) -> Callable[[Plan], Decision]:
        """For the next step, in any thread. A choice that is never flown uses up no draw."""
        return partial(drawn_from, true_type=self.true_type, uniform=self._uniform)

    def use_draw(self) -> None:
        self._uniform = self._random.random()

    def _reseed(self) -> None:
        self._random = secret_draws(self._seed, stream=0)
        self.use_draw()
