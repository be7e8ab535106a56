"""A pilot that only watches: it re-plans along a flight that somebody else flew."""

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.controller import Phase
from lq_game_planner.flight.health import finished
from lq_game_planner.flight.ledger import Ledger
from lq_game_planner.flight.pilot import Pilot
from lq_game_planner.flight.schedule import Schedule
from lq_game_planner.strategy.strategist import Strategist


class ShadowPilot(Pilot):
    """Follows a planner's record, step for step and belief for belief.

    With no record to follow, it is started like any pilot and draws its own branches.
    """

    _is_following = False
    _waiting: record.Event | None = None  # a step whose odometry has yet to come

    def hear(self, text: str, now: float) -> None:
        self._guarded(lambda _: self._hear(record.decode(text), now), now)

    def _hear(self, event: record.Event | None, now: float) -> None:
        if event is None or event["event"] not in ("step", "end"):
            return
        if self._is_another_game(event, now):
            return
        self._follow_waiting(now)
        if event["event"] == "end":
            if self._is_following:
                self._publish("end", time=now, step=self.step, finished=False, cause="shadowed")
                self._halt(finished("the recorded game is over"), now)
            return
        self._waiting = event
        self._advance(now)

    def _follow_waiting(self, now: float) -> None:
        event, self._waiting = self._waiting, None
        if event is None or self.vehicle.fault(now):
            return
        step, start = event["step"], event["start_time"]
        if not self._is_following or start != self._schedule.start:
            self._strategist = Strategist(self._solver, record.tree_in(event, self.game))
            self.ledger = Ledger(self.game)
            self._begin(start)
            self._is_following = True
        self._schedule = Schedule(start, self.game.time_step)
        plan = self._strategist.replan(step, self.vehicle.state(event["time"]))
        self._fly(self._strategist.follow(plan, np.array(event["belief"])), now)

    def _advance(self, now: float) -> None:
        self._is_following &= self.phase is Phase.PLAYING
        if self._waiting:
            stamps = zip(self.vehicle.tracks, self._waiting["stamps"], strict=True)
            if all(track.stamp >= stamp - 1e-6 for track, stamp in stamps):
                self._follow_waiting(now)
        if not self._is_following:
            super()._advance(now)
