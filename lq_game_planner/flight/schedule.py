"""When each step of a game is due, and the controller that keeps to that.

Step k belongs to the time start + k τ, whenever it is computed. It is computed as soon as the
odometry nearest to that time is in, so a command follows the sample that it answers at once.
Odometry that is slow, delayed or out of step is not waited for; it is extrapolated.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence

from lq_game_planner.flight.controller import BaseController
from lq_game_planner.flight.solves import countdown
from lq_game_planner.flight.state_machine import Health, Level, Mode, Phase, State, Trigger
from lq_game_planner.flight.worker import Runtime
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.vehicle.estimation.track import Track
from lq_game_planner.vehicle.vehicle import Vehicle

# All in time steps.
_MAX_TIMELY_DELAY = 0.25
_MAX_OFFSET = 0.1  # between a step's time and a sample that counts as its own
_MAX_WAIT = 0.4
_MAX_QUEUEING = 0.1
_ROUNDING = 1e-6  # s


def is_timely(track: Track, time_step: float) -> bool:
    return track.delay <= _MAX_TIMELY_DELAY * time_step


class FirstSample:
    """Waits for the next sample of ``own``, which starts a game's clock."""

    def __init__(self, own: Track, time_step: float) -> None:
        self._own, self._time_step = own, time_step
        self._last, self._may_have_queued = own.time, True

    def start_time(self, tracks: Sequence[Track], now: float) -> float | None:
        own = self._own
        if own.time <= self._last or any(track.is_in_doubt for track in tracks):
            return None
        if is_timely(own, self._time_step):
            return own.time
        # The first sample may have queued while the node was busy.
        time = None if self._may_have_queued else now
        self._last, self._may_have_queued = own.time, False
        return time


class Schedule:
    def __init__(self, start: float, time_step: float) -> None:
        self.start, self._time_step = start, time_step

    def time_of(self, step: int) -> float:
        return self.start + step * self._time_step

    def step_at(self, now: float) -> int:
        return int((now - self.start) / self._time_step + _MAX_OFFSET)

    def due_time(self, step: int, tracks: Sequence[Track]) -> float:
        """When to compute ``step``, unless more odometry comes first."""
        time, earliest = self.time_of(step), []
        for track in tracks:
            window = min(track.period / 2, _MAX_OFFSET * self._time_step)
            if track.time >= time - window:
                earliest.append(time - window)
            elif is_timely(track, self._time_step) and track.time + track.period <= time + window:
                return time + _MAX_WAIT * self._time_step
            else:
                earliest.append(time)
        return max(earliest) - _ROUNDING


class ScheduledController(BaseController):
    """A role that keeps the game's clock itself: the drone and the interceptor."""

    def __init__(
        self,
        game: Game,
        settings: VehicleSettings,
        vehicle: Vehicle,
        runtime: Runtime,
        initial: Mode = Mode.IDLE,
    ) -> None:
        super().__init__(game, settings, vehicle, runtime, initial)
        self.schedule = Schedule(0.0, game.time_step)
        self._first_sample = FirstSample(self.estimator.own, game.time_step)
        self._missed_deadlines = self._skipped_steps = 0

    def health(self, now: float) -> Health:
        health = super().health(now)
        if alarm := self._alarm(health):
            return Health(Level.WARN, health.state, f"{health.message}; {alarm}")
        is_late = self.phase is Phase.PLAYING and self.plan.status is Status.DEADLINE
        if is_late and health.level is Level.OK:
            return Health(Level.WARN, State.PLAYING, "playing, with a missed deadline")
        return health

    def counters(self) -> dict[str, object]:
        return super().counters() | {
            "missed_deadlines": self._missed_deadlines,
            "skipped_steps": self._skipped_steps,
        }

    @property
    @abstractmethod
    def plan(self) -> Plan:
        """The latest."""

    @abstractmethod
    def _play(self, step: int, time: float, now: float) -> None:
        """Submit the solve of one step, which belongs to ``time``. Its use counts the step."""

    @abstractmethod
    def _has_landed(self, time: float) -> bool:
        """Whether a game with a free landing time is over at ``time``, which is the next step's."""

    @abstractmethod
    def _finish(self, time: float, now: float) -> None:
        """The last step ended at ``time``."""

    def _alarm(self, health: Health) -> str:
        """What the role has to add to ``health`` as a warning."""
        return ""

    def _reset_counters(self) -> None:
        super()._reset_counters()
        self._missed_deadlines = self._skipped_steps = 0

    def _arm(self, now: float) -> None:
        if self.phase is not Phase.ARMED:
            self._fire(Trigger.ARM, now)
        self._wait_for_a_sample()

    def _wait_for_a_sample(self) -> None:
        self._first_sample = FirstSample(self.estimator.own, self.game.time_step)

    def _begin(self, trigger: Trigger, start_time: float, now: float) -> None:
        self._fire(trigger, now)
        self.schedule = Schedule(start_time, self.game.time_step)
        self.vehicle.tracker.begin_game(self.estimator.own.motion)

    def _advance(self, now: float) -> None:
        tracks = self.estimator.tracks
        if self.phase is Phase.ARMED and not self.is_preparing:
            start_time = self._first_sample.start_time(tracks, now)
            if start_time is not None:
                self._begin(Trigger.BEGIN, start_time, now)
        if self.mode is not Mode.PLAYING or self._solves.owes_a_command:
            return
        if now >= self.schedule.due_time(self.step, tracks):
            step = min(max(self.step, self.schedule.step_at(now)), self.game.steps)
            self._skipped_steps += step - self.step
            self.step = step
            if step == self.game.steps or self._has_landed(self.schedule.time_of(step)):
                self._finish(self.schedule.time_of(step), now)
                return
            self._play(step, self.schedule.time_of(step), now)
            self._solves.poll(now)
        self._due_time = self.schedule.due_time(self.step, tracks)

    def _is_behind(self) -> bool:
        most = _MAX_QUEUEING * self.game.time_step
        return any(track.queueing_delay > most for track in self.estimator.tracks)

    def _countdown(self, budget: float, time: float, now: float) -> Callable[[], float]:
        """``budget`` is in time steps, and runs from the step's ``time``, which may be ahead."""
        return countdown(budget * self.game.time_step - (now - time))

    def _count_step(self, step: int, is_late: bool = False) -> None:
        self.step = step + 1
        self._note_lateness(is_late)
        self._missed_deadlines += is_late or self.plan.status is Status.DEADLINE
