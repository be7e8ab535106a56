"""An adversary that reads the belief from the drone's motion, and resists feints.

It plays the dual game. At the start it fixes a *price* π for each type: what that type pays under
the drone's best plan. At each step it then finds the belief p that maximises p·π − V(state, p), and
flies the best response of that plan. Whichever type the drone is, and however it flies, it cannot
then pay less than its price. Effort that was already spent shifts all prices alike, and drops out.

Once the samples prove noisy, it filters them, and each moves the belief only as far as it can tell.
"""

import math
import time
from collections import deque
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.constrained.problem import CONTROL
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan
from lq_game_planner.solver.solving import checked_vector, solve
from lq_game_planner.solver.tree import Tree, costs_by_type
from lq_game_planner.solver.trust import Trust, floored
from lq_game_planner.strategy.odometry_filter import NoiseMeter, OdometryFilter, prepare_filter
from lq_game_planner.strategy.replanner import PUBLIC_SEED
from lq_game_planner.support.errors import InputError

_ROUNDING = 1e-8  # m or m/s
_LIKELY = 1e-4  # The costs of a rarer type are not settled by the search.
_DRIFT = 2.0  # log-odds a second, by which the belief may move while the drone flies as expected
_MAX_REACH = 8.0  # log-odds a step
_FREEDOMS = 1.0, 0.02  # The drone may leave its plan. The interceptor seldom leaves its commands.
_NEAR_SPLIT, _MISTIMED = 3, 0.25  # steps, and the chance that such a split is not when expected
_AT_START = 4.0  # deviations of the noise, within which a first sample is the game's own start
_OPENINGS: WeakKeyDictionary[Game, tuple[Game, Tree]] = WeakKeyDictionary()


