"""One player of a game with limits, on one grid of time steps."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Homing, Integers
from lq_game_planner.geometry.prism import Prism
from lq_game_planner.geometry.roadmap import thickened
from lq_game_planner.solver.constrained.entry_points import best_route
from lq_game_planner.solver.constrained.problem import (
    CONTROL,
    CRAFT,
    OBSTACLE,
    ON_CONTROL,
    ON_OBSTACLE,
    POSITION,
    UNLIMITED,
    VELOCITY,
)


class Outcome(NamedTuple):
    paths: Floats  # (leaves, types): what each type costs this player on each path
    bound: float  # below the least expected cost, and nearer to it than ``cost``
    cost: float  # of exactly the route's controls
    trespass: float  # m outside the bounds or inside obstacles, summed along the worst path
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


class Body:
    """What never changes for one player. ``game`` is centred."""

    def __init__(self, game: Game, index: int) -> None:
        homing, limits = game.require_homing(), game.limits
        self.axes = axes = homing.axes
        self.own = own = slice(2 * axes * index, 2 * axes * (index + 1))
        final = np.hstack([game.Q.diagonal(axis1=1, axis2=2)[:, own], game.q[:, own]])
        self.final = (1 - 2 * index) * _padded(final.reshape(-1, 4, axes)).reshape(-1, 12)
        effort = (game.R, game.S)[index][0].diagonal()
        self.effort = _padded(effort, effort.max())
        self.weights = tuple(
            float(w.max()) for w in (effort, self.final[:, :3], self.final[:, 3:6])
        )
        self.reach = 1e-3 + float(np.ptp([game.state[own][:axes], *homing.targets], axis=0).max())
        self.max_acceleration = min(limits.max_acceleration[index], UNLIMITED)
        self.low, self.high = np.full(3, -UNLIMITED), np.full(3, UNLIMITED)
        self.prisms: list[Prism] = []
        self.pads = np.empty((0, 3))
        self.crafts = crafts = np.zeros(1, CRAFT)
        if index == 0:
            self._add_field(game)
        groups = [_constraints(prism) for prism in self.prisms]
        self.obstacles = np.concatenate([np.zeros(0, OBSTACLE), *groups], dtype=OBSTACLE)
        self.prism_of = [p for p, rows in zip(self.prisms, groups, strict=True) for _ in rows]
        self.on_obstacles = slice(ON_OBSTACLE, ON_OBSTACLE + len(self.obstacles))
        self.columns = self.on_obstacles.stop + 3 * (len(self.pads) + bool(len(self.pads)))
        crafts["is_damped"] = limits.landing is not None
        crafts["max_speed"] = min(limits.max_speed[index], UNLIMITED)
        crafts["max_acceleration"] = self.max_acceleration
        crafts["low"], crafts["high"] = self.low, self.high
        crafts["is_bounded"] = self.low[0] > -UNLIMITED or self.high[0] < UNLIMITED

    @cached_property
    def parting_times(self) -> Floats:
        """(types, types): two paths to those pads must part at least so long before the end.

        At best, each flies half of the gap from rest, as fast as it can.
        """
        craft = self.crafts[0]
        gaps = np.linalg.norm(self.pads[:, None] - self.pads, axis=-1)
        way = np.maximum(gaps / 2 - craft["landing_distance"], 1e-30)
        most, final = self.max_acceleration, craft["landing_speed"]
        peak = np.sqrt(most * way + np.minimum(most * way, final**2 / 2)).clip(
            max=craft["max_speed"]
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
            self.crafts["landing_distance"], self.crafts["landing_speed"] = limits.landing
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
    """A body at its start, with ``steps`` of ``time_step`` to go."""

    def __init__(self, body: Body, state: Floats, steps: int, time_step: float) -> None:
        self.body, self.steps, self.time_step = body, steps, time_step
        self.start = _padded(state[body.own].reshape(2, -1)).ravel()
        (effort, on_position, on_velocity), span = body.weights, steps * time_step
        # The cost's curvature along a steady push, which is what a penalty must stand up to.
        curvature = on_position + (3 * on_velocity + 3 * effort / span) / span**2
        # A hard wall makes a route crawl round its corners.
        hardness = 2.0 if body.obstacles["count"].any() else 10.0
        step = time_step * (0.15 if body.crafts["is_damped"][0] else 1)
        stiffness = 0.3 * step * span**3, hardness, 10 * step * span, 10.0
        hardest = min(body.max_acceleration, body.reach / time_step**2)
        self._crafts = crafts = body.crafts.copy()
        crafts["time_step"], crafts["effort"] = time_step, time_step * body.effort
        crafts["max_force"] = 10 * curvature * body.reach + 32 * effort * hardest / time_step
        if len(body.pads):  # If it cannot do all, it keeps clear first, stops next, and lands last.
            crafts["max_pad_force"] = crafts["max_force"] / 10 + 30 * effort * hardest / time_step
            crafts["max_stopping_force"] = (1 + span) * crafts["max_pad_force"]
            crafts["max_force"] = 30 * crafts["max_pad_force"]
        crafts["stiffness"] = [curvature * scale for scale in stiffness]

    def solve(self, forks: Integers, mass: Floats, route: Floats, *accuracy: Any) -> Outcome:
        """``route`` is the first guess, and becomes the result. ``minimise`` explains the rest."""
        body = self.body
        arguments = body.final, body.obstacles, body.pads, self.start, forks, mass, route
        return Outcome(*best_route(self._crafts, *arguments, *accuracy))

    @property
    def max_pad_force(self) -> float:
        return float(self._crafts["max_pad_force"][0])

    @property
    def max_speed(self) -> float:
        return float(self._crafts["max_speed"][0])

    def wait(self, route: Floats, steps: int) -> None:
        """Lay out ``route`` for a player whose start is that many steps in."""
        route[:, :steps] = 0
        route[:, :steps, POSITION : VELOCITY + 3] = self.start

    def insist(self) -> None:
        """From now on, make a trespass far dearer. Where it cannot be helped, that is slow."""
        self._crafts["max_force"] *= 100

    def without_obstacles(
        self, forks: Integers, mass: Floats, route: Floats, tolerance: float
    ) -> Floats:
        """The positions that the player would choose if nothing stood in its way."""
        body = self.body
        free = np.ascontiguousarray(np.delete(route, body.on_obstacles, axis=-1))
        arguments = body.final, body.obstacles[:0], body.pads, self.start, forks, mass, free
        best_route(self._crafts, *arguments, tolerance, 100.0, 1e-3, 100, math.inf)
        return free[..., POSITION : POSITION + 3]

    def route_at(self, velocities: Floats) -> Floats:
        """A first guess that has these velocities, (leaves, steps, 3), after each step."""
        route = np.zeros((*velocities.shape[:2], self.body.columns))
        change = np.diff(velocities, axis=1, prepend=np.tile(self.start[3:], (len(route), 1, 1)))
        moved = self.time_step * np.cumsum(velocities - change / 2, axis=1)
        route[..., CONTROL : CONTROL + 3] = change / self.time_step
        route[..., POSITION : POSITION + 3] = self.start[:3] + moved
        route[..., VELOCITY : VELOCITY + 3] = velocities
        return route

    def surprise(self, route: Floats) -> float:
        """How far the start is from where the nearest path would have it, in m or m/s."""
        u, p, v = route[:, 0, CONTROL : VELOCITY + 3].reshape(-1, 3, 3).swapaxes(0, 1)
        v = v - self.time_step * u
        p = p - self.time_step * (v + self.time_step / 2 * u)
        return float(((np.concatenate([p, v], axis=1) - self.start) ** 2).sum(axis=1).min() ** 0.5)

    def braking(self, leaves: int) -> Floats:
        """The first guess, for want of a better one."""
        speed = math.hypot(*self.start[3:]) + 1e-30
        lost = self.body.max_acceleration * self.time_step * np.arange(1, self.steps + 1) / speed
        return self.route_at(
            np.tile(np.outer(np.maximum(1 - lost, 0), self.start[3:]), (leaves, 1, 1))
        )

    def regridded(self, route: Floats) -> Floats:
        """A first guess from a route over the same time in fewer steps."""
        count = route.shape[1]
        ends = np.arange(1, self.steps + 1) * count / self.steps
        rows = np.ceil(ends - 1e-9).astype(np.int64) - 1
        near, early = route[:, rows], (rows + 1 - ends) * self.time_step * self.steps / count
        control, velocity = near[..., CONTROL : CONTROL + 3], near[..., VELOCITY : VELOCITY + 3]
        guess = self.route_at(velocity - early[:, None] * control)
        guess[..., ON_CONTROL:] = near[..., ON_CONTROL:]
        guess[..., ON_CONTROL : self.body.on_obstacles.stop] *= count / self.steps
        return guess
