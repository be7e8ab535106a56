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
from lq_game_planner.assessment.preflight import flown_game, start_refusal
from lq_game_planner.assessment.violations import ViolationMonitor
from lq_game_planner.flight import record
from lq_game_planner.flight.descent import PadDescent
from lq_game_planner.flight.opening import is_known_to_miss, opening_plan
from lq_game_planner.flight.result import GameResult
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
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE
from lq_game_planner.vehicle.vehicle import Vehicle

_LONG_APPROACH = 20.0  # s
_DWELL = 1.0  # s at the start, in which an adversary at the wrong height sees that and sets off
_UNDER_WAY = 0.4  # m/s
_MAX_CATCH_UP = 0.25  # s after the opening search


class DroneController(ScheduledController):
    _result: GameResult  # of the latest game, once one has finished
    _descent: PadDescent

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
        if (planned := flown_game(game, settings)) is not game:
            solver = make_solver(planned, settings.solver)
        self.settings, self._solver, self._topics = settings, solver, dict(topics)
        self._private = PrivateInformation(game, settings)
        self._refusal = start_refusal(planned, settings)
        solver.prepare()
        self._plan = self._nominal = solver.solve(
            0, np.array(game.state), self._private.prior, None, math.inf, PUBLIC_SEED
        ).require_valid()
        self._replanner = Replanner(solver, self.plan.tree)
        self.cost_meter = CostMeter(game)
        self._opening = self._plan  # of the latest game
        self._departure = DepartureCheck(
            game, self.estimator.other, ADVERSARY, self._settings.min_separation
        )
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
        PrivateInformation(self.game, settings)  # Nothing may change if this refuses.
        if settings.prior != self.settings.prior:
            self._refusal = start_refusal(flown_game(self.game, settings), settings)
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
        if self.phase is Phase.LANDING and self.estimator.own.airborne is False:
            self._descend(now)  # An autopilot may disarm as soon as it has landed.
            return
        if self.phase is Phase.LANDING:
            self._publish("stop", start_time=self.schedule.start, time=now, cause=cause)
        elif self.phase is not Phase.IDLE:
            self._publish("end", time=now, step=self.step, finished=False, cause=cause)
        super().stop(cause, now, level)

    def health(self, now: float) -> Health:
        is_finished = self.phase is Phase.IDLE and self._idle_health.state is State.FINISHED
        if is_finished and self.vehicle.is_commanded and not self.estimator.own.fault(now):
            self._idle_health = self._result.seen_at(self.estimator.own.motion.position)
        return super().health(now)

    def _fault(self, now: float) -> Fault | None:
        is_refused = self._refusal and self.phase is Phase.IDLE and self.vehicle.is_commanded
        return Fault(Cause.CANNOT_LAND, self._refusal or "") if is_refused else super()._fault(now)

    def _following_fault(self) -> Fault | None:
        may_stand = self.phase is Phase.LANDING and self._descent.may_stand
        return None if may_stand else super()._following_fault()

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
        if self.vehicle.is_commanded and is_known_to_miss(plan):
            breaks = ", ".join(map(str, plan.violations))
            cause = f"from where it is, the drone cannot land: the plan breaks {breaks}"
            self.stop(f"{cause}; move it to its start, or set approach", now, Level.ERROR)
            return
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
        self._departure = DepartureCheck(
            self.game, self.estimator.other, ADVERSARY, self._settings.min_separation
        )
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
        kind, left = self._private.true_type, self._departure.cause
        end = self.cost_meter.close(self.schedule.start, kind)
        end |= {"cost": None, "adversary_left": left} if left else {}
        end["velocity_bias"] = self.estimator.own.bias
        self._result = result = GameResult(self.game, kind, end, self._opening, self.vehicle)
        verdict = result.verdict._asdict()
        self._publish("end", time=time, step=self.step, finished=True, **end, verdict=verdict)
        if not self.settings.land:
            self._rest(result.health, now, result.place_to_hold)
            return
        if result.verdict.is_miss:  # The diagnostic goes on to the descent.
            self._warn(result.health.message)
        self._descent = PadDescent(self.game, self.settings, self.vehicle, kind, now)
        self._fire(Trigger.LAND, now)
        self._due_time = math.inf
        self._descend(now)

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

    def _publish(self, kind: str, **fields: object) -> None:
        started = self.schedule.start if self.phase is Phase.PLAYING else None
        header = {"event": kind, "start_time": started, "arena": self._arena}
        self._output.events.append(header | fields)
