"""One player of a game with limits, on one grid of time steps."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Homing, Integers
from lq_game_planner.geometry.prism import Prism
from lq_game_planner.geometry.roadmap import thickened
from lq_game_planner.solver.constrained.entry_points import optimise_trajectory
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    FINAL_COST,
    OBSTACLE,
    ON_CONTROL,
    ON_OBSTACLE,
    PLAYER_PARAMETERS,
    POSITION,
    UNLIMITED,
    VELOCITY,
)


class PlayerSolution(NamedTuple):
    paths: Floats  # (leaves, types): what each type costs this player on each path
    bound: float  # below the least expected cost, and nearer to it than ``cost``
    cost: float  # of exactly the trajectory's controls
    violation: float  # m outside the bounds or inside obstacles, summed along the worst path
    shortfall: float  # m or m/s by which the worst path fails to land
    sweeps: int
    is_converged: bool


def _padded(values: Floats, fill: float = 0.0) -> Floats:
    padded = np.full((*values.shape[:-1], 3), fill)
    padded[..., : values.shape[-1]] = values
    return padded


def _constraints(prism: Prism) -> np.ndarray:
    """The outline if there is one, and then a disc for each corner."""
    count = len(prism.corners)
    rows = np.zeros(count + (count > 1), OBSTACLE)
    rows["x"][-count:], rows["y"][-count:] = prism.corners.T
    rows["radius"] = prism.radius
    if count > 1:
        outline, low, high = rows[0], prism.corners.min(axis=0), prism.corners.max(axis=0)
        outline["x"], outline["y"] = (low + high) / 2
        outline["half_width"], outline["half_height"] = (high - low) / 2
        outline["count"], outline["corners"][:count] = count, prism.corners
    return rows


def pads_of(homing: Homing, Q: Any, q: Any, xp: Any = np) -> Any:
    """Where each type's final cost is least, so that a pad moves with a differentiated target."""
    weights = xp.diagonal(Q, axis1=1, axis2=2)[:, : homing.axes]
    return xp.where(
        weights > 0, -q[:, : homing.axes] / xp.where(weights > 0, weights, 1), homing.targets
    )


