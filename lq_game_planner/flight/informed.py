"""The informed player: its pad, its opening plan, changes in flight, and the game's end."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from lq_game_planner.assessment.collisions import collision_warnings
from lq_game_planner.assessment.cost import CostMeter
from lq_game_planner.assessment.flown import unbiased
from lq_game_planner.assessment.landing import is_well_on_pad
from lq_game_planner.assessment.preflight import flown_game, start_refusal
from lq_game_planner.assessment.violations import ViolationMonitor
from lq_game_planner.flight import record
from lq_game_planner.flight.change import Change
from lq_game_planner.flight.course import Course, plan_course
from lq_game_planner.flight.navigator import Navigator
from lq_game_planner.flight.opening import is_known_to_miss, opening_plan
from lq_game_planner.flight.result import GameResult
from lq_game_planner.flight.sortie import SortieController
from lq_game_planner.flight.state_machine import Health, Level, Mode, Phase, State, Trigger
from lq_game_planner.flight.worker import INLINE, Runtime
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import make_solver
from lq_game_planner.strategy.private_information import PrivateInformation, find_type
from lq_game_planner.strategy.replanner import PUBLIC_SEED, Replanner
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.estimation.departure import DepartureCheck
from lq_game_planner.vehicle.faults import Cause, Fault
from lq_game_planner.vehicle.frames import ADVERSARY, DRONE
from lq_game_planner.vehicle.vehicle import Vehicle

_BLOCKED = "obstacle_map covers the drone's pad, or leaves no way to it; the drone holds clear"
_MAX_CATCH_UP = 0.25  # s after the opening search


class InformedController(SortieController):
    """A subclass decides the steps."""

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
        self.settings, self._topics = settings, dict(topics)
        self._course = Navigator(game, solver, runtime)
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
        self._begin_by = -math.inf
        # The node logs the first plan's violations with its other warnings.
        self._warn, self._monitor = warn, ViolationMonitor(game, lambda _: None)

    @property
    def plan(self) -> Plan:
        """The latest; until a game starts, that from the game file's start."""
        return self._plan

    def reconfigure(self, settings: PlannerSettings) -> None:
        """Take a new true type, prior or seed."""
        if self.phase is not Phase.IDLE:
            self._divert(settings)
            return
        PrivateInformation(self.game, settings)  # Nothing may change if this refuses.
        if settings.prior != self.settings.prior:
            self._refusal = start_refusal(flown_game(self._course.written, settings), settings)
        self._private.reconfigure(settings)
        self.settings = settings

    def _divert(self, settings: PlannerSettings) -> None:
        if (settings.prior, settings.seed) != (self.settings.prior, self.settings.seed):
            raise InputError("prior and seed cannot change during a game; stop it first")
        if self.phase is Phase.LANDING or not self.vehicle.is_commanded:
            raise InputError("true_type cannot change during a descent, or in a shadow's game")
        kind = find_type(self.game, settings.true_type) if settings.true_type else None
        is_drawn = self.phase is not Phase.APPROACH and not self.is_preparing
        if not is_drawn:
            self._private.reconfigure(settings)
        elif kind is not None and (
            kind != self._private.true_type or self._course.diverted_to is not None
        ):
            position = np.array(self.estimator.own.motion.position[: self.vehicle.axes])
            self._course.divert(kind, position, self.settings)
        self._private.name(kind)
        self.settings = settings

    def _fault(self, now: float) -> Fault | None:
        is_refused = self._refusal and self.phase is Phase.IDLE and self.vehicle.is_commanded
        return Fault(Cause.CANNOT_LAND, self._refusal or "") if is_refused else super()._fault(now)

    def _alarm(self, health: Health) -> str:
        # Checked here and not in the cycle, so that the command has already gone out.
        self._monitor.check(self.plan)
        is_its_game = self.phase in (Phase.PLAYING, Phase.LANDING) or health.state is State.FINISHED
        if self.phase is Phase.APPROACH and self._is_kept_waiting:
            return "the adversary has not come to its start; if it is held, call adversary/start"
        if self._course.news and self.phase in (Phase.PLAYING, Phase.LANDING):
            return self._course.news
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
        self._course.reset()
        self.game, grid = self._course.written, self._obstacles.grid
        state, prior = self.vehicle.foreseen_state(now), self._private.prior
        if grid is None:
            search = partial(opening_plan, self._course.solver, self._nominal, state, prior)
            self._solves.submit(search, self._take_opening)
        else:
            change = Change(0, self.game.steps, grid)
            work = partial(
                plan_course, self._course.planned, change, state, prior, self._nominal.tree
            )
            self._solves.submit(work, self._take_opening_course)
        self._solves.poll(now)

    def _take_opening_course(self, course: Course, now: float) -> None:
        if course.plan is None or not self._private.may_fly(course.plan.belief):
            self._hold_clear(_BLOCKED, now)
            return
        self._course.adopt(course, 0)
        self.game = course.change.written(self._course.written)
        self._take_opening(course.plan, now)

    def _take_opening(self, plan: Plan, now: float) -> None:
        if self.vehicle.is_commanded and is_known_to_miss(plan):
            breaks = ", ".join(map(str, plan.violations))
            cause = f"from where it is, the drone cannot land: the plan breaks {breaks}"
            self.stop(f"{cause}; move it to its start, or set approach", now, Level.ERROR)
            return
        self._plan, self._begin_by = plan, now + _MAX_CATCH_UP
        self._replanner = Replanner(self._course.solver, self.plan.tree)
        self._private.draw_type(plan.belief)
        self._warn_of_collisions()
        self._monitor = ViolationMonitor(self.game, self._warn)
        self.cost_meter = CostMeter(self.game)
        self._prepare_first_step(now)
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
        if self.mode is Mode.PLAYING and self._course.is_behind(self._obstacles.grid):
            self._follow_changes(now)
        elif self.phase is Phase.LANDING and self._obstacles.grid and self._is_pad_covered():
            self._hold_clear(_BLOCKED, now)
        super()._advance(now)

    def _may_build_ways(self) -> bool:
        return self.phase is not Phase.PLAYING or not self._course.is_behind(self._obstacles.grid)

    def _is_pad_covered(self) -> bool:
        return self.vehicle.is_covered(self.game.require_homing().targets[self._private.true_type])

    def _follow_changes(self, now: float) -> None:
        if self._solves.owes_a_command:
            return  # That step belongs to the old plan.
        step = max(self.step, self.schedule.step_at(now))
        if step >= self.game.steps and self._course.diverted_to is None:
            return  # The game has been flown, and a new map is no reason for another.
        state = self.vehicle.foreseen_state(self.schedule.time_of(step))
        found = self._course.poll(
            self._obstacles.grid, step, state, self._replanner.inherited, self._private.prior
        )
        if found is None:
            return
        (course, diverted_to), kind = found, self._private.true_type
        if diverted_to is not None and not course.is_open[diverted_to]:
            self._warn("the new pad has been blocked, so the drone is not diverted")
            return
        kind = kind if diverted_to is None else diverted_to
        if course.plan and step >= course.change.steps:
            self._course.diverted_to = diverted_to  # It came too late to be flown.
            return
        self._course.adopt(course, self.step)
        self._publish("change", time=now, **self._course.change.fields())
        if course.plan is None or not course.is_open[kind]:
            self._hold_clear(_BLOCKED, now)
            return
        self._private.true_type, self.game = kind, course.change.written(self._course.written)
        # The drone may have signalled while this was planned.
        belief = (
            self._replanner.belief * course.is_open if diverted_to is None else course.plan.belief
        )
        self._replanner = Replanner(course.solver, course.plan.tree.conditioned(step, belief))
        self._solves.abandon()
        self._plan, self._monitor = course.plan, ViolationMonitor(self.game, self._warn)
        self.cost_meter.extend(self.game)
        if diverted_to is not None:
            self._warn(self._course.news)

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
        if self._course.change.obstacle_map:
            self._publish("change", time=now, **self._course.change.fields())

    @abstractmethod
    def _prepare_first_step(self, now: float) -> None:
        """The opening plan is known, and the game is about to begin."""

    def _measured(self, time: float) -> record.Event:
        """For the record. It is taken before the solve, during which more odometry comes."""
        return {
            "state": self.estimator.state(time).tolist(),
            "stamps": [track.stamp for track in self.estimator.tracks],
            "ages": self.estimator.ages(time),
            "estimated": [track.is_estimate for track in self.estimator.tracks],
        }

    def _is_well_on_pad(self, time: float) -> bool:
        state = unbiased(self.estimator.state(time), self.estimator.own.bias)
        return is_well_on_pad(self.game, self._private.true_type, state)

    def _finish(self, time: float, now: float) -> None:
        if self._course.diverted_to is not None:  # The new plan is about to come.
            self._send(self.vehicle.stop(now), now)
            self._due_time = now + self.game.time_step
            return
        self.cost_meter.note_state(self.step, self.estimator.state(time), self.estimator.ages(time))
        kind, left = self._private.true_type, self._departure.cause
        end = self.cost_meter.close(self.schedule.start, kind)
        end |= {"cost": None, "adversary_left": left} if left else {}
        end["velocity_bias"] = self.estimator.own.bias
        result = GameResult(self.game, kind, end, self._opening, self.vehicle, self._course.news)
        verdict = result.verdict._asdict()
        self._publish("end", time=time, step=self.step, finished=True, **end, verdict=verdict)
        self._come_down(result, kind, now)