class Interceptor:
    """One game's adversary, which is told nothing but states.

    It is as late as the game's ``reaction_steps``, and at least one step. Without noise, and
    unless it avoids obstacles, the drone's expected cost is at least ``guarantee``. ``belief`` is
    what it has read so far.
    """

    def __init__(self, game: Game) -> None:
        self._lag = max(1, game.require_homing().reaction_steps)
        if game not in _OPENINGS:
            late = replace(game.reacting_in(self._lag))  # A copy, or it might keep its key alive.
            _OPENINGS[game] = late, fast_solver(late).polished(solve(late).require_valid()).tree
        self.game, tree = _OPENINGS[game]
        self._solver = fast_solver(self.game)
        self._opening = self._solver.evaluate(tree, game.state.copy())
        prepare_filter()
        self._opening_prices = self._costs(self._opening.tree, self._opening.state, 0)
        self._half = len(game.state) // 2
        self._kicks = self.game.noise_covariance.diagonal().reshape(4, -1)[1::2]
        controls = np.abs(self._opening.trajectories().controls).max(axis=(0, 1)).reshape(2, -1)
        self._usual = np.maximum(controls.max(axis=1), 1e-3 * controls.max() + 1e-6)
        self._is_luck_uneven = game.noise_covariance.any() and (game.Q[0] != game.Q).any()
        self.reset()

    def reset(self) -> None:
        """Be ready for a new game."""
        self._open(self._opening)
        self._step, self._own = 0, self._opening.state[self._half :]
        self._control: Floats | None = None
        self._planned = np.zeros(self._half // 2)  # the same, had it ignored the obstacles
        self._drone: deque[tuple[int, Floats]] = deque(maxlen=self._lag)
        self._meters = [NoiseMeter(self.game.time_step, kick.max() ** 0.5) for kick in self._kicks]
        self._filters: list[OdometryFilter] = []
        self._luck = np.zeros(2 * self._half)  # of its own motion, not yet in the prices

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
        own, plan = seen[self._half :], self.plan
        self._meters[0].add(step, seen[: self._half])
        self._meters[1].add(step, own, self._control)
        while self._drone[0][0] <= step - self._lag:
            self._drone.popleft()
        if any(meter.is_noisy for meter in self._meters):
            plan, own = self._follow(step, own, end), self._filters[1].state
        elif step:
            plan = self._read(step, own, end)
        self._step, self._own = step + 1, own
        self._control = self._planned = control = plan.branches[0].adversary_control
        if len(plan.tree.routes) > 2:  # A detour shifts the prices as any luck does.
            self._planned = plan.tree.routes[1][
                0, step - plan.step, CONTROL : CONTROL + len(control)
            ]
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
        is_known = plan is self._opening
        self._prices = self._opening_prices if is_known else self._costs(plan.tree, plan.state, 0)

    def _read(self, step: int, own: Floats, end: float) -> Plan:
        """First from where it meant to be, so that its own luck is not taken for a signal."""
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

    def _follow(self, step: int, own: Floats, end: float) -> Plan:
        """The reading of noisy samples."""
        assert self._control is not None
        noises, tau = [meter.variances for meter in self._meters], self.game.time_step
        self._filters = self._filters or self._start_filters(step, noises)
        (known, drone), meant = self._drone[0], self._meant(step)
        span = (step - self._step + 1) * tau
        self._filters[1].update(own, noises[1], span, self._control[None], np.ones(1))
        guess, reach = self._weigh(known, drone, noises[0])
        drone, idle = self._filters[0].state, step - known
        state = np.concatenate([drone, self._filters[1].state])
        self._luck[self._half :] += self._filters[1].state - meant
        if step % 2 == 0:  # The search for a better tree has the other cycles.
            luck = self._solver.luck(guess, state - self._luck, state, idle)
            self._prices, self._luck = self._prices + costs_by_type(guess.mass, luck), 0 * state
        self._prices = self._prices - self._mean_luck(guess, state, idle)
        self._luck = self.game.A @ self._luck
        trust = Trust(reach, self._filters[0].velocity_deviation)
        time_left = end - time.perf_counter()
        plan = self._solver.follow(known, state, self._prices, guess, idle, time_left, trust)
        self.plan, self.belief = plan.require_valid(), plan.belief
        return plan

    def _start_filters(self, step: int, noises: list[Floats]) -> list[OdometryFilter]:
        """From the last states that it took for exact, or the game's start if that is as near."""
        half, start = self._half, self._opening.state
        # Two samples say little of the noise, so the vehicles share what they say.
        noise = np.max(noises, axis=0)
        errors = ((self.plan.state - start) ** 2).reshape(2, 2, -1).mean(axis=(0, 2))
        if step == 1 and (errors < _AT_START**2 * noise).all():
            self._open(self._opening)
            self._own, noise = start[half:], noise / _AT_START**2
        states = self.plan.state[:half], self._own
        return [
            OdometryFilter(states[side], noise, self._usual[side], self._kicks[side], freedom)
            for side, freedom in enumerate(_FREEDOMS)
        ]

    def _weigh(self, known: int, drone: Floats, noise: Floats) -> tuple[Tree, float]:
        """The tree after Bayes' rule on its first branches, and how far the belief may move on."""
        tree = self.plan.tree
        mass, reach = tree.mass, 0.0
        if span := (known - self.plan.step) * self.game.time_step:
            moves, chances = _expected_moves(self.plan)
            evidence = self._filters[0].update(drone, noise, span, moves, mass.sum(1) @ chances)
            mass = mass * (chances @ evidence.likelihoods)[:, None]
            reach = min(_DRIFT * span + evidence.surprise, _MAX_REACH)
        belief = floored(mass.sum(axis=0), self.game.prior)
        return _pruned(replace(tree, mass=mass).rooted(known, belief)), reach

    def _meant(self, step: int) -> Floats:
        """Where its last command should have brought it."""
        position, velocity = self._own.reshape(2, -1)
        span = (step - self._step + (self._control is not None)) * self.game.time_step
        change = span * self._planned
        return np.concatenate([position + span * (velocity + change / 2), velocity + change])

    def _mean_luck(self, tree: Tree, state: Floats, idle: int) -> Floats:
        """What a kick costs each type on average. Prices allowed for it before it came."""
        if not self._is_luck_uneven:
            return np.zeros(1)
        kick = np.sqrt(self.game.noise_covariance.diagonal())
        low, middle, high = (self._costs(tree, state + s * kick, idle) for s in (-1, 0, 1))
        return (low + high) / 2 - middle

    def _costs(self, tree: Tree, state: Floats, idle: int) -> Floats:
        return costs_by_type(tree.mass, self._solver.gradient(tree, state, idle))


def _expected_moves(plan: Plan) -> tuple[Floats, Floats]:
    """The drone's next moves, and the chance of each on each path."""
    forks, branches = plan.tree.forks - plan.step, plan.branches
    moves = np.array([branch.drone_control for branch in branches])
    chances = np.eye(len(moves))[(forks == 0).cumsum() - 1]
    if len(forks) == 1 or forks[1:].min() > _NEAR_SPLIT:
        return moves, chances
    # A split that is near may come now, and one that is due may be put off.
    hiding = np.array([branch.probability for branch in branches]) @ moves
    parted = forks[1:][forks[1:] <= _NEAR_SPLIT].max()
    others = plan.trajectories().controls[:, parted, : len(hiding)] if parted else hiding[None]
    mistimed = np.eye(len(forks)) if parted else np.ones((len(forks), 1))
    return np.vstack([moves, others]), np.hstack([(1 - _MISTIMED) * chances, _MISTIMED * mistimed])


def _pruned(tree: Tree) -> Tree:
    """Without the paths that no type is likely to be on. The belief stays."""
    belief = tree.mass.sum(axis=0)
    kept = np.flatnonzero((tree.mass > _LIKELY * belief).any(axis=1))
    return tree if len(kept) == len(tree.forks) else tree.pruned(kept).rooted(tree.forks[0], belief)
