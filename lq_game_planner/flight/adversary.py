"""The adversary's controller. It follows the planner's public record, or else the bare belief."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from lq_game_planner.flight import record
from lq_game_planner.flight.controller import BaseController
from lq_game_planner.flight.solves import countdown
from lq_game_planner.flight.state_machine import READY, Level, Mode, Phase, Trigger, finished
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import AdversarySettings
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.policies import Policy, within_limits
from lq_game_planner.strategy.replanner import PUBLIC_SEED, secret_draws
from lq_game_planner.vehicle.frames import ADVERSARY
from lq_game_planner.vehicle.vehicle import Vehicle

Law = Callable[[int, Floats, Tree, int | None], Floats]  # as ``Policy.control``


def _within(event: record.Event, steps: int) -> record.Event:
    """With its tree cut to our steps, if a change in flight has given the drone more."""
    limits = ("forks", steps - 1), ("ends", steps)
    return event | {key: np.minimum(event[key], most) for key, most in limits if key in event}


class AdversaryController(BaseController):
    _must_answer = False  # A late policy is not flown on.

    def __init__(
        self,
        game: Game,
        settings: AdversarySettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        runtime: Runtime = INLINE,
    ) -> None:
        super().__init__(game, settings, Vehicle(game, settings, ADVERSARY, warn, topics), runtime)
        self.settings = settings
        self._solver = fast_solver(game)
        self._solver.prepare()
        self._random = secret_draws(settings.seed, stream=1)
        self._policy = self._new_policy(game.prior, np.random.default_rng(0))
        self._timeout = settings.odometry_timeout + 2 * game.time_step
        self._heard_at = self._start_time = -math.inf
        self._beliefs_heard = 0  # since ``_start_time``, from a planner without a record
        # The latest solve's. Only the worker may use ``_policy``.
        self._tree: Tree | None = None
        self._control = np.zeros(self.vehicle.axes)

    def on_record(self, text: str, now: float) -> None:
        """React to one of the planner's events."""
        self._guarded(lambda _: self._on_event(record.decode(text), now), now)

    def on_belief(self, belief: Sequence[float], now: float) -> None:
        """Play against a planner that publishes only its belief, once a step."""
        self._guarded(lambda _: self._on_belief(np.array(belief), now), now)

    def start(self, now: float) -> str | None:
        """Follow the planner again after a stop."""
        if not (fault := self._fault(now)) and self.phase is Phase.IDLE:
            if self.mode is not Mode.IDLE:
                self._fire(Trigger.RESUME, now)
            self._idle_health = READY
            if self._follows_a_pause(now):
                self._start_time = -math.inf  # Whatever comes next is a new game.
        return fault.message if fault else None

    def _new_policy(self, prior: Floats, random: np.random.Generator) -> Law:
        return Policy(self.game, self.settings.policy, prior, random).control

    def _stop_trigger(self, level: Level) -> Trigger:
        # After a fault it sits out the rest of this game; after a request, until it is started.
        return {Level.OK: Trigger.STOP, Level.WARN: Trigger.HOLD, Level.ERROR: Trigger.SIT_OUT}[
            level
        ]

    def _follows_a_pause(self, now: float) -> bool:
        """How a new game shows in messages that do not count its steps."""
        return now - self._heard_at > self._timeout

    def _may_join(self, is_new_game: bool, now: float) -> bool:
        self._heard_at = now
        if self.phase is not Phase.IDLE:
            return True
        is_free = self.mode is Mode.IDLE or (self.mode is Mode.SITTING_OUT and is_new_game)
        return is_free and self._fault(now) is None

    def _join(self, trigger: Trigger, now: float) -> None:
        if self.mode is Mode.SITTING_OUT:
            self._fire(Trigger.RESUME, now)
        self._fire(trigger, now)

    def _on_event(self, event: record.Event | None, now: float) -> None:
        if event is None or self._is_another_game(event, now):
            return
        kind = event["event"]
        if kind == "end":
            self._heard_at = -math.inf
            if self.phase is not Phase.IDLE:
                self._rest(finished("the game is over"), now)
        elif kind == "approach":
            may_join = self._may_join(self._follows_a_pause(now), now)
            if may_join and self.settings.approach and self.mode is not Mode.APPROACH:
                self._join(Trigger.APPROACH, now)
        elif kind == "step":
            if event["step"] >= self.game.steps:
                return  # The drone's game was made longer in flight, and ours is over.
            is_new_game = event["step"] == 0 or event["start_time"] != self._start_time
            self._start_time = event["start_time"]
            if not self._may_join(is_new_game, now):
                return
            tree = record.tree_in(_within(event, self.game.steps), self.game)
            time = event["time"] if abs(event["time"] - now) < self._timeout else now
            step = int(tree.forks[0])
            self._enter(step == 0, tree.mass.sum(axis=0), now)
            state, policy, branch = self.vehicle.planning_state(time), self._policy, event["branch"]
            self._answer(step, time, lambda: (policy(step, state, tree, branch), tree), now)

    def _on_belief(self, belief: Floats, now: float) -> None:
        step = self._step_of_belief(now)
        if not self._may_join(step == 0, now) or step >= self.game.steps:
            return
        belief = Tree.hidden(belief).checked(self.game).mass[0] / belief.sum()
        self._enter(step == 0, self.game.prior, now)
        state, policy, guess = self.vehicle.planning_state(now), self._policy, self._tree
        time_left = countdown(self.game.time_step / 2)

        def respond() -> tuple[Floats, Tree]:
            plan = self._solver.solve(step, state, belief, guess, time_left(), PUBLIC_SEED)
            return policy(step, state, plan.require_valid().tree, None), plan.tree

        self._answer(step, now, respond, now)

    def _step_of_belief(self, now: float) -> int:
        """A bare belief has no step, so they are counted, also while the adversary sits out."""
        elapsed = (now - self._start_time) / self.game.time_step
        # Before the game's time is up, a pause is a gap in it.
        is_over = self._follows_a_pause(now) and not 0 <= elapsed < self.game.steps
        if is_over or self._beliefs_heard >= self.game.steps:
            self._start_time, self._beliefs_heard, elapsed = now, 0, 0.0
        self._beliefs_heard += 1
        # The clock makes up for beliefs that were lost, with a step's allowance for late ones.
        return max(self._beliefs_heard - 1, round(min(elapsed, self.game.steps + 1)) - 1)

    def _enter(self, is_new_game: bool, prior: Floats, now: float) -> None:
        if self.phase is not Phase.PLAYING or is_new_game:
            if self.phase is not Phase.PLAYING:
                self._join(Trigger.BEGIN, now)
            self._solves.abandon()
            self.vehicle.tracker.begin_game(self.estimator.own.motion)
            self._reset_counters()
            self._policy = self._new_policy(prior, self._random)
            self._control, self._tree = np.zeros(self.vehicle.axes), None

    def _answer(
        self, step: int, time: float, respond: Callable[[], tuple[Floats, Tree]], now: float
    ) -> None:
        # The deadline runs from now, for the planner and the link have had their share of the step.
        # Simulated time may reach us after the record that it stamped.
        fly = partial(self._fly, time)
        self._solves.submit_step(max(now, time), respond, self._keep, fly, self._must_answer)
        self.step = step + 1
        is_last = self.step == self.game.steps
        self._due_time = time + 1.5 * self.game.time_step if is_last else math.inf
        self._solves.poll(now)

    def _keep(self, response: tuple[Floats, Tree]) -> bool:
        self._control, self._tree = response
        return True

    def _fly(self, time: float, is_late: bool, now: float) -> None:
        control = self._control
        if is_late:
            control = within_limits(
                self.game, ADVERSARY, self.vehicle.planning_state(time), control
            )
        self._note_lateness(is_late)
        self._send_with_noise(time, control, self._random, now)

    def _advance(self, now: float) -> None:
        if now >= self._due_time:
            self._rest(finished("the game is over"), now)
        elif self.phase is not Phase.IDLE and self._follows_a_pause(now):
            self.stop("the planner has gone silent", now, Level.ERROR)

    def _manoeuvre(self, now: float) -> None:
        self._send(self._approach.command(now), now)
