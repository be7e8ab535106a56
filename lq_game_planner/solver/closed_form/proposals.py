"""Which new branches to price.

Most that pay are a single path on which one type, or a blend of a few, never reveals more. Others
split again later, or are a part of the present tree at other times. The odds below were chosen on
random games, for the fewest missed optima at a given amount of work.
"""

from lq_game_planner.solver.closed_form.edits import copy_leaf, leaf_mass, leaves_below
from lq_game_planner.solver.closed_form.progress import Progress, between, uniform
from lq_game_planner.solver.closed_form.recursion import Leaves
from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import always_inline, kernel


@always_inline
def _wrapped(phase: float) -> float:
    return phase - int(phase)


@kernel
def _nearby(progress: Progress, step: int, first: int, last: int) -> int:
    """A step in first..last near ``step``, at distances of every scale, so that any K is served."""
    distance = int((last - first + 2.0) ** (uniform(progress) ** 2))
    return min(max(step + (distance if uniform(progress) < 0.5 else -distance), first), last)


@kernel
def _some_type(progress: Progress, belief: Floats) -> int:
    while True:
        kind = between(progress, 0, len(belief) - 1)
        if belief[kind] > 0:
            return kind


@kernel
def _blend(progress: Progress, belief: Floats, mass: Floats, weight: float, odds: float) -> None:
    """Fill ``mass`` with one type and, at the given ``odds``, each further one."""
    live = 0
    for kind in range(len(belief)):
        mass[kind] = 0.0
        live += belief[kind] > 0
    for _ in range(live):
        kind = _some_type(progress, belief)
        while mass[kind] > 0:
            kind = _some_type(progress, belief)
        mass[kind] = weight * (0.05 + uniform(progress) ** 2)
        if uniform(progress) > odds:
            break


@always_inline
def _split_a_leaf(progress: Progress, belief: Floats, trial: Leaves, last_step: int) -> None:
    place = between(progress, 1, trial.used[0])
    for leaf in range(trial.used[0], place, -1):
        copy_leaf(trial, leaf - 1, trial, leaf)
    trial.used[0] += 1
    trial.forks[place] = between(progress, trial.forks[0] + 1, last_step)
    _blend(progress, belief, trial.mass[place], leaf_mass(trial, place - 1), 0.3)


@always_inline
def _shaken_copy(
    progress: Progress, tree: Leaves, leaf: int, belief: Floats, last_step: int, trial: Leaves
) -> None:
    step = trial.forks[0]
    source = leaf if uniform(progress) < 0.6 else between(progress, 0, tree.used[0] - 1)
    level = step if uniform(progress) < 0.6 else between(progress, step - 1, last_step)
    first, last = leaves_below(tree, source, level)
    trial.used[0] = count = min(last - first, len(trial.forks))
    for place in range(count):
        copy_leaf(tree, first + place, trial, place)
        fork = max(trial.forks[place], step)
        if uniform(progress) * (count - 1) < 0.8:
            fork = _nearby(progress, fork, step, last_step)
        trial.forks[place] = fork if place else step
        if uniform(progress) * count < 0.9:
            newcomer = _some_type(progress, belief)
            trial.mass[place, newcomer] += 0.7 * uniform(progress) * leaf_mass(trial, place)
        for kind in range(len(belief)):
            trial.mass[place, kind] *= 0.3 + uniform(progress)


@kernel
def propose(progress: Progress, tree: Leaves, belief: Floats, last_step: int, trial: Leaves) -> int:
    """Fill ``trial`` with a branch of unit mass. Returns the leaf whose path it leaves."""
    first_step = tree.forks[0]
    # A low-discrepancy sequence covers the places to leave from in fewer trials than chance.
    progress.leaf_phase = _wrapped(progress.leaf_phase + 0.7548776662466927)
    progress.step_phase = _wrapped(progress.step_phase + 0.5698402909980532)
    leaf = int(progress.leaf_phase * tree.used[0])
    step = first_step + int(progress.step_phase * (last_step - first_step + 1))
    choice = uniform(progress)
    if choice < 0.03:
        step = first_step
    elif choice < 0.25:
        step = _nearby(progress, tree.forks[leaf], first_step, last_step)
    trial.forks[0] = step

    if uniform(progress) < 0.88:
        trial.used[0] = 1
        _blend(progress, belief, trial.mass[0], 1.0, 0.55)
    else:
        _shaken_copy(progress, tree, leaf, belief, last_step, trial)
    room = len(trial.forks) if step < last_step else 0
    while trial.used[0] < room and uniform(progress) < 0.2:
        _split_a_leaf(progress, belief, trial, last_step)

    total = 0.0
    for place in range(trial.used[0]):
        total += leaf_mass(trial, place)
    for place in range(trial.used[0]):
        for kind in range(len(belief)):
            trial.mass[place, kind] /= total
    return leaf


@kernel
def propose_reveal(first_step: int, belief: Floats, step: int, trial: Leaves) -> None:
    """Fill ``trial`` with a branch from the root that hides until ``step``, then reveals all."""
    trial.used[0] = 0
    for kind in range(len(belief)):
        if belief[kind] > 0:
            place = trial.used[0]
            trial.forks[place], trial.used[0] = step if place else first_step, place + 1
            for other in range(len(belief)):
                trial.mass[place, other] = belief[kind] if other == kind else 0.0
