"""Keeps the drone's game up to date with a divert and with the obstacle map."""

from concurrent.futures import Future
from functools import partial

import numpy as np

from lq_game_planner.flight.change import Change
from lq_game_planner.flight.course import Course, open_pads, plan_course
from lq_game_planner.flight.solves import result_of
from lq_game_planner.flight.worker import Runtime
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.tree import Tree
from lq_game_planner.support.errors import InputError


class Navigator:
    """It plans one course at a time, beside the re-solves, while the drone flies the last one."""

    def __init__(self, written: Game, solver: Solver, runtime: Runtime) -> None:
        self.written, self.planned = written, solver.game
        self._first_solver, self._runtime = solver, runtime
        self.reset()

    def reset(self) -> None:
        """For a new game."""
        self.solver, self.change = self._first_solver, Change(0, self.written.steps)
        self.diverted_to: int | None = None  # until a course leads there
        self.news = ""
        self._job: Future[Course] | None = None
        self._job_is_for: int | None = None

    def is_behind(self, grid: OccupancyMap | None) -> bool:
        return self.diverted_to is not None or grid is not self.change.obstacle_map

    def divert(self, kind: int, position: Floats, settings: PlannerSettings) -> None:
        """Raises ``InputError`` if there is no way to that pad."""
        game, homing = self.solver.game, self.planned.require_homing()
        is_open = open_pads(game.centred.limits.field, position - game.origin[: homing.axes])
        low, high = (np.array(side[: homing.axes]) for side in settings.geofence)
        if not (
            is_open[kind]
            and (low <= homing.targets[kind]).all()
            and (homing.targets[kind] <= high).all()
        ):
            raise InputError(
                "true_type: the obstacles, the bounds or the geofence leave no way to "
                f"{game.type_names[kind]!r}, so the flight goes on as it was"
            )
        self.diverted_to = kind

    def poll(
        self, grid: OccupancyMap | None, step: int, state: Floats, inherited: Tree, prior: Floats
    ) -> tuple[Course, int | None] | None:
        """A new course once there is one, and the pad to which it diverts, if it does."""
        if self._job is None:
            self._job_is_for = kind = self.diverted_to
            change = Change(step, self.change.steps, grid, kind is not None)
            belief = inherited.mass.sum(axis=0) if kind is None else prior.copy()
            if kind is not None and not belief[kind]:
                belief[kind] = 1 / len(belief)
            start = state, belief / belief.sum(), inherited if kind is None else None
            self._job = self._runtime.aside(partial(plan_course, self.planned, change, *start))
        if not self._job.done():
            return None
        job, self._job = self._job, None
        if self.diverted_to == self._job_is_for:
            self.diverted_to = None
        return result_of(job), self._job_is_for

    def adopt(self, course: Course, step: int) -> None:
        self.solver, self.change = course.solver, course.change._replace(step=step)
        if course.change.is_divert:
            self.news = "diverted, so the opening plan's promise no longer holds"
