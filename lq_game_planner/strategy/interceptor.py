"""An adversary that reads the belief from the drone's motion, and resists feints.

It plays the dual game. At the start it fixes a *price* π for each type: what that type pays under
the drone's best plan. At each step it then finds the belief p that maximises p·π − V(state, p), and
flies the best response of that plan. Whichever type the drone is, and however it flies, it cannot
then pay less than its price. Effort that was already spent shifts all prices alike, and drops out.
"""

import math
import time
from collections import deque
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import checked_vector, solve
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.replanner import PUBLIC_SEED
from lq_game_planner.support.errors import InputError

_ROUNDING = 1e-8  # m or m/s
_LIKELY = 1e-4  # The costs of a rarer type are not settled by the search.
_OPENINGS: WeakKeyDictionary[Game, Tree] = WeakKeyDictionary()


class Interceptor:
    """One game's adversary, which is told nothing but states.

    It is as late as the game's ``reaction_steps``, and at least one step. Without noise, the
    drone's expected cost is at least ``guarantee``. ``belief`` is what it has read so far.
    """

    def __init__(self, game: Game) -> None:
        self._lag = max(1, game.require_homing().reaction_steps)
        self._solver = fast_solver(game.reacting_in(self._lag))
        self.game = self._solver.game
        if game not in _OPENINGS:
            _OPENINGS[game] = self._solver.polished(solve(self.game).require_valid()).tree
        self._opening = self._solver.evaluate(_OPENINGS[game], game.state.copy())
        self._half = len(game.state) // 2
        self.reset()

    def reset(self) -> None:
        """Be ready for a new game."""
        self._open(self._opening)
        self._step, self._own = 0, self._opening.state[self._half :]
        self._control: Floats | None = None
        self._drone: deque[tuple[int, Floats]] = deque(maxlen=self._lag)

    def act(
        self, state: ArrayLike, *, step: int | None = None, deadline: float | None = None
    ) -> Floats:
        """The adversary's acceleration. Call it once a step, from step 0.

        ``step`` may skip ahead. After ``deadline`` seconds, the best reading so far is flown.
        """
        seen, step = checked_vector("state", state, self.game.state), self._checked(step)
        end = time.perf_counter() + (math.inf if deadline is None else deadline)
        if step == 0 and np.abs(seen - self._opening.state).max() > _ROUNDING:
            arguments = 0, seen, self.game.prior.copy(), self._opening.tree
            self._open(self._solver.solve(*arguments, end - time.perf_counter(), PUBLIC_SEED))
        self._drone.append((step, seen[: self._half]))
        plan = self._read(step, seen[self._half :], end) if step else self.plan
        self._step, self._own = step + 1, seen[self._half :]
        self._control = control = plan.branches[0].adversary_control
        return control.copy()

    def _checked(self, step: int | None) -> int:
        step, last = self._step if step is None else step, self.game.steps - 1
        if self._step > last:
            raise InputError(f"the game's {last + 1} steps are over; call reset() for another")
        if not self._step <= step <= last:
            raise InputError(f"step: expected {self._step} to {last}, found {step}")
        return step

    def _open(self, plan: Plan) -> None:
        self.plan, self.belief = plan.require_valid(), plan.belief
        self.guarantee = plan.value
        self._prices = self._costs(plan.tree, plan.state, 0)

    def _read(self, step: int, own: Floats, end: float) -> Plan:
        """First from where it meant to be, so that its own luck is not taken for a signal."""
        while self._drone[0][0] <= step - self._lag:
            self._drone.popleft()
        (known, drone), meant = self._drone[0], self._meant(step)
        idle, state = step - known, np.r_[drone, meant]
        guess = self.plan.tree.rooted(known, self.belief)
        self._prices = self._prices - self._mean_luck(guess, state, idle)
        is_off = np.abs(own - meant).max() > _ROUNDING
        time_left = (end - time.perf_counter()) / (1 + is_off)
        plan = self._solver.read(known, state, self._prices, guess, idle, time_left).require_valid()
        self.belief = plan.belief
        if is_off:
            moved, tree = np.r_[drone, own], plan.tree
            self._prices += self._costs(tree, moved, idle) - self._costs(tree, state, idle)
            time_left = end - time.perf_counter()
            if idle:
                plan = self._solver.read(known, moved, self._prices, tree, idle, 0.0)
            else:  # The drone, too, plans afresh from there.
                plan = self._solver.solve(step, moved, plan.belief, tree, time_left, PUBLIC_SEED)
                if plan.require_valid().tree.mass.tolist() != tree.mass.tolist():
                    change = self._costs(plan.tree, moved, 0) - self._costs(tree, moved, 0)
                    self._prices += change * (plan.belief > _LIKELY)
        self.plan = plan
        return plan

    def _meant(self, step: int) -> Floats:
        """Where its last command should have brought it."""
        position, velocity = np.split(self._own, 2)
        has_acted = self._control is not None
        span = (step - self._step + has_acted) * self.game.time_step
        change = span * self._control if self._control is not None else 0.0
        return np.r_[position + span * (velocity + change / 2), velocity + change]

    def _mean_luck(self, tree: Tree, state: Floats, idle: int) -> Floats:
        """What a kick costs each type on average. Prices allowed for it before it came."""
        game, kick = self.game, np.sqrt(self.game.noise_covariance.diagonal())
        if not kick.any() or (game.Q[0] == game.Q).all():
            return np.zeros(1)
        low, middle, high = (self._costs(tree, state + s * kick, idle) for s in (-1, 0, 1))
        return (low + high) / 2 - middle

    def _costs(self, tree: Tree, state: Floats, idle: int) -> Floats:
        """Each type's mean. One that has been ruled out would take its cheapest path."""
        costs, totals = self._solver.gradient(tree, state, idle), tree.mass.sum(axis=0)
        means = (tree.mass * costs).sum(axis=0) / np.maximum(totals, 1e-300)
        return np.where(totals > 0, means, costs.min(axis=0))
