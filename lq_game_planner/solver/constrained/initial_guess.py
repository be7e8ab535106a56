"""On which side the drone passes each obstacle. The evaluator alone never changes sides."""

from collections.abc import Iterator
from itertools import compress, pairwise

import numpy as np

from lq_game_planner.geometry.prism import clearances
from lq_game_planner.geometry.roadmap import along, lengths_along
from lq_game_planner.solver.constrained.evaluation import (
    CLOSE,
    COLD,
    FAIR,
    Candidate,
    Grid,
)
from lq_game_planner.solver.constrained.player import Player
from lq_game_planner.solver.constrained.problem import POSITION, UNLIMITED
from lq_game_planner.solver.constrained.settings import SETTINGS
from lq_game_planner.support.arrays import Floats, Integers


def from_scratch(grid: Grid, forks: Integers, mass: Floats) -> Candidate:
    """A tree that comes with no trajectories."""
    if grid.steps <= SETTINGS.long_trajectory:
        model = grid.players[0].model
        if len(model.pads) and len(model.obstacles):
            return _round_to_pads(grid, forks, mass)
        return rerouted(grid, grid.evaluate(forks, mass, grid.braking(len(forks)), COLD))
    coarse = grid.resized(grid.steps // 8)
    found = from_scratch(coarse, coarse.forks_from(forks, grid.steps), mass)
    return refined(grid, found, forks)


def _round_to_pads(grid: Grid, forks: Integers, mass: Floats) -> Candidate:
    """Whether a game can land at all rests on this, so it tries hard before it reports a miss."""
    guess = to_pads(grid, forks, mass), grid.players[1].braking(len(forks))
    best = grid.evaluate(forks, mass, guess, COLD / 5)
    if not best.is_sound and len(forks) > 1 and not forks.any():
        alone = [_round_to_pads(grid, forks[:1], row[None] / (row.sum() or 1)) for row in mass]
        trajectory = np.concatenate([found.trajectories[0] for found in alone])
        return grid.evaluate(forks, mass, (trajectory, best.trajectories[1]), CLOSE)
    if not best.is_sound and (again := grid.evaluate(forks, mass, guess, FAIR)).beats(best):
        best = again
    return best if best.is_sound and not forks.any() else rerouted(grid, best)


def refined(grid: Grid, coarse: Candidate, forks: Integers) -> Candidate:
    """A tree from a coarser grid. On long trajectories, the sides were settled there."""
    guess = tuple(p.regridded(r) for p, r in zip(grid.players, coarse.trajectories, strict=True))
    found = grid.evaluate(forks, coarse.mass, guess)
    if grid.budget.sweeps_in_time(len(forks) * grid.steps) < SETTINGS.useful_sweeps:
        return found
    is_worth_it = grid.steps <= SETTINGS.long_trajectory and not grid.budget.is_spent
    is_faulty = found.violation > SETTINGS.violation_tolerance or not found.lands
    return rerouted(grid, found) if is_worth_it or is_faulty else found


def heading_for(grid: Grid, target: Floats) -> Floats:
    """One leaf that keeps its course for a moment, and then takes the shortest way."""
    drone = grid.players[0]
    path = drone.braking(1)[..., POSITION : POSITION + 3]
    turn = min(round(SETTINGS.dash_delay / drone.time_step), grid.steps // 2)
    path[0, turn:, : len(target)] = np.linspace(
        path[0, turn, : len(target)], target, grid.steps - turn
    )
    return _guided(grid, path, [turn])


def from_sketch(grid: Grid, forks: Integers, mass: Floats, sketch: Floats) -> Candidate:
    """A tree that comes with a few of the drone's places on each path, evenly spaced in time."""
    drone, adversary = grid.players
    paths = np.tile(drone.start[:3], (len(forks), grid.steps + 1, 1))
    times = np.linspace(0, grid.steps, sketch.shape[1] + 1)
    for path, places in zip(paths, sketch, strict=True):
        for axis in range(2):
            marks = np.r_[drone.start[axis], places[:, axis]]
            path[:, axis] = np.interp(np.arange(grid.steps + 1), times, marks)
    trajectory = _trajectory_with(drone, np.gradient(paths, drone.time_step, axis=1)[:, 1:])
    # With softer limits, the first sweeps could carry a path to an obstacle's other side.
    return grid.evaluate(forks, mass, (trajectory, adversary.braking(len(forks))), FAIR)


def rerouted(grid: Grid, best: Candidate, flips: int = 8) -> Candidate:
    """The same tree, by the shortest way round, or on the other side of an obstacle."""
    drone = grid.players[0]
    if not len(drone.model.obstacles):
        return best

    def attempt(trajectory: Floats) -> Candidate:
        ceiling = best.drone_cost if best.violation < SETTINGS.violation_tolerance else UNLIMITED
        guess = trajectory, best.trajectories[1]
        found = grid.evaluate(best.forks, best.mass, guess, COLD, ceiling=ceiling)
        return found if found.beats(best, 10 * grid.tolerance) else best

    if (
        best.trajectories[0][..., drone.model.on_obstacles].any()
        or best.violation > SETTINGS.violation_tolerance
    ):
        if len(drone.model.pads):
            best = attempt(to_pads(grid, best.forks, best.mass))
        else:
            wished = drone.without_obstacles(
                best.forks, best.mass, best.trajectories[0], grid.tolerance
            )
            best = attempt(_guided(grid, wished, best.forks.tolist()))
    for _, (positions, step) in zip(range(flips), _flips(grid, best), strict=False):
        if grid.budget.is_spent:
            break
        best = attempt(_guided(grid, positions, [*best.forks.tolist(), step]))
    return (
        attempt(drone.braking(len(best.forks)))
        if best.violation > SETTINGS.violation_tolerance
        else best
    )


def to_pads(grid: Grid, forks: Integers, mass: Floats) -> Floats:
    """A first guess by the shortest ways. Shared steps head for halfway between their pads."""
    drone, kinds, keys = grid.players[0], mass.argmax(axis=1), sorted({*forks.tolist(), grid.steps})
    pads = drone.model.pads[kinds]
    gaps = np.linalg.norm(pads[:, None] - pads, axis=-1)
    positions = np.tile(drone.start[:3], (len(forks), grid.steps + 1, 1))
    for first, last in pairwise(keys):
        heads = [0, *np.flatnonzero(forks <= first)[1:].tolist()]
        groups, goals = [slice(*pair) for pair in pairwise([*heads, len(forks)])], []
        for group in groups:
            a, b = divmod(int(gaps[group, group].argmax()), group.stop - group.start)
            goals.append(grid.model.between_pads(kinds[group][a], kinds[group][b]))
        ways = grid.model.roadmap.ways(positions[heads, first, :2], np.array(goals)[:, :2])
        for group, goal, way in zip(groups, goals, ways, strict=True):
            end, level = forks[group][1:].min(initial=grid.steps), positions[group.start, first, 2]
            share = (last - first) / (end - first)
            if end < grid.steps:  # It may not get that far in time.
                most = SETTINGS.cruising_share * drone.max_speed * (end - first) * drone.time_step
                share *= min(1.0, most / (lengths_along(way)[-1] + 1e-9))
            height = level + share * (goal[2] - level)
            positions[group, last, :2] = along(way, share)
            positions[group, first : last + 1, 2] = np.linspace(level, height, last - first + 1)
    return _guided(grid, positions[:, 1:], keys)


def _flips(grid: Grid, tree: Candidate) -> Iterator[tuple[Floats, int]]:
    """Positions with one step mirrored through an obstacle, and that step. Hardest push first."""
    trajectory, model = tree.trajectories[0], grid.players[0].model
    pushes = trajectory[..., model.on_obstacles] * tree.mass.sum(axis=1)[:, None, None]
    order, seen = np.argsort(-pushes.max(axis=1), axis=None), set()
    for leaf, index in zip(*np.unravel_index(order, pushes[:, 0].shape), strict=True):
        step = int(pushes[leaf, :, index].argmax())
        positions = trajectory[..., POSITION : POSITION + 3].copy()
        touching, prism = positions[leaf, step, :2], model.prism_of[index]
        if pushes[leaf, step, index] == 0 or tuple(touching) in seen:
            continue
        seen.add(tuple(touching))
        mirrored = prism.furthest(prism.centre - touching, 0.05 * prism.radius)
        if grid.model.roadmap.is_free(mirrored):
            positions[(positions[:, step, :2] == touching).all(axis=1), step, :2] = mirrored
            yield positions, step + 1


def _guided(grid: Grid, positions: Floats, keys: list[int]) -> Floats:
    """A trajectory through the positions after the steps ``keys`` and the last, round obstacles."""
    drone, roadmap = grid.players[0], grid.model.roadmap
    grid.budget.work += SETTINGS.work_per_guess * bool(len(drone.model.pads))
    paths = np.concatenate([np.tile(drone.start[:3], (len(positions), 1, 1)), positions], axis=1)
    is_free = roadmap.is_free(paths[:, keys, :2])
    legs = [
        (leaf, first, last)
        for leaf in range(len(paths))
        for first, last in pairwise(sorted({0, grid.steps, *compress(keys, is_free[leaf])}))
    ]
    leaves, firsts, lasts = np.transpose(legs)
    ways = roadmap.ways(paths[leaves, firsts, :2], paths[leaves, lasts, :2])
    for (leaf, first, last), way in zip(legs, ways, strict=True):
        shares = np.arange(last - first + 1) / (last - first)
        # Setting off gently keeps the guess on the way, whatever the start's velocity.
        paths[leaf, first : last + 1, :2] = along(way, shares**2 * (3 - 2 * shares))
    velocities = np.gradient(paths, drone.time_step, axis=1)[:, 1:]
    trajectory = _trajectory_with(drone, velocities)
    # A disc pushes a trajectory out again, but a line that cuts an outline's corner stays there.
    paths[:, 1:] = trajectory[..., POSITION : POSITION + 3]
    outlines = [
        prism.grown(-prism.radius) for prism in drone.model.prisms if len(prism.corners) > 1
    ]
    is_cut = clearances(outlines, paths).min(axis=(1, 2), initial=1.0) <= 0
    for (leaf, first, last), way in zip(legs, ways, strict=True):
        if is_cut[leaf] and last - first >= 2 * (len(way) - 1):
            velocities[leaf, first:last, :2] = _stop_and_go(way, last - first) / drone.time_step
    return _trajectory_with(drone, velocities) if is_cut.any() else trajectory


def _stop_and_go(way: Floats, steps: int) -> Floats:
    """Velocities, in m a step, that keep exactly to the way by stopping at each of its corners."""
    legs = np.diff(way, axis=0)
    shares = (np.linalg.norm(legs, axis=1) ** 0.7 + 1e-9).cumsum()
    counts = 2 + np.diff(np.rint((steps - 2 * len(legs)) * shares / shares[-1]), prepend=0)
    speeds = [np.sin(np.pi * np.arange(1, count + 1) / count) for count in counts]
    return np.concatenate([np.outer(s / s.sum(), leg) for s, leg in zip(speeds, legs, strict=True)])


def _trajectory_with(drone: Player, velocities: Floats) -> Floats:
    """The first step cancels the start's velocity."""
    velocities = velocities.copy()
    velocities[:, 0] -= drone.start[3:] / 2
    return drone.trajectory_at(velocities)
