"""The drone's flight round a game: to the start before it, and down on to the pad after it."""

import math
from collections.abc import Callable

from lq_game_planner.flight.descent import PadDescent
from lq_game_planner.flight.result import GameResult
from lq_game_planner.flight.schedule import ScheduledController
from lq_game_planner.flight.state_machine import Health, Level, Phase, State, Trigger
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.vehicle.faults import Fault
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE

_LONG_APPROACH = 20.0  # s
_DWELL = 1.0  # s at the start, in which an adversary at the wrong height sees that and sets off
_UNDER_WAY = 0.4  # m/s


class SortieController(ScheduledController):
    settings: PlannerSettings
    _warn: Callable[[str], None]
    _result: GameResult  # of the latest game, once one has finished
    _descent: PadDescent
    _is_kept_waiting, _arrived_at = False, math.inf

    def start(self, now: float) -> str | None:
        """Begin a game. Returns the reason if that cannot be."""
        self._watch_clock(now)
        if self.phase is not Phase.IDLE:
            return f"a game is under way ({self.phase.value})"
        if fault := self._fault(now):
            return fault.message
        self._reset_counters()
        if self.settings.approach:
            self._arrived_at = math.inf
            self._fire(Trigger.APPROACH, now)
        else:
            self._guarded(self._arm, now)
        return self._idle_health.message if self.phase is Phase.IDLE else None

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        if self.phase is Phase.LANDING and self.estimator.own.airborne is False:
            self._descend(now)  # An autopilot may disarm as soon as it has landed.
            return
        self._publish_stop(cause, now)
        super().stop(cause, now, level)

    def health(self, now: float) -> Health:
        is_finished = self.phase is Phase.IDLE and self._idle_health.state is State.FINISHED
        if is_finished and self.vehicle.is_commanded and not self.estimator.own.fault(now):
            self._idle_health = self._result.seen_at(self.estimator.own.motion.position)
        return super().health(now)

    def _following_fault(self) -> Fault | None:
        may_stand = self.phase is Phase.LANDING and self._descent.may_stand
        return None if may_stand else super()._following_fault()

    def _come_down(self, result: GameResult, kind: int, now: float) -> None:
        """The game is over."""
        self._result = result
        if not self.settings.land:
            self._rest(result.health, now, result.place_to_hold)
            return
        if result.verdict.is_miss:  # The diagnostic goes on to the descent.
            self._warn(result.health.message)
        self._descent = PadDescent(self.game, self.settings, self.vehicle, kind, now)
        self._fire(Trigger.LAND, now)
        self._due_time = math.inf
        self._descend(now)

    def _hold_clear(self, cause: str, now: float) -> None:
        """Give up, but keep flying the vehicle, since nothing is wrong with it."""
        self._publish_stop(cause, now)
        self._rest(Health(Level.ERROR, State.STOPPED, f"stopped: {cause}"), now)

    def _manoeuvre(self, now: float) -> None:
        if self.phase is Phase.LANDING:
            self._descend(now)
        else:
            self._fly_to_start(now)

    def _fly_to_start(self, now: float) -> None:
        is_free = not (self._solves.is_busy or self._approach.is_taking_off)
        is_there = is_free and self.vehicle.is_at_start(DRONE)
        self._arrived_at = min(self._arrived_at, now if is_there else math.inf)
        is_late = now - self._machine.entered_at > _LONG_APPROACH and is_there
        is_coming = math.hypot(*self.estimator.other.unbiased_velocity) > _UNDER_WAY
        self._is_kept_waiting = (is_late or self._is_kept_waiting) and not is_coming
        if is_there and self.vehicle.is_at_start(ADVERSARY) and now >= self._arrived_at + _DWELL:
            self._is_kept_waiting = False
            self._send(self.vehicle.stop(now), now)
            self._arm(now)
        elif self._approach.is_overdue(now):
            self.stop("the drones did not both reach their starts", now, Level.ERROR)
        else:
            self._send(self._approach.command(now), now)
            self._publish("approach", time=now)

    def _descend(self, now: float) -> None:
        if command := self._descent.command(now):
            self._send(command, now)
            return
        position = self.estimator.own.motion.position
        verdict = self._result.touch_down(position)._asdict()
        fields = {"time": now, "position": position, "verdict": verdict}
        self._publish("landed", start_time=self.schedule.start, **fields)
        self._approach.forget_height()
        self.vehicle.brake.disarm()
        self._halt(Trigger.FINISH, self._result.health, now)

    def _publish_stop(self, cause: str, now: float) -> None:
        if self.phase is Phase.LANDING:
            self._publish("stop", start_time=self.schedule.start, time=now, cause=cause)
        elif self.phase is not Phase.IDLE:
            self._publish("end", time=now, step=self.step, finished=False, cause=cause)

    def _publish(self, kind: str, **fields: object) -> None:
        started = self.schedule.start if self.phase is Phase.PLAYING else None
        header = {"event": kind, "start_time": started, "arena": self._arena}
        self._output.events.append(header | fields)
