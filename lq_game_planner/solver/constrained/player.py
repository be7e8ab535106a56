"""One player's best controls on a fixed tree, by sequential convex programming.

Each round cuts a corridor round the last trajectory, and solves the convex problem inside it.
"""

import math
from functools import cached_property
from itertools import combinations, islice
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.game.game import Floats, Game, Homing, Integers
from lq_game_planner.geometry.cells import PLANE_COLUMNS
from lq_game_planner.geometry.field import Corridor, Field
from lq_game_planner.geometry.prism import in_space, lengths_along
from lq_game_planner.solver.constrained.entry_points import optimise, steps_of
from lq_game_planner.solver.constrained.problem import (
    COLUMNS,
    CONTROL,
    NO_EXCESS,
    ON_CONTROL,
    POSITION,
    UNLIMITED,
    VELOCITY,
)

# The first barrier, for a guess that is poor, fair or close. It is a share of a usual force.
COLD, FAIR, CLOSE = 10.0, 1e-1, 3e-3
MAX_ITERATIONS = 60
_PRECISION, _MOST_PRECISION = 1e-5, 1e-3  # for each unit of slack, and in all
_LEAST_BALL = 1e-4  # m or m/s; a point has no interior
_UNMOVED = 1e-5  # of the field's size; a corridor round such a trajectory would be the same
_NO_STEPS = np.empty((0, 9)), np.empty(0, np.int64)
_NO_CELLS = Corridor(np.empty((0, PLANE_COLUMNS)), np.zeros(1, np.int64), np.empty(0))


class Accuracy(NamedTuple):
    tolerance: float  # of the cost within one corridor
    barrier: float = FAIR
    rounds: int = 1
    least_gain: float = 0.0  # for which a corridor is cut again
    # The speed and the acceleration give way before the corridor and the pads do. So a guess that
    # cannot be flown still gives a path that is clear and lands, round which to cut again.
    is_relaxed: bool = False
    slack: float = 1.0  # by which the tolerance has been widened, for a noisy or rough guess
    ceiling: float = UNLIMITED  # These two are as in ``Stopping``.
    iterations: int = MAX_ITERATIONS
    is_near: bool = False  # The result will lie near the guess, whatever the barrier.


class PlayerSolution(NamedTuple):
    paths: Floats  # (leaves, types): what each type pays on each path, with the price of a miss
    cost: float  # the mean, of exactly the trajectory's controls
    priced: float  # the same with the price of a miss
    bound: float  # on the least cost in the last corridor, with the price of all that it breaks
    is_converged: bool
    excess: float  # over the limits, as a sum of shares
    iterations: int
    work: int
    shortfall: float  # m or m/s by which the worst path fails to land
    misses: Floats  # (leaves,): the same for each
    pulls: Floats  # (leaves,): the force of each one's landing, as a share of its price
    violation: float  # m outside a cell, at the worst
    pressure: float  # the largest force of a cell
    hulls: Floats
    moved: float  # m, the furthest that a step has in the last round
    overreach: float  # Above 1, a step has moved further than its cell is known to be free.


class Records(NamedTuple):
    force: float  # a usual one
    strict: Floats  # a ``PLAYER``
    relaxed: Floats  # the same with the relaxed prices


def pads_of(homing: Homing, Q: Any, q: Any, xp: Any = np) -> Any:
    """Where each type's final cost is least, so that a pad moves with a differentiated target."""
    weights = xp.diagonal(Q, axis1=1, axis2=2)[:, : homing.axes]
    return xp.where(
        weights > 0, -q[:, : homing.axes] / xp.where(weights > 0, weights, 1), homing.targets
    )


