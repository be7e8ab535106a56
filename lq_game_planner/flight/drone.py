"""The drone's controller, which re-solves the game at each step."""

from collections.abc import Callable
from concurrent.futures import Future
from copy import copy

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.informed import InformedController
from lq_game_planner.flight.preparation import PreparedStep, is_worth_preparing, predicted_state
from lq_game_planner.flight.state_machine import Phase
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.replanner import Decision


class DroneController(InformedController):
    _prepared: PreparedStep | None = None

    def _prepare_first_step(self, now: float) -> None:
        if self.vehicle.is_commanded and is_worth_preparing(self.plan.game):
            self._prepare(0, self.vehicle.foreseen_state(now), now)

    def _play(self, step: int, time: float, now: float) -> None:
        """The feedback stage, if the step was prepared: then no solve lies before the command."""
        state, prepared, self._prepared = self.vehicle.planning_state(time), self._prepared, None
        if prepared and prepared.serves(self._replanner, step, state, self.vehicle.tracker, time):
            solve: Future[Plan] | Callable[[], Plan] = prepared.solve
        else:
            if prepared:
                prepared.solve.cancel()
            solve = self._re_solve(step, state, now)
        # More odometry comes during a solve, so the record's state is taken before it.
        is_ready, solved = isinstance(solve, Future) and solve.done(), list[Plan]()
        measured = None if is_ready else self._measured(time)

        def keep(plan: Plan) -> bool:
            solved.append(plan)
            return self._replanner.adopt(plan, self.step) or self.step == step

        def fly(is_late: bool, now: float) -> None:
            plan = self._replanner.continued(self.plan, step, state) if is_late else solved[0]
            decision = self._private.choose(self._replanner, plan)
            self._fly(decision, measured, now, is_late)
            if (
                not is_late
                and self.vehicle.is_commanded
                and is_worth_preparing(plan.game)
                and self.step < self.game.steps
            ):
                then, response = self.schedule.time_of(self.step), decision.branch.adversary_control
                self._prepare(
                    self.step,
                    predicted_state(plan, state, response, self.vehicle.tracker, then),
                    now,
                )

        self._solves.submit_step(time, solve, keep, fly)

    def _re_solve(self, step: int, state: Floats, now: float) -> Callable[[], Plan]:
        time = self.schedule.time_of(step) if self.phase is Phase.PLAYING else now
        time_left = self._countdown(self.settings.solve_budget, time, now)
        # The worker gets a copy, since a late solve may still run when the next step is drawn.
        replanner = copy(self._replanner)
        return lambda: replanner.replan(step, state, time_left())

    def _prepare(self, step: int, state: Floats | None, now: float) -> None:
        if state is not None:
            solve = self._solves.prepare(self._re_solve(step, state, now))
            self._prepared = PreparedStep(self._replanner, step, state, solve)

    def _fly(
        self, decision: Decision, measured: record.Event | None, now: float, is_late: bool = False
    ) -> None:
        self._plan = plan = decision.plan
        if plan.step == 0:
            self._opening = plan
        time = self.schedule.time_of(plan.step)
        command = self.vehicle.accelerate(time, decision.branch.drone_control)
        self._send(command, now)
        self._departure.update()
        measured = measured or self._measured(time)
        self.cost_meter.note_state(plan.step, np.array(measured["state"]), measured["ages"])
        self._publish(
            "step",
            step=plan.step,
            time=time,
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
