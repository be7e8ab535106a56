"""How an adversary may play. Each policy sees only what is public, and keeps the game's limits."""

import math
from collections import deque
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from lq_game_planner.game.game import Floats, Game, Integers, Limits
from lq_game_planner.solver.constrained.avoidance import Detour
from lq_game_planner.solver.constrained.capture import CaptureSolver
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.solving import dash
from lq_game_planner.solver.tree import Tree
from lq_game_planner.strategy.interceptor import Interceptor
from lq_game_planner.strategy.replanner import draw
from lq_game_planner.support.errors import GameError

_LEAST_HORIZON = 3  # steps
_DASH_ENDS: WeakKeyDictionary[Game, Integers] = WeakKeyDictionary()


class BestResponse:
    """The adversary's best answer to a tree. Each answer is the first guess at the next."""

    def __init__(self, game: Game) -> None:
        game = game.reacting_in(0)
        if game.limits:  # The drone's limits are nothing to the adversary, and take time.
            speed, acceleration = game.limits.max_speed[1], game.limits.max_acceleration[1]
            field = game.limits.adversary_field
            limits = Limits(
                (math.inf, speed),
                (math.inf, acceleration),
                adversary_field=field,
                is_time_free=game.limits.is_time_free,
            )
            game = game.limited_by(limits)
        self._solver = fast_solver(game)
        self._last: Tree | None = None

    def control(self, tree: Tree, state: Floats) -> Floats:
        """Where ``tree`` splits at its root, the mean over the branches."""
        guess = tree.guided_by(self._last) if self._last else tree
        plan = self._solver.evaluate(guess, state).require_valid()
        self._last = plan.tree
        return np.sum([b.probability * b.adversary_control for b in plan.branches], axis=0)


class Pursuit:
    """For a policy that has no plan: keeps its control within the limits, and clear if it must."""

    def __init__(self, game: Game) -> None:
        self._game, self._field = game, game.limits.adversary_field
        self._detour = Detour(game) if self._field else None

    def towards(
        self, step: int, state: Floats, control: Floats, goal: Floats | None = None
    ) -> Floats:
        """``goal`` is where the control is meant to lead; by default, where it would stop."""
        game, control = self._game, within_limits(self._game, 1, state, control)
        if self._detour is None:
            return control
        position, velocity = state.reshape(4, -1)[2:]
        later, moving = (game.A @ state + game.B2 @ control).reshape(4, -1)[2:]
        braking = game.time_step + math.hypot(*moving) / game.limits.max_acceleration[1]
        ends = np.array([later + braking * moving, later if goal is None else goal])
        if self._field.clearance(np.array([position] * 2), ends, within=0.0).gaps.min() >= 0:
            return control
        return self._detour.control(
            step, state, position + braking * velocity / 2 if goal is None else goal
        )