class PlayerModel:
    """What never changes for one player. Its positions count from the game's origin."""

    def __init__(self, game: Game, index: int, field: Field) -> None:
        centred, limits = game.centred, game.limits
        homing, self.field = centred.require_homing(), field
        self.axes = axes = homing.axes
        self.origin, self.targets = in_space(game.origin[:axes]), in_space(homing.targets)
        self.own = own = slice(2 * axes * index, 2 * axes * (index + 1))
        final = np.hstack([centred.Q.diagonal(axis1=1, axis2=2)[:, own], centred.q[:, own]])
        self.final = (1 - 2 * index) * in_space(final.reshape(-1, 4, axes)).reshape(-1, 12)
        effort = (game.R, game.S)[index][0].diagonal()
        self.effort = np.r_[effort, [effort.max()] * (3 - axes)]
        self.weights = float(effort.max()), self.final[:, :3].max(), self.final[:, 3:6].max()
        self.least_costs = (self.final[:, 6:9] * self.targets).sum(axis=1) / 2  # each on its target
        self.reach = 1e-3 + float(
            np.ptp([centred.state[own][:axes], *homing.targets], axis=0).max()
        )
        self.max_speed = min(limits.max_speed[index], UNLIMITED)
        self.max_acceleration = min(limits.max_acceleration[index], UNLIMITED)
        self.climbs = np.minimum([limits.max_climb, limits.max_sink], UNLIMITED) + index * UNLIMITED
        self.landing = np.maximum(limits.landing or (0, 0), _LEAST_BALL)
        is_landing = limits.landing and index == 0
        self.pads = (
            in_space(pads_of(homing, centred.Q, centred.q)) if is_landing else self.targets[:0]
        )
        self.has_cells, self.has_prices = bool(field), bool(is_landing or field)
        # Those of its state, in a position and a velocity of three axes.
        self.columns = np.r_[:axes, 3 : 3 + axes]
        self._ways: dict[tuple[int, int, int, bool], Floats] = {}
        self._partings: dict[float, Integers] = {}
        self._records: dict[tuple[int, float], Records] = {}

    def records_for(self, steps: int, time_step: float) -> Records:
        """Each cycle asks, so they stay."""
        if (steps, time_step) not in self._records:
            self._records[steps, time_step] = self._scaled(steps * time_step, time_step)
        return self._records[steps, time_step]

    def _scaled(self, span: float, tau: float) -> Records:
        effort, on_position, on_velocity = self.weights
        curvature = on_position + (3 * on_velocity + 3 * effort / span) / span**2
        hardest = min(self.max_acceleration, self.reach / tau**2)
        price = 3 * curvature * self.reach + 100 * effort * hardest / tau  # of a metre
        # If it cannot do all, it keeps clear first, stops next, and lands last.
        strict = UNLIMITED, UNLIMITED, 300 * price, price, (1 + span) * price
        relaxed = price * tau * span / 2, price * tau, 300 * price, 30 * price, 30 * strict[4]
        pull = 0.0 if len(self.pads) else 0.01 * curvature * self.reach**2 * tau / span
        force = pull + effort * tau * min(hardest, 6 * self.reach / span**2) ** 2
        # In the order of PLAYER's fields, since a record takes long to fill by their names.
        first = tau, *(tau * self.effort).tolist(), *[0.0] * 6, self.max_acceleration
        limits, length = (self.max_speed, *self.climbs, *self.landing), min(0.1 * self.reach, 1.0)
        rows = [(*first, *limits, *prices, length, force) for prices in (strict, relaxed)]
        return Records(float(force), *np.array(rows))

    def way(self, start: Floats, end: Floats, side: int = 0) -> Floats:
        """The shortest, or with ``side`` a detour. If there is none, it heads for ``end``."""
        ends = (np.array([start, end]) + self.origin)[:, : self.axes]
        way = self.field.way(ends[0], ends[1], is_thorough=False) if self.field.has_solids else None
        if side and way is not None:
            # The first detour is the shortest way itself, unless that is straight.
            way = next(islice(self.field.detours(*ends), side - (len(way) == 2), None), way)
        if way is None and self.field.has_solids:
            ends[1] = self.field.towards(*ends)
        return in_space(ends if way is None else way) - self.origin

    def between_pads(self, a: int, b: int, side: int = 0) -> Floats:
        if (key := (a, b, side, self.field.has_fine_roadmap)) not in self._ways:
            self._ways[key] = self.way(self.targets[b], self.targets[a], side)
        return self._ways[key]

    def parting_steps(self, time_step: float) -> Integers:
        if time_step not in self._partings:
            steps = np.ceil(self.parting_times / time_step - 1e-6)
            self._partings[time_step] = steps.astype(np.int64)
        return self._partings[time_step]

    @cached_property
    def parting_times(self) -> Floats:
        """(types, types): two paths to those pads must part at least so long before the end.

        At best, each flies half of the gap from rest, as fast as it can.
        """
        gaps, most = np.zeros((len(self.pads),) * 2), self.max_acceleration
        for a, b in combinations(range(len(gaps)), 2):
            way = self.between_pads(a, b)  # A roadmap's bends make it a little too long.
            gaps[a, b] = gaps[b, a] = max(math.dist(way[0], way[-1]), 0.9 * lengths_along(way)[-1])
        way, final = np.maximum(gaps / 2 - self.landing[0], 1e-30), self.landing[1]
        peak = np.sqrt(most * way + np.minimum(most * way, final**2 / 2)).clip(max=self.max_speed)
        return np.asarray(way / peak + (peak + (peak - final).clip(0) ** 2 / peak) / (2 * most))


