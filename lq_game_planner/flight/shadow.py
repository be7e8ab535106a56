"""Shadow mode: the drone's controller behind another planner's record, commanding nothing."""

from functools import partial

import numpy as np

from lq_game_planner.assessment.cost import CostMeter
from lq_game_planner.flight import record
from lq_game_planner.flight.drone import DroneController
from lq_game_planner.flight.solves import result_of
from lq_game_planner.flight.state_machine import Mode, Trigger, finished
from lq_game_planner.flight.worker import run_inline
from lq_game_planner.strategy.replanner import Replanner


class ShadowController(DroneController):
    """Follows a planner's record, step for step and belief for belief.

    With no record to follow, it is started like any drone and draws its own branches.
    """

    _waiting: record.Event | None = None  # a step whose odometry has yet to come

    _changed: float | None = -1.0  # the start of a game that it has given up

    def on_record(self, text: str, now: float) -> None:
        self._guarded(lambda _: self._on_event(record.decode(text), now), now)

    def _on_event(self, event: record.Event | None, now: float) -> None:
        if event and event["event"] == "change" and self.mode is Mode.SHADOWING:
            self._changed = event["start_time"]
            self.stop(
                "the recorded game was changed in flight, which a shadow does not follow", now
            )
        if (
            event is None
            or event["event"] not in ("step", "end")
            or event["start_time"] == self._changed
        ):
            return
        if self._is_another_game(event, now):
            return
        self._follow_waiting(now)
        if event["event"] == "end":
            if self.mode is Mode.SHADOWING:
                self._publish("end", time=now, step=self.step, finished=False, cause="shadowed")
                self._halt(Trigger.FINISH, finished("the recorded game is over"), now)
            return
        self._waiting = event
        self._advance(now)

    def _follow_waiting(self, now: float) -> None:
        event, self._waiting = self._waiting, None
        if event is None or self._fault(now):
            return
        step, start = event["step"], event["start_time"]
        if self.mode is not Mode.SHADOWING or start != self.schedule.start:
            self._replanner = Replanner(self._course.solver, record.tree_in(event, self.game))
            self.cost_meter = CostMeter(self.game)
            self._begin(Trigger.FOLLOW, start, now)
        # Inline, since a shadow must follow every step, and has no vehicle to stop.
        state = self.estimator.state(event["time"])
        plan = result_of(run_inline(partial(self._replanner.replan, step, state)))
        decision = self._replanner.follow(plan, np.array(event["belief"]))
        time = self.schedule.time_of(step)
        command = self.vehicle.accelerate(time, decision.branch.drone_control)
        self._send(command, now)
        self._record(decision, command, self._measured(event["time"]))

    def _advance(self, now: float) -> None:
        if self._waiting:
            stamps = zip(self.estimator.tracks, self._waiting["stamps"], strict=True)
            if all(track.stamp >= stamp - 1e-6 for track, stamp in stamps):
                self._follow_waiting(now)
        super()._advance(now)
