"""The adversary's controller, with a user's strategy as its policy."""

from collections.abc import Callable, Mapping
from concurrent.futures import Future
from functools import partial
from typing import Any

from numpy.random import Generator

from lq_game_planner.flight.adversary import AdversaryController, Law
from lq_game_planner.flight.state_machine import Health, Trigger
from lq_game_planner.flight.user_strategy import FlownStrategy
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.policies import within_limits
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.strategy.user import checked_answer
from lq_game_planner.vehicle.frames import ADVERSARY


class UserAdversaryController(AdversaryController):
    """The planner's record gives it only the steps. Each game's strategy is set up beforehand."""

    _must_answer = True

    def __init__(
        self,
        game: Game,
        settings: AdversarySettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        runtime: Runtime = INLINE,
    ) -> None:
        self._strategy = FlownStrategy(settings.policy, runtime.submit)
        self._set_up = partial(self._strategy.begin, game, secret_draws(settings.seed, stream=3))
        self._ahead: Future[Any] | None = None
        self._is_unused = True
        super().__init__(game, settings, warn, topics, runtime)

    def _new_policy(self, prior: Floats, random: Generator) -> Law:
        law, game = self._ahead or self._set_up(), self.game
        # The policy that is made at start-up never flies, so the first game takes it over.
        self._ahead, self._is_unused = law if self._is_unused else None, False

        def control(step: int, state: Floats, _: Tree, __: int | None) -> Floats:
            wish = self._strategy.act(law, step, state, partial(checked_answer, game=game))
            return within_limits(game, ADVERSARY, state, wish)

        return control

    def _fly(self, time: float, is_late: bool, now: float) -> None:
        if is_late:
            raise self._strategy.missed_deadline(self.step - 1)
        super()._fly(time, is_late, now)

    def _halt(self, trigger: Trigger, health: Health, now: float) -> None:
        super()._halt(trigger, health, now)
        self._ahead = self._ahead or self._set_up()