class PlayerModel:
    """What never changes for one player. ``game`` is centred."""

    def __init__(self, game: Game, index: int) -> None:
        homing, limits = game.require_homing(), game.limits
        self.axes = axes = homing.axes
        self.own = own = slice(2 * axes * index, 2 * axes * (index + 1))
        final = np.hstack([game.Q.diagonal(axis1=1, axis2=2)[:, own], game.q[:, own]])
        final = (1 - 2 * index) * _padded(final.reshape(-1, 4, axes))
        self.final = final.ravel().view(FINAL_COST)
        effort = (game.R, game.S)[index][0].diagonal()
        self.effort = _padded(effort, effort.max())
        self.weights = tuple(float(w.max()) for w in (effort, self.final["Qp"], self.final["Qv"]))
        self.reach = 1e-3 + float(np.ptp([game.state[own][:axes], *homing.targets], axis=0).max())
        self.max_acceleration = min(limits.max_acceleration[index], UNLIMITED)
        self.low, self.high = np.full(3, -UNLIMITED), np.full(3, UNLIMITED)
        self.prisms: list[Prism] = []
        self.pads = np.empty((0, 3))
        self._by_horizon: dict[tuple[int, float], np.ndarray] = {}
        self.parameters = parameters = np.zeros(1, PLAYER_PARAMETERS)
        if index == 0:
            self._add_field(game)
        groups = [_constraints(prism) for prism in self.prisms]
        self.obstacles = np.concatenate([np.zeros(0, OBSTACLE), *groups], dtype=OBSTACLE)
        self.prism_of = [p for p, rows in zip(self.prisms, groups, strict=True) for _ in rows]
        self.on_obstacles = slice(ON_OBSTACLE, ON_OBSTACLE + len(self.obstacles))
        self.columns = self.on_obstacles.stop + 3 * (len(self.pads) + bool(len(self.pads)))
        parameters["is_damped"] = limits.landing is not None
        parameters["max_speed"] = min(limits.max_speed[index], UNLIMITED)
        parameters["max_acceleration"] = self.max_acceleration
        parameters["low"], parameters["high"] = self.low, self.high
        parameters["is_bounded"] = self.low[0] > -UNLIMITED or self.high[0] < UNLIMITED

    def parameters_for(self, steps: int, time_step: float) -> np.ndarray:
        """With the penalties' scales for that horizon. They are kept, since each cycle asks."""
        if (steps, time_step) not in self._by_horizon:
            self._by_horizon[steps, time_step] = self._scaled(steps * time_step, time_step)
        return self._by_horizon[steps, time_step]

    def _scaled(self, span: float, time_step: float) -> np.ndarray:
        parameters, (effort, on_position, on_velocity) = self.parameters.copy(), self.weights
        parameters["time_step"], parameters["effort"] = time_step, time_step * self.effort
        # The cost's curvature along a steady push, which is what a penalty must stand up to.
        curvature = on_position + (3 * on_velocity + 3 * effort / span) / span**2
        # A hard wall makes a trajectory crawl round its corners.
        hardness = 2.0 if self.obstacles["count"].any() else 10.0
        step = time_step * (0.15 if parameters["is_damped"][0] else 1)
        stiffness = 0.3 * step * span**3, hardness, 10 * step * span, 10.0
        parameters["stiffness"] = [curvature * scale for scale in stiffness]
        hardest = min(self.max_acceleration, self.reach / time_step**2)
        force = 10 * curvature * self.reach + 32 * effort * hardest / time_step
        if len(self.pads):  # If it cannot do all, it keeps clear first, stops next, and lands last.
            on_pad = parameters["max_pad_force"] = force / 10 + 30 * effort * hardest / time_step
            parameters["max_stopping_force"], force = (1 + span) * on_pad, 30 * on_pad
        parameters["max_force"] = force
        return parameters

    @cached_property
    def parting_times(self) -> Floats:
        """(types, types): two paths to those pads must part at least so long before the end.

        At best, each flies half of the gap from rest, as fast as it can.
        """
        player = self.parameters[0]
        gaps = np.linalg.norm(self.pads[:, None] - self.pads, axis=-1)
        way = np.maximum(gaps / 2 - player["landing_distance"], 1e-30)
        most, final = self.max_acceleration, player["landing_speed"]
        peak = np.sqrt(most * way + np.minimum(most * way, final**2 / 2)).clip(
            max=player["max_speed"]
        )
        return np.asarray(
            way / peak + (peak + np.maximum(peak - final, 0) ** 2 / peak) / (2 * most)
        )

    def _add_field(self, game: Game) -> None:
        limits = game.limits
        if limits.bounds is not None:
            self.low[: self.axes], self.high[: self.axes] = limits.bounds
        if limits.landing:
            self.pads = _padded(pads_of(game.require_homing(), game.Q, game.q))
            self.parameters["landing_distance"], self.parameters["landing_speed"] = limits.landing
        if self.axes > 1:
            # Between two steps, the path bends away from the straight line by up to a τ² / 8.
            bend = limits.max_acceleration[0] * game.time_step**2 / 8
            self.prisms = [
                thickened(p.grown(bend if bend < math.inf else 0)) for p in limits.prisms
            ]
            return
        for prism in limits.prisms:  # On a line, an obstacle is a bound.
            span = thickened(prism).span_on_x_axis()
            if span and sum(span) / 2 > game.state[0]:
                self.high[0] = min(self.high[0], span[0])
            elif span:
                self.low[0] = max(self.low[0], span[1])


