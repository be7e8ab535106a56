"""The plan that a game begins with, from where the drones really are."""

import numpy as np

from lq_game_planner.assessment.landing import landing_warnings
from lq_game_planner.assessment.violations import beyond_noise
from lq_game_planner.game.game import Floats
from lq_game_planner.solver.fast import Solver
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.strategy.replanner import PUBLIC_SEED

_COLD_START_DEADLINE = 0.2  # s; the drones may drift from the state that is searched from
_SAME_VIOLATION = 0.01  # m or m/s


def opening_plan(solver: Solver, nominal: Plan, state: Floats, prior: Floats) -> Plan:
    """``nominal`` is the plan from the game file's start."""
    adapted = solver.solve(0, state, prior, nominal.tree, 0.0, PUBLIC_SEED)
    # From the game file's start the search is done, and a deadline would only add chance.
    if not np.allclose(np.r_[state, prior], np.r_[nominal.state, nominal.belief], 0):
        fresh = solver.solve(0, state, prior, None, _COLD_START_DEADLINE, PUBLIC_SEED)
        adapted = fresh if _is_better(fresh, adapted) else adapted
    return adapted.require_valid()


def _is_better(plan: Plan, other: Plan) -> bool:
    """To break a limit may well be cheaper, so the limits come first."""
    if Status.FAILED in (plan.status, other.status):
        return other.status is Status.FAILED
    own, others = (sum(v.size for v in beyond_noise(p.violations)) for p in (plan, other))
    return plan.value < other.value - 1e-9 if abs(own - others) < _SAME_VIOLATION else own < others


def is_known_to_miss(plan: Plan) -> bool:
    """Whether a game that must land would end off some pad."""
    is_short = any(v.limit.startswith("landing") for v in beyond_noise(plan.violations))
    return is_short and bool(landing_warnings(plan))
