"""One game between two players who are given by name or as functions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.analysis.studies import players
from lq_game_planner.analysis.studies.feint_search import scripted, search_feints
from lq_game_planner.analysis.studies.match import DuelContext, Match, Rollout, Scenario
from lq_game_planner.analysis.studies.vehicles import Conditions, Fleet, FlownPair
from lq_game_planner.assessment.preflight import flown_game
from lq_game_planner.flight.opening import is_known_to_miss
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.settings.parameters import POLICIES
from lq_game_planner.solver.fast import Solver, fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import evaluate, revealing, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.user import AdversaryStrategy, DroneStrategy, load_strategy
from lq_game_planner.support.errors import InputError

DRONES = ("planner", "offline", "dash", "straight", "feint", "lie")
VICTIMS = {"feint": "intercept", "lie": "best_response"}
_FEINTS = 100

_OPENINGS: WeakKeyDictionary[Game, dict[float, Tree]] = WeakKeyDictionary()  # by margin


class FixedTreeSolver:
    """In place of a solver: keeps to the tree that it inherits, with its feedback.

    One that ``mends`` solves again once that tree no longer lands, as a pilot would.
    """

    def __init__(self, game: Game, mends: bool = False) -> None:
        self.game, self._solver, self._mends = game, fast_solver(game), mends

    def prepare(self) -> None:
        self._solver.prepare()

    def solve(
        self,
        step: int,
        state: Floats,
        belief: Floats,
        inherited: Tree | None,
        deadline: float,
        seed: int,
    ) -> Plan:
        tree = inherited or Tree.hidden(belief, step)
        is_overdue = tree.lands_after(step - 1)
        if not is_overdue:
            plan = self._solver.evaluate(tree, state)
            if not (self._mends and step and is_known_to_miss(plan)):
                return plan
        return self._solver.solve(step, state, belief, tree, deadline, seed)


def fits(game: Game, actual: Game) -> bool:
    """Whether a strategy for ``game`` can play ``actual``."""
    one, other = (
        (each.time_step, each.B1.shape, each.B2.shape, len(each.prior), each.homing is None)
        for each in (game, actual)
    )
    return one == other


@dataclass(frozen=True, eq=False)
class Trial:
    """What the players have in mind, what is really played, and how it is flown."""

    game: Game
    planned: Game  # with the profile's margin
    actual: Game
    fleet: Fleet | None

    @classmethod
    def of(
        cls, game: Game, actual: Game | None = None, conditions: Conditions | None = None
    ) -> "Trial":
        for name, given in (("game", game), ("actual", actual or game)):
            if not isinstance(given, Game):
                raise InputError(f"{name}: expected a game from load_game, found {given!r:.60}")
        if not fits(game, actual := actual or game):
            raise InputError("actual: expected the game's own time_step, axes and number of types")
        if actual.steps != game.steps:
            actual = replace(actual, steps=game.steps)
        if (unplanned := (actual.prior > 0) & (game.prior == 0)).any():
            name = game.type_names[unplanned.argmax()]
            raise InputError(f"actual: the game's prior rules out {name}, so no plan covers it")
        if conditions is None:
            return cls(game, game, actual, None)
        game.require_homing()
        fleet = Fleet(conditions)
        return cls(game, flown_game(game, fleet.drone), actual, fleet)

    @property
    def is_nominal(self) -> bool:
        return self.actual is self.game and self.fleet is None

    def opening(self) -> Tree:
        """It is kept, so that only the first of many rollouts pays for the search."""
        known = _OPENINGS.setdefault(self.game, {})
        if (margin := self.fleet.drone.obstacle_margin if self.fleet else 0.0) not in known:
            known[margin] = solve(self.planned).require_valid().tree
        return known[margin]

    def dash(self) -> Tree:
        """From the true start. With a fixed landing time, it tells its pad at once."""
        game, start = self.planned, self.actual.state.copy()
        return revealing(game, 0, start, game.prior.copy()).require_valid().tree

    def follower(self, is_dash: bool = False) -> Solver:
        return FixedTreeSolver(self.planned, mends=is_dash and not self.is_nominal)

    def drone(self, given: str | DroneStrategy) -> players.Drone:
        if not isinstance(given, str) or given not in DRONES:
            return players.UserDrone(*_own("drone", given, DRONES), self.actual)
        if given == "dash":
            return players.Planner(self.dash(), self.follower(is_dash=True))
        if given in ("planner", "offline"):
            solver = fast_solver(self.planned) if given == "planner" else self.follower()
            return players.Planner(self.opening(), solver)
        types = len(self.planned.require_homing().targets)
        context = DuelContext(evaluate(self.planned, self.opening()))
        if given == "straight":
            return scripted(context, [context.repertoire.straight(kind) for kind in range(types)])
        victim = players.BuiltIn(VICTIMS[given])
        return search_feints(context, victim, max(_FEINTS, types), 0, None, lambda _: None).drone

    def adversary(self, given: str | AdversaryStrategy) -> players.BuiltIn | players.UserAdversary:
        if isinstance(given, str) and given in POLICIES:
            return players.BuiltIn(given, self.actual)
        return players.UserAdversary(*_own("adversary", given, POLICIES), self.actual)

    def match(self, scenario: Scenario) -> Match:
        vehicles = (
            FlownPair(self.actual, self.fleet, scenario.adversary_seed) if self.fleet else None
        )
        is_foreign = self.actual is not self.game
        return Match(self.actual, scenario.noise, scenario.true_type, is_foreign, vehicles)

    def drone_law(self, drone: players.Drone, scenario: Scenario) -> players.DroneLaw:
        if isinstance(drone, players.Planner):
            drone = replace(drone, draws=scenario.draws)
        random = np.random.default_rng([scenario.adversary_seed, 1])
        return drone.start(self.game, scenario.true_type, random)

    def play(
        self,
        drone: players.Drone,
        adversary: players.BuiltIn | players.UserAdversary,
        scenario: Scenario,
    ) -> Match:
        answer = adversary.start(self.game, np.random.default_rng(scenario.adversary_seed))
        return self.match(scenario).play(self.drone_law(drone, scenario), answer)

    def scenario(self, seed: int, true_type: str | int | None) -> Scenario:
        if not isinstance(seed, int | np.integer) or seed < 0:
            raise InputError(f"seed: expected a whole number, 0 or more, found {seed!r:.60}")
        scenario, types = Scenario.of(self.actual, seed, 0), len(self.game.prior)
        if true_type is None:
            return scenario
        kind = self.game.type_index(true_type) if isinstance(true_type, str) else true_type
        if not isinstance(kind, int | np.integer) or not 0 <= kind < types:
            raise InputError(f"true_type: expected a name, or 0 to {types - 1}, found {kind!r:.60}")
        if not self.game.prior[kind]:
            raise InputError("true_type: its prior is 0, so no plan covers it")
        return scenario._replace(true_type=int(kind))


def _own(side: str, given: object, built_in: tuple[str, ...]) -> tuple[str, Callable[..., Any]]:
    if isinstance(given, str) and ":" in given:
        return given, load_strategy(given)
    if not callable(given):
        raise InputError(
            f"{side}: expected one of {', '.join(built_in)}, a function, or module:function, "
            f"found {given!r:.60}"
        )
    return getattr(given, "__name__", type(given).__name__), given


def rollout(
    game: Game,
    *,
    true_type: str | int,
    seed: int = 0,
    drone: str | DroneStrategy = "planner",
    adversary: str | AdversaryStrategy = "best_response",
    actual: Game | None = None,
    conditions: Conditions | None = None,
) -> Rollout:
    """Play one game. A player is a built-in's name, a strategy, or ``"module:function"``.

    Each is handed ``game``. If ``actual`` is given, that is what is played: the built-in
    adversaries play it, and its limits bind both players. The same ``seed`` gives the same game.
    """
    trial = Trial.of(game, actual, conditions)
    scenario, opponent = trial.scenario(seed, true_type), trial.adversary(adversary)
    return trial.play(trial.drone(drone), opponent, scenario).rollout(scenario.true_type)