class Player:
    """A model at its start, with ``steps`` of ``time_step`` to go."""

    def __init__(self, model: PlayerModel, state: Floats, steps: int, time_step: float) -> None:
        self.model, self.steps, self.time_step = model, steps, time_step
        self.start = _padded(state[model.own].reshape(2, -1)).ravel()
        self._parameters = model.parameters_for(steps, time_step).copy()

    def solve(
        self, forks: Integers, mass: Floats, trajectory: Floats, *accuracy: Any
    ) -> PlayerSolution:
        """``trajectory`` is the first guess, and becomes the result. See ``minimise``."""
        model = self.model
        arguments = model.final, model.obstacles, model.pads, self.start, forks, mass, trajectory
        return PlayerSolution(*optimise_trajectory(self._parameters, *arguments, *accuracy))

    @property
    def max_pad_force(self) -> float:
        return float(self._parameters["max_pad_force"][0])

    @property
    def max_speed(self) -> float:
        return float(self._parameters["max_speed"][0])

    def wait(self, trajectory: Floats, steps: int) -> None:
        """Lay out ``trajectory`` for a player whose start is that many steps in."""
        trajectory[:, :steps] = 0
        trajectory[:, :steps, POSITION : VELOCITY + 3] = self.start

    def harden_obstacles(self) -> None:
        """From now on, make a violation far dearer. Where it cannot be helped, that is slow."""
        self._parameters["max_force"] *= 100

    def without_obstacles(
        self, forks: Integers, mass: Floats, trajectory: Floats, tolerance: float
    ) -> Floats:
        """The positions that the player would choose if nothing stood in its way."""
        model = self.model
        free = np.ascontiguousarray(np.delete(trajectory, model.on_obstacles, axis=-1))
        arguments = model.final, model.obstacles[:0], model.pads, self.start, forks, mass, free
        optimise_trajectory(self._parameters, *arguments, tolerance, 100.0, 1e-3, 100, math.inf)
        return free[..., POSITION : POSITION + 3]

    def trajectory_at(self, velocities: Floats) -> Floats:
        """A first guess that has these velocities, (leaves, steps, 3), after each step."""
        trajectory = np.zeros((*velocities.shape[:2], self.model.columns))
        change = np.diff(
            velocities, axis=1, prepend=np.tile(self.start[3:], (len(trajectory), 1, 1))
        )
        moved = self.time_step * np.cumsum(velocities - change / 2, axis=1)
        trajectory[..., CONTROL : CONTROL + 3] = change / self.time_step
        trajectory[..., POSITION : POSITION + 3] = self.start[:3] + moved
        trajectory[..., VELOCITY : VELOCITY + 3] = velocities
        return trajectory

    def deviation(self, trajectory: Floats) -> float:
        """How far the start is from where the nearest path would have it, in m or m/s."""
        tau, start, least = self.time_step, self.start.tolist(), math.inf
        for row in trajectory[:, 0, :ON_CONTROL].tolist():
            v = [row[VELOCITY + axis] - tau * row[CONTROL + axis] for axis in range(3)]
            p = [
                row[POSITION + axis] - tau * (v[axis] + row[VELOCITY + axis]) / 2
                for axis in range(3)
            ]
            least = min(least, math.dist(p + v, start))
        return least

    def braking(self, leaves: int) -> Floats:
        """The first guess, for want of a better one."""
        speed = math.hypot(*self.start[3:]) + 1e-30
        lost = self.model.max_acceleration * self.time_step * np.arange(1, self.steps + 1) / speed
        return self.trajectory_at(
            np.tile(np.outer(np.maximum(1 - lost, 0), self.start[3:]), (leaves, 1, 1))
        )

    def regridded(self, trajectory: Floats) -> Floats:
        """A first guess from a trajectory over the same time in fewer steps."""
        count = trajectory.shape[1]
        ends = np.arange(1, self.steps + 1) * count / self.steps
        rows = np.ceil(ends - 1e-9).astype(np.int64) - 1
        near, early = trajectory[:, rows], (rows + 1 - ends) * self.time_step * self.steps / count
        control, velocity = near[..., CONTROL : CONTROL + 3], near[..., VELOCITY : VELOCITY + 3]
        guess = self.trajectory_at(velocity - early[:, None] * control)
        guess[..., ON_CONTROL:] = near[..., ON_CONTROL:]
        guess[..., ON_CONTROL : self.model.on_obstacles.stop] *= count / self.steps
        return guess
