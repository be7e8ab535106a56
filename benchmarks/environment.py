"""The learning environments' steps per second, with random actions, on one core."""

import time
from collections.abc import Iterator

from benchmarks.report import Row, use_one_core
from lq_game_planner import load_game
from lq_game_planner.environment import gym_env, parallel_env

_EPISODES = 30


def measure() -> Iterator[Row]:
    use_one_core()
    game = load_game("race")
    both, rates = parallel_env(game), {}
    one = gym_env(game, drone="planner")

    def play_both(seed: int) -> Iterator[None]:
        both.reset(seed=seed)
        while both.agents:
            both.step({name: both.action_space(name).sample() for name in both.agents})
            yield

    def play_one(seed: int) -> Iterator[None]:
        one.reset(seed=seed)
        yield
        while not one.step(one.action_space.sample())[2]:
            yield

    for name, play in (("two agents", play_both), ("the planner in a seat", play_one)):
        list(play(0))
        started = time.perf_counter()
        steps = sum(len(list(play(seed))) for seed in range(_EPISODES))
        rates[name] = steps / (time.perf_counter() - started)
        share = f", {rates[name] / rates['two agents']:.2f} of that" * (len(rates) > 1)
        yield Row(f"environment of `race`, {name}", f"{rates[name]:.0f} steps/s{share}", "", True)