class Policy:
    """One of ``settings.POLICIES``, for one game.

    best_response  the saddle feedback against the branch that the drone announced
    chase          intercept the drone where it would end if it coasted
    guess          draw a type from the prior, and play as if it were certain
    still          no acceleration
    ignore_belief  play the prior to the end
    intercept      read the belief from the motion, as ``Interceptor`` does
    ambush         cover the announced paths that give the best chance of capture
    """

    def __init__(self, game: Game, name: str, prior: Floats, random: np.random.Generator) -> None:
        if name == "chase" and game.homing is None:
            raise GameError(f"{game.name}: the policy chase needs a game in homing form")
        self._game, self._name, self._responder = game, name, BestResponse(game)
        self.interceptor = Interceptor(game) if name == "intercept" else None
        self._pursuit, self._captor = Pursuit(game), None
        if name == "ambush":
            if game.homing is None or game.homing.capture_radius is None:
                raise GameError(f"{game.name}: the policy ambush needs adversary.capture_radius")
            self._captor = CaptureSolver(game, game.homing.capture_radius)
        self._heard: deque[Tree] = deque(maxlen=game.reaction_steps)
        guess = np.eye(len(prior))[draw(prior.tolist(), random.random())]
        self._belief = guess if name == "guess" else prior

    def control(
        self, step: int, state: Floats, tree: Tree, branch: int | None, known: Floats | None = None
    ) -> Floats:
        """The drone announced ``branch`` of ``tree``. ``known`` is its plan's best response."""
        game, lag = self._game, self._game.reaction_steps
        if self.interceptor:
            return self.interceptor.act(state, step=step)
        tree = _timed(game, tree, step)
        if self._name in ("best_response", "ambush"):
            if known is not None and lag < 2 and not self._captor:
                return known
            if lag:
                self._heard.append(tree)
                tree = self._heard[0].delayed(lag, step, game.steps)[0]
            elif branch is not None:
                tree = tree.below(branch, steps_taken=0)
            cover = self._captor.cover(tree, state) if self._captor else None
            if cover is None or cover.control is None:
                return self._responder.control(tree, state)
            goal = game.require_homing().targets[cover.claims[0][1]]
            return self._pursuit.towards(step, state, cover.control, goal)
        end = (
            game.steps
            if tree.ends is None
            else round(np.average(tree.ends, weights=tree.mass.sum(axis=1)))
        )
        if self._name == "still":
            return self._pursuit.towards(step, state, np.zeros(game.B2.shape[1]))
        if self._name == "chase":
            position, velocity, own_position, own_velocity = np.split(state, 4)
            time_left = (end - step) * game.time_step
            miss = position - own_position + time_left * (velocity - own_velocity)
            # Proportional navigation, with its gain capped as the time runs out.
            control = 3 * miss / max(time_left, 3 * game.time_step) ** 2
            return self._pursuit.towards(step, state, control, position + time_left * velocity)
        ends = None if tree.ends is None else np.array([end])
        return self._responder.control(replace(Tree.hidden(self._belief, step), ends=ends), state)


def _timed(game: Game, tree: Tree, step: int) -> Tree:
    """With a free time, a drone that announces no landing is expected as soon as a dash."""
    if tree.ends is not None or not game.limits.is_time_free:
        return tree
    if game not in _DASH_ENDS:
        _DASH_ENDS[game] = np.array(dash(game, belief=np.ones(len(game.prior))).ends)
    ends = (tree.mass @ _DASH_ENDS[game] / (tree.mass.sum(axis=1) + 1e-300)).round()
    soonest = np.maximum(step + _LEAST_HORIZON, tree.forks.max() + 1)
    return replace(tree, ends=np.maximum(ends, soonest).clip(max=game.steps).astype(np.int64))


def within_limits(game: Game, player: int, state: Floats, control: Floats) -> Floats:
    """``control``, cut to the player's acceleration and speed. Over its speed, it brakes."""
    if not game.limits:
        return control

    def capped(vector: Floats, most: float) -> Floats:
        length = math.hypot(*vector)
        return vector if length <= most else vector * (most / length)

    speed, most = game.limits.max_speed[player], game.limits.max_acceleration[player]
    velocity, tau = state.reshape(4, -1)[2 * player + 1], game.time_step
    if player == 0 and len(control) == 3:
        rates = np.array([-game.limits.max_sink, game.limits.max_climb])
        control = capped(control, most)
        control = np.r_[control[:2], np.clip(control[2], *(rates - velocity[2]) / tau)]
    if math.hypot(*velocity) - speed > most * tau:
        return capped(-velocity / tau, most)
    wanted = capped(velocity + tau * capped(control, most), speed)
    if math.dist(wanted, velocity) > most * tau * (1 + 1e-12):
        # From over the speed limit: get under it, and go on towards the wish while the push lasts.
        under = capped(velocity, speed)
        braked, rest = under - velocity, wanted - under
        square, along = rest @ rest + 1e-300, braked @ rest
        room = max(0.0, along**2 + square * ((most * tau) ** 2 - braked @ braked))
        wanted = under + rest * min(1.0, (math.sqrt(room) - along) / square)
    return np.asarray((wanted - velocity) / tau)
