"""Learning agents in one seat of the game, or in both."""

from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from numpy.random import Generator
from pettingzoo import ParallelEnv

from lq_game_planner.analysis.studies import players
from lq_game_planner.analysis.studies.rollouts import Trial
from lq_game_planner.analysis.studies.vehicles import Conditions
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.strategy.user import AdversaryStrategy, DroneStrategy
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import PLAYERS

Info = dict[str, Any]


class _Episode:
    """One game. A seat without a player flies the actions that it is given."""

    def __init__(
        self,
        trial: Trial,
        random: Generator,
        options: Info | None,
        drone: players.Drone | None = None,
        adversary: players.BuiltIn | players.UserAdversary | None = None,
    ) -> None:
        scenario = trial.scenario(int(random.integers(2**63)), (options or {}).get("true_type"))
        self._trial, self._kind, self._actions = trial, scenario.true_type, dict[str, Any]()
        drone = drone or trial.drone(self._agent("drone"))
        adversary = adversary or trial.adversary(self._agent("adversary"))
        answer = adversary.start(trial.game, np.random.default_rng(scenario.adversary_seed))
        self.match, self._laws = trial.match(scenario), (trial.drone_law(drone, scenario), answer)

    def _agent(self, name: str) -> Any:
        """As a strategy, so that its actions are checked and limited like any user's."""

        def agent(*_: object) -> Any:
            return lambda *_: self._actions.get(name)

        return agent

    def observed_by(self, agent: str) -> Floats:
        game = self._trial.game
        pad = np.arange(len(game.prior) * (agent == "drone")) == self._kind
        seen = self.match.seen_by(PLAYERS.index(agent))
        return np.concatenate([seen, [self.match.step / game.steps], pad])

    def advance(self, actions: Mapping[str, Any]) -> tuple[dict[str, float], Info]:
        """Each agent's reward, and the outcome, which tells the pad, so it comes at the end."""
        self._actions = dict(actions)
        cost = self.match.advance(*self._laws)
        rewards = {"drone": -cost, "adversary": cost}
        if not self.match.is_over:
            return rewards, {}
        result = self.match.rollout(self._kind)
        keys = "true_type", "cost", "landed", "captured", "collided"
        return rewards, {key: getattr(result, key) for key in keys}


def _observation_space(game: Game, agent: str) -> Box:
    shares = 1 + len(game.prior) * (agent == "drone")
    reach = np.full(len(game.state), np.inf)
    return Box(np.r_[-reach, np.zeros(shares)], np.r_[reach, np.ones(shares)], dtype=np.float64)


def _action_space(game: Game, agent: str) -> Box:
    player = PLAYERS.index(agent)
    most = game.limits.max_acceleration[player]
    return Box(-most, most, ((game.B1, game.B2)[player].shape[1],), np.float32)


def _under_way(episode: _Episode | None) -> _Episode:
    if episode is None or episode.match.is_over:
        raise InputError("no game is under way; call reset first")
    return episode


class BothSeats(ParallelEnv):
    metadata: ClassVar[Info] = {"name": "lq_game_v0", "render_modes": []}
    render_mode = None

    def __init__(self, trial: Trial) -> None:
        self.possible_agents, self.agents = list(PLAYERS), list[str]()
        self.observation_spaces = {name: _observation_space(trial.game, name) for name in PLAYERS}
        self.action_spaces = {name: _action_space(trial.actual, name) for name in PLAYERS}
        self._trial, self._random = trial, np.random.default_rng()
        self._episode: _Episode | None = None

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Info | None = None) -> tuple[Info, Info]:
        self._random = self._random if seed is None else np.random.default_rng(seed)
        episode = self._episode = _Episode(self._trial, self._random, options)
        self.agents = list(PLAYERS)
        return {name: episode.observed_by(name) for name in PLAYERS}, {name: {} for name in PLAYERS}

    def step(self, actions: Mapping[str, Any]) -> tuple[Info, Info, Info, Info, Info]:
        episode = _under_way(self._episode)
        rewards, outcome = episode.advance(actions)
        self.agents = [] if episode.match.is_over else self.agents
        return (
            {name: episode.observed_by(name) for name in PLAYERS},
            rewards,
            dict.fromkeys(PLAYERS, episode.match.is_over),
            dict.fromkeys(PLAYERS, False),  # The last step is part of the game, and no time limit.
            {name: dict(outcome) for name in PLAYERS},
        )


class OneSeat(gymnasium.Env[Any, Any]):
    def __init__(self, trial: Trial, seat: str, other: dict[str, Any]) -> None:
        self.observation_space = _observation_space(trial.game, seat)
        self.action_space = _action_space(trial.actual, seat)
        self._trial, self._seat, self._other = trial, seat, other
        self._episode: _Episode | None = None

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Floats, Info]:
        super().reset(seed=seed)
        self._episode = _Episode(self._trial, self.np_random, options, **self._other)
        return self._episode.observed_by(self._seat), {}

    def step(self, action: Any) -> tuple[Floats, float, bool, bool, Info]:
        episode, seat = _under_way(self._episode), self._seat
        rewards, outcome = episode.advance({seat: action})
        return episode.observed_by(seat), rewards[seat], episode.match.is_over, False, outcome


def parallel_env(
    game: Game, *, actual: Game | None = None, conditions: Conditions | None = None
) -> BothSeats:
    """A PettingZoo ``ParallelEnv`` with the agents ``drone`` and ``adversary``.

    Each observes the state and the share of the steps that is gone, and the drone also its pad,
    one-hot. An action is an acceleration. The drone's rewards add up to minus the game's cost, and
    the adversary's to that cost. ``reset(options={"true_type": name})`` fixes the pad.
    """
    return BothSeats(Trial.of(game, actual, conditions))


def gym_env(
    game: Game,
    *,
    drone: str | DroneStrategy | None = None,
    adversary: str | AdversaryStrategy | None = None,
    actual: Game | None = None,
    conditions: Conditions | None = None,
) -> OneSeat:
    """A Gymnasium environment. Give one player, as to ``rollout``. The agent is the other."""
    trial = Trial.of(game, actual, conditions)
    if drone is not None and adversary is None:
        return OneSeat(trial, "adversary", {"drone": trial.drone(drone)})
    if adversary is not None and drone is None:
        return OneSeat(trial, "drone", {"adversary": trial.adversary(adversary)})
    raise InputError("expected either drone or adversary, so that one seat is left for the agent")
