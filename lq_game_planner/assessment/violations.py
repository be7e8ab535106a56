"""The limits that a flight breaks, its clearance from obstacles, and the alarms in flight."""

from collections.abc import Callable, Iterable

import numpy as np

from lq_game_planner.assessment.landing import pad_of
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.violations import Violation, violations_of

# A plan runs along its limits, so the odometry's noise alone puts it over them by this much.
_NOISE = {"m": 0.05, "m/s": 0.15}
_TRACKING_ERROR = 0.6  # m/s; the adversary's speed is measured, with all that wind does to it
_WORTH_REPEATING = 2.0  # times the size that was last logged
_CHECK_PERIOD = 0.19  # s of the game; a check costs a third of a re-solve


def beyond_noise(violations: Iterable[Violation]) -> list[Violation]:
    return [
        violation
        for violation in violations
        if violation.size
        > (_TRACKING_ERROR if violation.limit == "adversary.max_speed" else _NOISE[violation.unit])
    ]


class ViolationMonitor:
    """For one game. ``field`` has the obstacles at their true size, since a margin is for using."""

    def __init__(self, field: Game, warn: Callable[[str], None]) -> None:
        self._field, self._warn = field, warn
        self._plan: Plan | None = None
        self._logged: dict[str, Violation] = {}
        self.violations: list[Violation] = []  # of the plan that was last checked, however small

    def check(self, plan: Plan) -> None:
        if plan is self._plan or not self._field.limits:
            return
        if self._plan and 0 < (plan.step - self._plan.step) * plan.game.time_step < _CHECK_PERIOD:
            return
        self._plan = plan
        self.violations = violations_of(self._field, plan.trajectories().states, plan.tree.mass)
        if news := [*filter(self._is_news, beyond_noise(self.violations))]:
            self._logged |= {violation.limit: violation for violation in news}
            self._warn(self._describe(news))

    @property
    def alarm(self) -> str:
        """With the sizes that were logged, so that it does not change with every cycle."""
        standing = [self._logged[violation.limit] for violation in beyond_noise(self.violations)]
        return self._describe(standing) if standing else ""

    def _is_news(self, violation: Violation) -> bool:
        if (logged := self._logged.get(violation.limit)) is None:
            return True
        is_newly_lost = self._is_off_pad(violation) and not self._is_off_pad(logged)
        return is_newly_lost or violation.size > _WORTH_REPEATING * logged.size

    def _is_off_pad(self, violation: Violation) -> bool:
        """A pad is often wider than the landing that the game asks for."""
        section, _, key = violation.limit.partition(".")
        if section != "landing":
            return False
        pads = [pad_of(self._field, kind) for kind in range(len(self._field.prior))]
        reached = getattr(self._field.limits.landing, key) + violation.size
        return any(reached > getattr(pad, key) for pad in pads)

    def _describe(self, violations: list[Violation]) -> str:
        text = f"the plan breaks {', '.join(map(str, violations))}"
        is_lost = any(map(self._is_off_pad, violations))
        return f"the drone can no longer land: {text}" if is_lost else text


def describe_clearance(clearance: float) -> str:
    if round(clearance, 2) < 0:
        return f"the drone went {-clearance:.2f} m into an obstacle"
    if round(clearance, 2) == 0:
        return "the drone flew along the edge of an obstacle"
    return f"the drone kept at least {clearance:.2f} m from every obstacle"


def position_violation(game: Game, states: Floats) -> Floats:
    """At each step between ``states``, how far the drone is out of bounds or in an obstacle."""
    field, places = game.limits.field, states[:, : game.require_homing().axes]
    inside = -field.clearance(places[:-1], places[1:], within=0.0).gaps if field.has_solids else 0.0
    return np.asarray(np.maximum(field.beyond_bounds(places[1:]), inside))
