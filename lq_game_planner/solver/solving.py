"""The public way to solve a game, with either solver."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.constrained.solver import ConstrainedSolver
from lq_game_planner.solver.fast import Solver, fast_solver, solver_notice
from lq_game_planner.solver.feasibility import require_landable, require_stoppable
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.solver.tree import Tree
from lq_game_planner.solver.worker import watched
from lq_game_planner.support.errors import InputError, import_extra, is_interrupt

SOLVERS = ("fast", "jax")
_LONG_GAME = 5000
_SAME_VIOLATION = 0.01  # m or m/s


def make_solver(game: Game, name: str) -> Solver:
    if name == "fast":
        return fast_solver(game)
    if name == "jax":
        solver: Solver = import_extra("lq_game_planner.differentiable.paper", "jax").PaperSolver(
            game
        )
        return solver
    raise InputError(f"solver: expected one of {', '.join(SOLVERS)}, found {name!r}")


def solve(
    game: Game,
    *,
    solver: str = "fast",
    step: int = 0,
    state: ArrayLike | None = None,
    belief: ArrayLike | None = None,
    inherited: Tree | None = None,
    deadline: float | None = None,
    seed: int = 0,
) -> Plan:
    """Find the drone's best strategy for the rest of the game.

    ``state`` and ``belief`` default to the game's start and prior. ``inherited`` is a tree to
    start from, such as ``plan.tree.below(branch)``; the result is never worse. After ``deadline``
    seconds the best plan so far is returned. With no deadline, the same arguments give the same
    plan; ``seed`` drives only the search, and is no secret. If the inherited tree was planned on
    another field, the game is also searched anew, and the better plan is returned.

    If the drone must land and cannot from the game's start, a ``GameError`` says why. From any
    other state it gets the plan that comes nearest, whose ``violations`` say how far it misses.
    """
    if not isinstance(step, int | np.integer) or not 0 <= step < game.steps:
        raise InputError(f"step: expected a whole number from 0 to {game.steps - 1}, found {step}")
    if deadline is not None and not deadline >= 0:
        raise InputError(f"deadline: expected seconds, not negative, found {deadline}")
    public = checked_vector("belief", belief, game.prior)
    if belief is not None and (public.min() < 0 or abs(public.sum() - 1) > 1e-6):
        raise InputError(f"belief: expected probabilities that add up to 1, found {public}")
    start = int(step), checked_vector("state", state, game.state), public / public.sum()
    search, digest = partial(make_solver(game, solver).solve, *start), game.limits.field.digest
    tree = None if inherited is None else inherited.checked(game)
    seconds = math.inf if deadline is None else deadline
    if tree is not None and tree.planned_on not in ("", digest):
        plan = _run(game, partial(_searched_anew, search, tree, seconds, int(seed)), True)
    else:
        plan = _run(
            game, partial(search, tree, seconds, int(seed)), tree is None or solver != "fast"
        )
    plan = replace(plan, tree=replace(plan.tree, planned_on=digest))
    is_opening = step == 0 and state is None and belief is None
    if is_opening and game.limits.landing and plan.require_valid().violations:
        watched(partial(require_stoppable, plan))
        watched(partial(require_landable, game))
    return plan


def _searched_anew(
    search: Callable[[Tree | None, float, int], Plan], tree: Tree, deadline: float, seed: int
) -> Plan:
    """The better of a re-solve and a search from nothing. The limits come before the value."""
    started = time.perf_counter()
    kept = search(tree, deadline / 2, seed)
    best = fresh = search(None, max(0.0, started + deadline - time.perf_counter()), seed)
    if fresh.status is Status.FAILED:
        best = kept
    elif kept.status is not Status.FAILED:
        excess = sum(v.size for v in kept.violations) - sum(v.size for v in fresh.violations)
        if kept.value < fresh.value if abs(excess) < _SAME_VIOLATION else excess < 0:
            best = replace(kept, status=fresh.status)
    return replace(best, solve_ms=1e3 * (time.perf_counter() - started))


def evaluate(game: Game, tree: Tree, *, state: ArrayLike | None = None) -> Plan:
    """The plan that signals exactly as ``tree`` does, from the step and belief at its root."""
    start = checked_vector("state", state, game.state)
    return _run(game, partial(fast_solver(game).evaluate, tree.checked(game), start), False)


def dash(game: Game, *, state: ArrayLike | None = None, belief: ArrayLike | None = None) -> Plan:
    """The plan that flies to each pad as fast as it can, and hides nothing.

    Each path ends as it lands, even if the game's landing time is fixed.
    """
    if not game.limits.landing:
        raise InputError(f"{game.name}: only a game with the key landing has a dash")
    start = checked_vector("state", state, game.state)
    public = checked_vector("belief", belief, game.prior)
    return _run(game, partial(ConstrainedSolver(game).dash, 0, start, public / public.sum()), True)


def revealing(game: Game, step: int, state: Floats, belief: Floats) -> Plan:
    """The baseline for the worth of hiding. With a free time, it does not wait either."""
    if game.limits.is_time_free:
        return _run(game, partial(ConstrainedSolver(game).dash, step, state, belief), True)
    return evaluate(game, Tree.revealed(belief, step), state=state)


def _run(game: Game, work: Callable[[], Plan], is_search: bool) -> Plan:
    """Only what may take a second is worth a thread."""
    size = game.steps * len(game.prior) * (1 if game.homing else len(game.state) ** 2)
    is_long = size > _LONG_GAME or (is_search and (len(game.prior) > 4 or bool(game.limits)))
    if notice := solver_notice(game):
        logging.getLogger("lq_game_planner").warning(notice)
    try:
        return watched(work) if is_long or notice else work()
    except SystemError as error:  # This is how numba passes on a Ctrl-C.
        if is_interrupt(error):
            raise KeyboardInterrupt from None
        raise


def checked_vector(name: str, given: ArrayLike | None, default: Floats) -> Floats:
    if given is None:
        return default.copy()
    vector = np.array(given, dtype=np.float64)
    if vector.shape != default.shape or not np.isfinite(vector).all():
        raise InputError(f"{name}: expected {len(default)} finite numbers, found {vector}")
    return vector
