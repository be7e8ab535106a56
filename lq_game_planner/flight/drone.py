"""The drone's controller, which re-solves the game at each step."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from copy import copy

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.informed import InformedController
from lq_game_planner.flight.preparation import PreparedStep, is_worth_preparing, predicted_state
from lq_game_planner.flight.solves import result_of
from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.game.game import Floats
from lq_game_planner.strategy.replanner import Decision
from lq_game_planner.vehicle.vehicle import Command


class DroneController(InformedController):
    _prepared: PreparedStep | None = None

    def _prepare_first_step(self, now: float) -> None:
        self._prepare(0, self.vehicle.foreseen_state(now), now)

    def _play(self, step: int, time: float, now: float) -> None:
        """The feedback stage, if the step was prepared: then no solve lies before the command."""
        parts, prepared, self._prepared = self.vehicle.planning_parts(time), self._prepared, None
        solve: Future[Decision] | Callable[[], Decision]
        if prepared and prepared.serves(self._replanner, step, parts):
            if step == 0:
                self.vehicle.tracker.place(time, *prepared.parts[:2])
            if (solve := prepared.solve).done():
                self._fly(result_of(solve), parts, None, now)
                self._solves.note_solved(time)
                return
        else:
            if prepared:
                prepared.solve.cancel()
            solve = self._re_solve(step, np.ravel(parts), now)
        # More odometry comes during a solve, so the record's state is taken before it.
        measured, solved = self._measured(time), list[Decision]()

        def keep(decision: Decision) -> bool:
            solved.append(decision)
            return self._replanner.adopt(decision.plan, self.step) or self.step == step

        def fly(is_late: bool, now: float) -> None:
            if is_late:
                plan = self._replanner.continued(self.plan, step, np.ravel(parts))
                self._fly(self._private.chooser()(plan), parts, measured, now, is_late)
            else:
                self._fly(solved[0], parts, measured, now)

        self._solves.submit_step(time, solve, keep, fly)

    def _re_solve(self, step: int, state: Floats, now: float) -> Callable[[], Decision]:
        time = self.schedule.time_of(step) if self.phase is Phase.PLAYING else now
        time_left = self._countdown(self.settings.solve_budget, time, now)
        # The worker gets a copy, since a late solve may still run when the next step is drawn.
        replanner, choose = copy(self._replanner), self._private.chooser()
        return lambda: choose(replanner.replan(step, state, time_left()))

    def _prepare(self, step: int, state: Floats | None, now: float) -> None:
        if state is not None and self.vehicle.is_commanded and is_worth_preparing(self.plan.game):
            solve = self._solves.prepare(self._re_solve(step, state, now))
            parts = state.reshape(4, -1).tolist()
            self._prepared = PreparedStep(self._replanner, step, parts, solve)

    def _fly(
        self,
        decision: Decision,
        parts: Sequence[Sequence[float]],
        measured: record.Event | None,
        now: float,
        is_late: bool = False,
    ) -> None:
        """The command comes first, and the next step's preparation last."""
        plan, time = decision.plan, self.schedule.time_of(decision.plan.step)
        command = self.vehicle.accelerate(time, decision.branch.drone_control)
        self._send(command, now)
        self._replanner.take(decision)
        self._private.use_draw()
        self._record(decision, command, measured or self._measured(time), is_late)
        if not is_late and self.step < self.game.steps:
            then, response = self.schedule.time_of(self.step), decision.branch.adversary_control
            state = predicted_state(plan, np.ravel(parts), response, self.vehicle.tracker, then)
            self._prepare(self.step, state, now)

    def _record(
        self, decision: Decision, command: Command, measured: record.Event, is_late: bool = False
    ) -> None:
        self._plan = plan = decision.plan
        if plan.step == 0:
            self._opening = plan
        self._departure.update()
        self.cost_meter.note_state(plan.step, np.array(measured["state"]), measured["ages"])
        self._publish(
            "step",
            step=plan.step,
            time=self.schedule.time_of(plan.step),
            **measured,
            **record.plan_fields(plan),
            value=plan.value,
            status=plan.status.value,
            solve_ms=plan.solve_ms,
            branch=decision.choice,
            belief=decision.branch.belief.tolist(),
            control=decision.branch.drone_control.tolist(),
            **self.cost_meter.note_response(decision.branch.adversary_control),
            **record.command_fields(plan.state, command),
            **({"late": True} if is_late else {}),
            **({"adversary_left": self._departure.cause} if self._departure.cause else {}),
        )
        self._count_step(plan.step, is_late)

    def _has_landed(self, time: float) -> bool:
        """A drone that lags behind its plan plays on, for as long as the game has steps."""
        if self._course.diverted_to is not None:
            return False
        if not (self.step and self._replanner.inherited.lands_after(self.step - 1)):
            return False
        return self._is_well_on_pad(time)