class Player:
    """A model at its start, with ``steps`` of ``time_step`` to go."""

    def __init__(self, model: PlayerModel, state: Floats, steps: int, time_step: float) -> None:
        self.model, self.steps, self.time_step = model, steps, time_step
        self.start, self._records = np.zeros(6), model.records_for(steps, time_step)
        self.start[model.columns] = state[model.own]

    def solve(
        self, forks: Integers, ends: Integers, mass: Floats, trajectory: Floats, accuracy: Accuracy
    ) -> PlayerSolution:
        """From the step ``forks[0]`` on. ``trajectory`` is the guess, and becomes the result."""
        model, (force, *records) = self.model, self._records
        # The kernels write the start into the record, which other threads share.
        record, barrier, corridor = records[accuracy.is_relaxed].copy(), accuracy.barrier, _NO_CELLS
        tree = record, self.start, forks, ends, mass, model.final, trajectory, model.origin
        hulls, parents = steps_of(*tree) if model.has_cells else _NO_STEPS
        reach = model.reach * math.sqrt(2 * CLOSE if accuracy.is_near else barrier)
        precision = min((accuracy.slack - 1) * _PRECISION, _MOST_PRECISION) * model.has_prices
        stopping = accuracy.tolerance, precision, accuracy.ceiling, accuracy.iterations
        is_patient, spent = accuracy.iterations == MAX_ITERATIONS, 0
        rounds: list[PlayerSolution] = []
        while True:
            if model.has_cells:
                corridor = model.field.corridor(hulls, parents, reach)
            first = barrier if rounds else max(barrier, min(barrier * accuracy.slack**0.5, 3.0))
            may_restart = is_patient and barrier < COLD
            problem = *tree, model.pads, hulls, *corridor, first * force, *stopping, may_restart
            found = PlayerSolution._make(optimise(*problem))
            if found.overreach > 1 and reach < math.inf and (found.is_converged or is_patient):
                reach = 2 * found.moved if reach < model.reach else math.inf  # Cut further.
            elif may_restart and not found.is_converged and found.bound <= accuracy.ceiling:
                barrier = COLD
            else:
                rounds.append(found._replace(is_converged=False) if found.overreach > 1 else found)
                if self._is_settled(rounds, accuracy):
                    return rounds[-1]._replace(work=spent + found.work) if spent else rounds[-1]
                hulls, reach = found.hulls, max(found.moved, model.reach * math.sqrt(CLOSE))
                is_near = found.excess < NO_EXCESS and found.moved < reach
                barrier = CLOSE / 10 if is_near else CLOSE if found.excess < NO_EXCESS else FAIR
            spent += found.work

    def is_touching(self, last: PlayerSolution, accuracy: Accuracy) -> bool:
        """Whether other cells could give another trajectory."""
        is_pressed = last.pressure * self.model.reach > 100 * accuracy.tolerance
        return is_pressed and self.model.field.has_solids

    def _is_settled(self, rounds: list[PlayerSolution], accuracy: Accuracy) -> bool:
        last, left = rounds[-1], accuracy.rounds - len(rounds)
        if not (left and last.is_converged and self.is_touching(last, accuracy)):
            return True
        if last.moved < _UNMOVED * self.model.reach:
            return True
        if accuracy.is_relaxed and last.excess > NO_EXCESS:
            return len(rounds) > 2 and (rounds[-3].excess - last.excess) * left < 2 * last.excess
        return len(rounds) > 1 and abs(rounds[-2].bound - last.bound) < accuracy.least_gain

    def trajectory_at(self, velocities: Floats) -> Floats:
        """A first guess that has these velocities, (leaves, steps, 3), after each step."""
        trajectory = np.zeros((*velocities.shape[:2], COLUMNS))
        change = np.diff(
            velocities, axis=1, prepend=np.tile(self.start[3:], (len(trajectory), 1, 1))
        )
        moved = self.time_step * np.cumsum(velocities - change / 2, axis=1)
        trajectory[..., CONTROL : CONTROL + 3] = change / self.time_step
        trajectory[..., POSITION : POSITION + 3] = self.start[:3] + moved
        trajectory[..., VELOCITY : VELOCITY + 3] = velocities
        return trajectory

    def braking(self, leaves: int) -> Floats:
        """The first guess, for want of a better one."""
        speed = math.hypot(*self.start[3:]) + 1e-30
        lost = self.model.max_acceleration * self.time_step * np.arange(1, self.steps + 1) / speed
        return self.trajectory_at(
            np.tile(np.outer((1 - lost).clip(0), self.start[3:]), (leaves, 1, 1))
        )

    def regridded(self, trajectory: Floats) -> Floats:
        """A first guess on the same curve as a trajectory over the same time in fewer steps."""
        count = trajectory.shape[1]
        ends = np.arange(1, self.steps + 1) * count / self.steps
        rows = np.ceil(ends - 1e-9).astype(np.int64) - 1
        guess = np.ascontiguousarray(trajectory[:, rows])
        early = (rows + 1 - ends)[:, None] * self.time_step * self.steps / count
        control, velocity = guess[..., CONTROL : CONTROL + 3], guess[..., VELOCITY : VELOCITY + 3]
        guess[..., POSITION : POSITION + 3] -= early * (velocity - early / 2 * control)
        velocity -= early * control
        guess[..., ON_CONTROL:] *= count / self.steps
        return guess

    def deviation(self, trajectory: Floats) -> float:
        """How far the start is from where the nearest path would have it, in m or m/s."""
        tau, start, least = self.time_step, self.start.tolist(), math.inf
        for a, b, c, x, y, z, u, v, w in trajectory[:, 0, :ON_CONTROL].tolist():
            p = (
                x - tau * (u - tau / 2 * a),
                y - tau * (v - tau / 2 * b),
                z - tau * (w - tau / 2 * c),
            )
            least = min(least, math.dist((*p, u - tau * a, v - tau * b, w - tau * c), start))
        return least
