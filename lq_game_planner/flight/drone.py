"""The drone's controller."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from functools import partial

import numpy as np

from lq_game_planner.assessment.collisions import collision_warnings
from lq_game_planner.assessment.cost import CostMeter
from lq_game_planner.assessment.flown import unbiased
from lq_game_planner.assessment.landing import is_well_on_pad
from lq_game_planner.assessment.preflight import planned_game
from lq_game_planner.assessment.verdict import PadVerdict, verdict_at_end, verdict_at_touchdown
from lq_game_planner.assessment.violations import ViolationMonitor
from lq_game_planner.flight import record
from lq_game_planner.flight.controller import APPROACH_TIMEOUT
from lq_game_planner.flight.descent import PadDescent
from lq_game_planner.flight.opening import opening_plan
from lq_game_planner.flight.schedule import ScheduledController
from lq_game_planner.flight.state_machine import Health, Level, Mode, Phase, State, Trigger
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import make_solver
from lq_game_planner.strategy.private_information import PrivateInformation
from lq_game_planner.strategy.replanner import PUBLIC_SEED, Decision, Replanner
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.estimation.departure import DepartureCheck
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE
from lq_game_planner.vehicle.vehicle import Vehicle

_LONG_APPROACH = 20.0  # s
_DWELL = 1.0  # s at the start, in which an adversary at the wrong height sees that and sets off
_MAX_CATCH_UP = 0.25  # s after the opening search


def _judged(message: str, verdict: PadVerdict) -> Health:
    level = Level.WARN if verdict.is_miss else Level.OK
    return Health(level, State.FINISHED, f"{message} {verdict}")


class DroneController(ScheduledController):
    def __init__(
        self,
        solver: Solver,
        settings: PlannerSettings,
        warn: Callable[[str], None],
        topics: Mapping[str, str],
        runtime: Runtime = INLINE,
    ) -> None:
        game: Game = solver.game
        vehicle = Vehicle(game, settings, DRONE, warn, topics, is_commanded=not settings.shadow)
        super().__init__(
            game, settings, vehicle, runtime, Mode.AUTOSTART if settings.autostart else Mode.IDLE
        )
        if (planned := planned_game(game, settings.obstacle_margin)) is not game:
            solver = make_solver(planned, settings.solver)
        self.settings, self._solver, self._topics = settings, solver, dict(topics)
        self._private = PrivateInformation(game, settings)
        solver.prepare()
        self._plan = self._nominal = solver.solve(
            0, np.array(game.state), self._private.prior, None, math.inf, PUBLIC_SEED
        ).require_valid()
        self._replanner = Replanner(solver, self.plan.tree)
        self.cost_meter = CostMeter(game)
        self._opening, self._summary = self._plan, ""  # of the latest game
        self._departure = DepartureCheck(game, self.estimator.other, ADVERSARY)
        self._descent = PadDescent(game.require_homing(), 0, settings.ground_level)
        self._is_kept_waiting, self._arrived_at, self._begin_by = False, math.inf, -math.inf
        # The node logs the first plan's violations with its other warnings.
        self._warn, self._monitor = warn, ViolationMonitor(game, lambda _: None)

    @property
    def plan(self) -> Plan:
        """The latest; until a game starts, that from the game file's start."""
        return self._plan

    def reconfigure(self, settings: PlannerSettings) -> None:
        """Take a new true type, prior or seed."""
        if self.phase is not Phase.IDLE:
            raise InputError("true_type, prior and seed cannot change during a game; stop it first")
        self._private.reconfigure(settings)
        self.settings = settings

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
        if self.phase is Phase.LANDING:
            self._publish("stop", start_time=self.schedule.start, time=now, cause=cause)
        elif self.phase is not Phase.IDLE:
            self._publish("end", time=now, step=self.step, finished=False, cause=cause)
        super().stop(cause, now, level)

    def _alarm(self, health: Health) -> str:
        # Checked here and not in the cycle, so that the command has already gone out.
        self._monitor.check(self.plan)
        is_its_game = self.phase in (Phase.PLAYING, Phase.LANDING) or health.state is State.FINISHED
        if self.phase is Phase.APPROACH and self._is_kept_waiting:
            return "the adversary has not come to its start; if it is held, call adversary/start"
        if self._departure.cause and is_its_game:
            return self._departure.cause
        is_ahead = health.state is State.READY or self.phase in (Phase.ARMED, Phase.PLAYING)
        return self._monitor.alarm if is_ahead else ""

    def _role_counters(self) -> dict[str, object]:
        self._monitor.check(self.plan)
        return {
            "violations": ", ".join(map(str, self._monitor.violations)) or "none",
            "value": f"{self.plan.value:.6g}",
            "solve_ms": f"{self.plan.solve_ms:.3f}",
        }

    def _arm(self, now: float) -> None:
        """Search afresh from where the drones are. An approach holds its station meanwhile."""
        if self.phase is Phase.IDLE:
            super()._arm(now)
        state, prior = self.estimator.state(now), self._private.prior
        search = partial(opening_plan, self._solver, self._nominal, state, prior)
        self._solves.submit(search, self._take_opening)
        self._solves.poll(now)

    def _take_opening(self, plan: Plan, now: float) -> None:
        self._plan, self._begin_by = plan, now + _MAX_CATCH_UP
        self._replanner = Replanner(self._solver, self.plan.tree)
        self._private.draw_type()
        self._warn_of_collisions()
        self._monitor = ViolationMonitor(self.game, self._warn)
        self.cost_meter = CostMeter(self.game)
        super()._arm(now)

    def _warn_of_collisions(self) -> None:
        """Only the odometry tells this node how high the adversary flies a 1D or 2D game."""
        settings = self.settings
        # With no limits, the vehicles are the paper's points, which may meet.
        if self.vehicle.axes < 3 and (settings.approach or settings.max_speed):
            heights = [track.motion.position[2] for track in self.estimator.tracks]
            for text in collision_warnings(self.plan, self.game, settings.min_separation, heights):
                self._warn(text)

    def _advance(self, now: float) -> None:
        if self.mode is Mode.AUTOSTART:
            self.start(now)
        # On a slow computer the opening search leaves a queue, which would make step 0 late.
        if self.phase is Phase.ARMED and now < self._begin_by and self._is_behind():
            super()._arm(now)
        super()._advance(now)

    def _begin(self, trigger: Trigger, start_time: float, now: float) -> None:
        super()._begin(trigger, start_time, now)
        self._departure = DepartureCheck(self.game, self.estimator.other, ADVERSARY)
        self._publish(
            "start",
            name=self.game.name,
            game=self.game.document,
            settings=record.public_settings(self.settings),
            topics=self._topics,
            **record.tree_fields(self._replanner.inherited),
        )

    def _play(self, step: int, time: float, now: float) -> None:
        self._departure.update()
        measured, state = self._measured(time), self.vehicle.planning_state(time)
        # The worker gets a copy, since a late solve may still run when the next step is drawn.
        replanner, solved = copy(self._replanner), list[Plan]()
        time_left = self._countdown(self.settings.solve_budget, time, now)

        def keep(plan: Plan) -> bool:
            solved.append(plan)
            return self._replanner.adopt(plan, self.step) or self.step == step

        def fly(is_late: bool, now: float) -> None:
            plan = self._replanner.continued(self.plan, step, state) if is_late else solved[0]
            self._fly(self._private.choose(self._replanner, plan), measured, now, is_late)

        self._solves.submit_step(
            time, lambda: replanner.replan(step, state, time_left()), keep, fly
        )

    def _measured(self, time: float) -> record.Event:
        """For the record. It is taken before the solve, during which more odometry comes."""
        return {
            "state": self.estimator.state(time).tolist(),
            "stamps": [track.stamp for track in self.estimator.tracks],
            "ages": self.estimator.ages(time),
            "estimated": [track.is_estimate for track in self.estimator.tracks],
        }

    def _fly(
        self, decision: Decision, measured: record.Event, now: float, is_late: bool = False
    ) -> None:
        self._plan = plan = decision.plan
        if plan.step == 0:
            self._opening = plan
        time = self.schedule.time_of(plan.step)
        command = self.vehicle.accelerate(time, decision.branch.drone_control)
        self._send(command, now)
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
            command=command.velocity,
            world_command=command.world_velocity,
            limited_by=command.limited_by,
            **record.tracking_fields(plan, command),
            **({"late": True} if is_late else {}),
            **({"adversary_left": self._departure.cause} if self._departure.cause else {}),
        )
        self._count_step(plan.step, is_late)

    def _has_landed(self, time: float) -> bool:
        """A drone that lags behind its plan plays on, for as long as the game has steps."""
        if not (self.step and self._replanner.inherited.lands_after(self.step - 1)):
            return False
        state = unbiased(self.estimator.state(time), self.estimator.own.bias)
        return is_well_on_pad(self.game, self._private.true_type, state)

    def _finish(self, time: float, now: float) -> None:
        self.cost_meter.note_state(self.step, self.estimator.state(time), self.estimator.ages(time))
        end = self.cost_meter.close(self.schedule.start, self._private.true_type)
        cost = f"cost {end['cost']:.6g}" + " (estimated)" * end["cost_is_estimate"]
        if left := self._departure.cause:
            end, cost = end | {"cost": None, "adversary_left": left}, "not scored"
        kind, state = self._private.true_type, np.array(end["state"])
        end["velocity_bias"] = bias = self.estimator.own.bias
        verdict = verdict_at_end(self.game, kind, unbiased(state, bias), self._opening)
        self._publish(
            "end", time=time, step=self.step, finished=True, **end, verdict=verdict._asdict()
        )
        message = f"finished: type {end['true_type']}, {cost}"
        if self.vehicle.interventions:
            message += f", limited by {', '.join(self.vehicle.interventions)}"
        self._summary, health = message, _judged(f"{message}; ended", verdict)
        if self.settings.land and verdict.is_miss:  # The diagnostic goes on to the descent.
            self._warn(health.message)
        self._halt(Trigger.LAND if self.settings.land else Trigger.FINISH, health, now)
        self._descent = PadDescent(self.game.require_homing(), kind, self.settings.ground_level)

    def _manoeuvre(self, now: float) -> None:
        if self.phase is Phase.LANDING:
            self._descend(now)
        else:
            self._approach(now)

    def _approach(self, now: float) -> None:
        is_there = not self._solves.is_busy and self.vehicle.is_at_start(DRONE)
        elapsed = now - self._machine.entered_at
        self._is_kept_waiting = elapsed > _LONG_APPROACH and (is_there or self._is_kept_waiting)
        self._arrived_at = min(self._arrived_at, now if is_there else math.inf)
        if is_there and self.vehicle.is_at_start(ADVERSARY) and now >= self._arrived_at + _DWELL:
            self._is_kept_waiting = False
            self._send(self.vehicle.stop(now), now)
            self._arm(now)
        elif elapsed > APPROACH_TIMEOUT:
            self.stop("the drones did not both reach their starts", now, Level.ERROR)
        else:
            self._send(self.vehicle.seek(now, self.vehicle.starts[DRONE]), now)
            self._publish("approach", time=now)

    def _descend(self, now: float) -> None:
        position = self.estimator.own.motion.position
        if self._descent.has_touched_down(position):
            self._touch_down(now)
        elif goal := self._descent.goal(position, now):
            self._send(self.vehicle.seek(now, *goal), now)
        else:
            self.stop(f"the descent stalled at z = {position[2]:.2f} m, above ground_level", now)

    def _touch_down(self, now: float) -> None:
        position = self.estimator.own.motion.position
        verdict = verdict_at_touchdown(self.game, self._private.true_type, position)
        fields = {"time": now, "position": position, "verdict": verdict._asdict()}
        self._publish("landed", start_time=self.schedule.start, **fields)
        self._halt(Trigger.FINISH, _judged(f"landed; {self._summary}; touched down", verdict), now)

    def _publish(self, kind: str, **fields: object) -> None:
        started = self.schedule.start if self.phase is Phase.PLAYING else None
        header = {"event": kind, "start_time": started, "arena": self._arena}
        self._output.events.append(header | fields)
