"""The drone's controller, with a user's strategy in place of the re-solve."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.informed import InformedController
from lq_game_planner.flight.state_machine import Trigger
from lq_game_planner.flight.user_strategy import FlownStrategy
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Floats
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.plan import Status
from lq_game_planner.strategy.policies import within_limits
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.strategy.user import announcer, checked_move, ends_game
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import DRONE


class UserDroneController(InformedController):
    """The opening search still runs, so a game that cannot land is refused as ever."""

    def __init__(
        self,
        solver: Solver,
        settings: PlannerSettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        runtime: Runtime = INLINE,
    ) -> None:
        self._strategy = FlownStrategy(settings.strategy, runtime.submit)
        super().__init__(solver, settings, warn, topics, runtime)
        self._random, self._has_arrived = secret_draws(settings.seed, stream=3), False

    def _divert(self, settings: PlannerSettings) -> None:
        raise InputError("a strategy is told its pad once, so nothing can change during its game")

    def _may_build_ways(self) -> bool:
        return True

    def _follow_changes(self, now: float) -> None:
        """There is no plan to change. The safety filter obeys a new map all the same."""

    def _prepare_first_step(self, now: float) -> None:
        """The game waits for the set-up, which may load a model."""
        self._law = self._strategy.begin(self.game, self._private.true_type, self._random)
        self._solves.submit(self._law, lambda _, now: self._wait_for_a_sample())

    def _begin(self, trigger: Trigger, start_time: float, now: float) -> None:
        self._announce, self._has_arrived = announcer(self.game), False
        super()._begin(trigger, start_time, now)

    def _play(self, step: int, time: float, now: float) -> None:
        state, measured = self.vehicle.planning_state(time), self._measured(time)
        moves: list[tuple[Floats, Floats]] = []

        def keep(move: tuple[Floats, Floats]) -> bool:
            moves.append(move)
            return True

        def fly(is_late: bool, now: float) -> None:
            if is_late:
                raise self._strategy.missed_deadline(step)
            self._fly_move(step, state, *moves[0], measured, now)

        check = partial(checked_move, game=self.game)
        work = partial(self._strategy.act, self._law, step, state, check)
        self._solves.submit_step(time, work, keep, fly, must_answer=True)

    def _fly_move(
        self,
        step: int,
        state: Floats,
        wish: Floats,
        belief: Floats,
        measured: record.Event,
        now: float,
    ) -> None:
        game, time = self.game, self.schedule.time_of(step)
        control = within_limits(game, DRONE, state, wish)
        command = self.vehicle.accelerate(time, control)
        self._send(command, now)
        self._departure.update()
        self._has_arrived |= ends_game(game, self._private.true_type, state, control)
        self.cost_meter.note_state(step, np.array(measured["state"]), measured["ages"])
        self._publish(
            "step",
            step=step,
            time=time,
            **measured,
            **record.tree_fields(self._announce(step, belief)),
            value=self.plan.value,
            status=Status.CONVERGED.value,
            solve_ms=0.0,
            branch=0,
            belief=belief.tolist(),
            control=control.tolist(),
            **record.command_fields(state, command),
        )
        self._count_step(step)

    def _has_landed(self, time: float) -> bool:
        return self._has_arrived and self._is_well_on_pad(time)
