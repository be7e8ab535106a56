"""The adversary's controller for the policy intercept. It hears odometry, and when games begin."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from lq_game_planner.assessment.landing import ending_at
from lq_game_planner.assessment.outcome import CERTAIN
from lq_game_planner.flight.schedule import ScheduledController
from lq_game_planner.flight.solves import countdown
from lq_game_planner.flight.start_detection import DetectedStart, StartDetector
from lq_game_planner.flight.state_machine import (
    READY,
    Level,
    Mode,
    Phase,
    Trigger,
    finished,
)
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.policies import within_limits
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.vehicle.estimation.airborne import TakeOffDetector
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE
from lq_game_planner.vehicle.vehicle import Vehicle

_APPROACH_RADIUS = 0.15  # m; from further off, the drone's next move may still be its approach
_LANDED_FOR = 0.5  # s
_ON_STATION = 0.5  # m from its own start
_SPEED_PER_WANDER = 4.0
_MAX_START_AGE = 1.0  # s; a start that is further from now was told by another clock, or too late
_WELL_UNDER_WAY = 0.7  # of a step
_MOST_MISSED_STEPS = 6  # that are read on joining, since the first command waits for them


class InterceptorController(ScheduledController):
    def __init__(
        self,
        game: Game,
        settings: AdversarySettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        runtime: Runtime = INLINE,
    ) -> None:
        super().__init__(game, settings, Vehicle(game, settings, ADVERSARY, warn, topics), runtime)
        self.settings, self.interceptor = settings, Interceptor(game)
        self._warm_up()
        radius = min(settings.start_radius, _APPROACH_RADIUS if settings.approach else math.inf)
        branches = self.plan.branches
        openings = np.array([branch.drone_control for branch in branches])
        self._detector = StartDetector(
            game, radius, settings.start_speed, not settings.approach, openings
        )
        self._told_start: float | None = None
        self._radius, self._warn = radius, warn
        self._take_off = TakeOffDetector(self.estimator.other)
        self._random = secret_draws(settings.seed, stream=1)
        self._joined_at, self._is_held_by_planner = 0, False
        self._first_control = branches[0].adversary_control
        # The latest solve's. Only the worker may use ``interceptor`` in a game.
        self._control, self._belief = self._first_control, game.prior

    @property
    def plan(self) -> Plan:
        return self.interceptor.plan

    def start(self, now: float) -> str | None:
        """Begin a game, or the approach if one is due. Returns the reason if that cannot be."""
        self._watch_clock(now)
        if self.phase in (Phase.ARMED, Phase.PLAYING):
            return f"a game is under way ({self.phase.value})"
        if fault := self._fault(now):
            return fault.message
        self._is_held_by_planner = False
        if self.mode is Mode.HELD:
            self._fire(Trigger.RESUME, now)
        if self._is_on_station():
            self._arm(now)
        elif self.mode is Mode.IDLE:
            self._fire(Trigger.APPROACH, now)
        return None

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        self._detector.forget(has_rested=False)
        self._is_held_by_planner, self._told_start = False, None
        super().stop(cause, now, level)

    def on_game_start(self, time: float) -> None:
        """The planner's step 0 belongs to ``time``. The next tick joins that game, if it may."""
        if self.settings.self_start:
            self._told_start = time

    def on_planner_stop(self, is_stopped: bool, now: float) -> None:
        """Hold still while the planner is stopped. That ends no hold of the interceptor's own."""
        if is_stopped and self.mode is not Mode.HELD:
            self.stop("the planner has stopped", now)
            self._is_held_by_planner = True
        elif not is_stopped and self._is_held_by_planner:
            self._is_held_by_planner, self._idle_health = False, READY
            self._fire(Trigger.RESUME, now)

    def _stop_trigger(self, level: Level) -> Trigger:
        # It cannot tell when the game that it left is over, so it waits to be started.
        return Trigger.STOP if level is Level.OK else Trigger.HOLD

    def _role_counters(self) -> dict[str, object]:
        watch = "poised" if self._detector.is_poised else "watching"
        return {
            "self_start": watch if self._is_watching() else "off",
            "guarantee": f"{self.interceptor.guarantee:.6g}",
            "joined_at_step": self._joined_at,
        }

    def _warm_up(self) -> None:
        """Load all that a game will call, which would otherwise hold up its first steps."""
        for step in range(min(2, self.game.steps)):
            self.interceptor.act(self.game.state + 1e-3, step=step, deadline=0.0)
        self.interceptor.reset()

    def _is_watching(self) -> bool:
        return self.settings.self_start and self.mode in (Mode.IDLE, Mode.APPROACH)

    def _is_on_station(self) -> bool:
        distance = math.dist(self.estimator.own.motion.position, self.vehicle.starts[ADVERSARY])
        is_rising = self.mode is Mode.APPROACH and self._approach.is_taking_off
        return (distance < _ON_STATION and not is_rising) or not self.settings.approach

    def _advance(self, now: float) -> None:
        # It must have seen the drone at rest by the time that the planner starts again.
        if self._is_watching() or (self._is_held_by_planner and self.settings.self_start):
            self._watch(now)
        if self._told_start is not None:
            self._follow(self._told_start, now)
        if self.phase is Phase.PLAYING and self.estimator.other.in_control is False:
            self.stop("the drone left the game: drone/in_control is false", now, Level.ERROR)
        super()._advance(now)

    def _follow(self, time: float, now: float) -> None:
        """The planner's word outranks a start of our own, but never ends a hold."""
        is_playing, time_step = self.phase is Phase.PLAYING, self.game.time_step
        is_this_game = is_playing and abs(time - self.schedule.start) < time_step / 2
        if is_this_game or abs(now - time) > _MAX_START_AGE:
            self._told_start = None
            if self._is_watching() and not self._is_on_station():
                self._warn("a game began before the adversary was at its start, so it sits out")
        elif is_playing or self.phase is Phase.ARMED:
            self._fire(Trigger.STOP, now)
            self._join(DetectedStart(time, self.estimator.state(time)), now)
        elif self._is_watching() and self._is_on_station() and not self._fault(now):
            seen = self._detector.state_at(time)
            self._join(
                DetectedStart(time, self.estimator.state(time) if seen is None else seen), now
            )

    def _watch(self, now: float) -> None:
        drone, detector = self.estimator.tracks[DRONE], self._detector
        is_airborne = drone.checks is not None and self._take_off.is_airborne()
        if self._fault(now) or drone.in_control is False:
            detector.forget()
            return
        # Looser than the planner's own test, so that the drone is poised before it sets off.
        radius = self._radius + 1.5 * self.vehicle.arrivals[DRONE].leeway()
        detector.radius = min(radius, self.settings.start_radius)
        detector.speed = self.settings.start_speed + _SPEED_PER_WANDER * drone.wander
        state, velocity = self.estimator.state(drone.time), drone.unbiased_velocity
        state.reshape(4, -1)[1] = velocity[: self.vehicle.axes]
        start = detector.observe(drone.time, state, math.hypot(*velocity))
        if start and self._is_on_station() and self._is_watching():
            self._join(start, now)
        elif start:
            detector.forget(has_rested=False)
        # A planner waits at its start for us. A drone on the ground there calls nobody up.
        elif (
            detector.is_poised
            and self.settings.approach
            and self.mode is Mode.IDLE
            and (is_airborne or self._is_on_station())
        ):
            self._fire(Trigger.APPROACH, now)

    def _join(self, start: DetectedStart, now: float) -> None:
        time_step, steps = self.game.time_step, self.game.steps
        # A step that is well under way is left out, for its command would come too late.
        due = min(max(0, math.ceil((now - start.time) / time_step - _WELL_UNDER_WAY)), steps)
        # The prices are those of the state from which the drone set off.
        missed = {0: start.state} if due else {}
        for step in range(max(1, due - _MOST_MISSED_STEPS), due):
            if (seen := self._detector.state_at(start.time + step * time_step)) is not None:
                missed[step] = seen
        self._begin(Trigger.BEGIN, start.time, now)
        self.step = self._joined_at = due
        time_left = countdown(self.settings.solve_budget * time_step / 2)
        self._solves.submit(partial(self._catch_up, missed, time_left), lambda *_: None)

    def _catch_up(self, missed: Mapping[int, Floats], time_left: Callable[[], float]) -> None:
        """Its own standing still is in these states, and shifts the prices as any luck does."""
        for step, state in missed.items():
            if step == 0 or time_left() > 0:
                self.interceptor.act(state, step=step, deadline=0.0 if step else time_left() / 2)

    def _begin(self, trigger: Trigger, start_time: float, now: float) -> None:
        super()._begin(trigger, start_time, now)
        self._reset_counters()
        self._joined_at, self._on_pad_since = 0, math.inf
        self._control, self._belief = self._first_control, self.game.prior
        self._solves.submit(self.interceptor.reset, lambda *_: None)
        self._detector.forget(has_rested=False)

    def _play(self, step: int, time: float, now: float) -> None:
        state = self.vehicle.planning_state(time)
        time_left = self._countdown(self.settings.solve_budget, time, now)

        def fly(is_late: bool, now: float) -> None:
            control = self._control
            if is_late:
                control = within_limits(self.game, ADVERSARY, state, control)
            self._send_with_noise(time, control, self._random, now)
            reading = {"event": "reading", "step": step, "belief": self._belief.tolist()}
            self._output.events.append(reading)
            self._count_step(step, is_late)

        self._solves.submit_step(time, lambda: self._act(state, step, time_left()), self._keep, fly)

    def _act(self, state: Floats, step: int, deadline: float) -> tuple[Floats, Floats]:
        return self.interceptor.act(state, step=step, deadline=deadline), self.interceptor.belief

    def _keep(self, result: tuple[Floats, Floats]) -> bool:
        self._control, self._belief = result
        return True

    def _has_landed(self, time: float) -> bool:
        """Nobody tells it, so the drone must stay a while on the pad that it has given away."""
        kind, game = int(self._belief.argmax()), self.game
        if not (
            game.limits.is_time_free
            and self._belief[kind] >= CERTAIN
            and ending_at(game, kind, self.estimator.state(time)).is_landing
        ):
            self._on_pad_since = math.inf
        else:
            self._on_pad_since = min(self._on_pad_since, time)
        return time >= self._on_pad_since + _LANDED_FOR

    def _finish(self, time: float, now: float) -> None:
        self._rest(finished("the game is over"), now)

    def _manoeuvre(self, now: float) -> None:
        if self._approach.is_overdue(now) and not self._is_on_station():
            self.stop("the adversary did not reach its start", now, Level.ERROR)
        else:
            self._send(self._approach.command(now), now)
