"""The adversary's controller for the policy intercept. It is told nothing but odometry."""

import math
from collections.abc import Callable, Mapping

from lq_game_planner.flight.controller import APPROACH_TIMEOUT, Controller
from lq_game_planner.flight.schedule import FirstSample, Schedule
from lq_game_planner.flight.start_detection import DetectedStart, StartDetector
from lq_game_planner.flight.state_machine import Health, Level, Phase, State, finished
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.solver.plan import Status
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.replanner import secret_draws
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE

_APPROACH_RADIUS = 0.15  # m; from further off, the drone's next move may still be its approach
_ON_STATION = 0.5  # m from its own start
_AIRBORNE = 0.5  # m


class InterceptorController(Controller):
    def __init__(
        self,
        game: Game,
        settings: AdversarySettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
    ) -> None:
        super().__init__(game, settings, ADVERSARY, warn, topics)
        self.settings, self.interceptor = settings, Interceptor(game)
        self._rehearse()
        self.schedule = Schedule(0.0, game.time_step)
        radius = min(settings.start_radius, _APPROACH_RADIUS if settings.approach else math.inf)
        self._departure = StartDetector(game, radius, settings.start_speed, not settings.approach)
        self._first_sample = FirstSample(self.vehicle.own, game.time_step)
        self._random = secret_draws(settings.seed, stream=1)
        self._budget = settings.solve_budget * game.time_step
        self._is_held = False
        self._missed_deadlines = self._skipped_steps = self._joined_at = 0

    def start(self, now: float) -> str | None:
        """Begin a game, or the approach if one is due. Returns the reason if that cannot be."""
        self._watch_clock(now)
        if self.phase in (Phase.ARMED, Phase.PLAYING):
            return f"a game is under way ({self.phase.value})"
        if fault := self.vehicle.fault(now):
            return fault.message
        self._is_held = False
        if self._is_on_station():
            self.phase = Phase.ARMED
            self._first_sample = FirstSample(self.vehicle.own, self.game.time_step)
        else:
            self._enter(Phase.APPROACH, now)
        return None

    def stop(self, cause: str, now: float, level: Level = Level.WARN) -> None:
        # It cannot tell when the game that it left is over, so it waits to be started.
        self._is_held |= level is not Level.OK
        self._departure.forget(has_rested=False)
        super().stop(cause, now, level)

    def health(self, now: float) -> Health:
        health = super().health(now)
        is_late = self.phase is Phase.PLAYING and self.interceptor.plan.status is Status.DEADLINE
        if is_late and health.level is Level.OK:
            return Health(Level.WARN, State.PLAYING, "playing, with a missed deadline")
        return health

    def counters(self) -> dict[str, object]:
        watch = "poised" if self._departure.is_poised else "watching"
        return super().counters() | {
            "self_start": watch if self._is_watching() else "off",
            "guarantee": f"{self.interceptor.guarantee:.6g}",
            "joined_at_step": self._joined_at,
            "missed_deadlines": self._missed_deadlines,
            "skipped_steps": self._skipped_steps,
        }

    def _rehearse(self) -> None:
        """Load all that a game will call, which would otherwise hold up its first steps."""
        for step in range(min(2, self.game.steps)):
            self.interceptor.act(self.game.state + 1e-3, step=step, deadline=0.0)
        self.interceptor.reset()

    def _is_watching(self) -> bool:
        is_free = self.phase in (Phase.IDLE, Phase.APPROACH)
        return is_free and self.settings.self_start and not self._is_held

    def _is_on_station(self) -> bool:
        distance = math.dist(self.vehicle.own.motion.position, self.vehicle.starts[ADVERSARY])
        return distance < _ON_STATION or not self.settings.approach

    def _advance(self, now: float) -> None:
        if self._is_watching():
            self._watch(now)
        elif self.phase is Phase.ARMED:
            time = self._first_sample.start_time(self.vehicle.tracks, now)
            if time is not None:
                self._begin(time, now)
        if self.phase is not Phase.PLAYING:
            return
        if now >= self.schedule.due_time(self.step, self.vehicle.tracks):
            step = min(max(self.step, self.schedule.step_at(now)), self.game.steps)
            self._skipped_steps += step - self.step
            if step == self.game.steps:
                self.step = step
                self._halt(finished("the game is over"), now)
                return
            self._fly(step, now)
        self.wake_time = self.schedule.due_time(self.step, self.vehicle.tracks)

    def _watch(self, now: float) -> None:
        drone, departure = self.vehicle.tracks[DRONE], self._departure
        if self.vehicle.fault(now):
            departure.forget()
            return
        speed = math.hypot(*drone.motion.velocity)
        onset = departure.observe(drone.time, self.vehicle.state(drone.time), speed)
        if onset and self._is_on_station():
            self._join(onset, now)
        elif onset:
            departure.forget(has_rested=False)
        elif departure.is_poised and self.settings.approach and self.phase is Phase.IDLE:
            # A planner waits at its start for us. A drone on the ground there calls nobody up.
            height = min(_AIRBORNE, self.vehicle.starts[DRONE][2] / 2)
            if drone.motion.position[2] > height:
                self._enter(Phase.APPROACH, now)

    def _join(self, onset: DetectedStart, now: float) -> None:
        self._begin(onset.time, now)
        # The prices are those of the state from which the drone set off.
        self.interceptor.act(onset.state, step=0, deadline=self._budget / 2)
        # A step that is well under way is left out, for its command would come too late.
        due = math.ceil((now - onset.time) / self.game.time_step - 0.5)
        self.step = self._joined_at = min(max(1, due), self.game.steps)

    def _begin(self, time: float, now: float) -> None:
        self._enter(Phase.PLAYING, now)
        self.schedule = Schedule(time, self.game.time_step)
        self.step = self._missed_deadlines = self._skipped_steps = self._joined_at = 0
        self.vehicle.hold_spare_axes()
        self.vehicle.interventions.clear()
        self.interceptor.reset()
        self._departure.forget(has_rested=False)

    def _fly(self, step: int, now: float) -> None:
        time, interceptor = self.schedule.time_of(step), self.interceptor
        control = interceptor.act(self.vehicle.state(time), step=step, deadline=self._budget)
        self._send_with_noise(time, control, self._random, now)
        self.step = step + 1
        self._missed_deadlines += interceptor.plan.status is Status.DEADLINE
        reading = {"event": "reading", "step": step, "belief": interceptor.belief.tolist()}
        self._output.events.append(reading)

    def _manoeuvre(self, now: float) -> None:
        if now - self._phase_start > APPROACH_TIMEOUT and not self._is_on_station():
            self.stop("the adversary did not reach its start", now, Level.ERROR)
        else:
            self._send(self.vehicle.seek(now, self.vehicle.starts[ADVERSARY]), now)
