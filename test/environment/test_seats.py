"""The environments, by their libraries' own checks, and against a rollout."""

import numpy as np
import pytest
from support.own_strategies import homer, hunter

from lq_game_planner import InputError, load_game
from lq_game_planner.analysis import rollout

checks = pytest.importorskip("pettingzoo.test")
from gymnasium.utils.env_checker import check_env  # noqa: E402

from lq_game_planner.environment import gym_env, parallel_env  # noqa: E402

RACE = load_game("race")
# The checkers advise against spaces in metres.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("name", ["race", "drone_landing", "hexner"])
def test_it_passes_the_tests_of_pettingzoo(name):
    game = load_game(name)
    checks.parallel_api_test(parallel_env(game), num_cycles=200)
    checks.parallel_seed_test(lambda: parallel_env(game), num_cycles=50)


@pytest.mark.parametrize("player", [{"drone": "planner"}, {"adversary": "intercept"}])
def test_either_seat_passes_the_checker_of_gymnasium(player):
    check_env(gym_env(RACE, **player))


def test_the_rewards_add_up_to_the_cost_of_the_same_game_in_a_rollout():
    env, laws = parallel_env(RACE), {"drone": homer(RACE, 1, None), "adversary": hunter(RACE, None)}
    seen, _ = env.reset(seed=0, options={"true_type": 1})
    rewards = []
    while env.agents:
        actions = {name: law(len(rewards), seen[name][:8]) for name, law in laws.items()}
        seen, reward, *_, infos = env.step(actions)
        rewards.append([reward["drone"], reward["adversary"]])
    flown = rollout(RACE, true_type=1, drone=homer, adversary=hunter)
    assert np.sum(rewards, axis=0) == pytest.approx([-flown.cost, flown.cost])
    assert len(rewards) == len(flown.controls)
    assert infos["drone"]["landed"] == flown.landed
    with pytest.raises(InputError, match="call reset"):
        env.step(actions)


def test_only_the_drone_is_told_its_pad():
    env, told = parallel_env(RACE), []
    for kind in (0, 1):
        env.reset(seed=3, options={"true_type": kind})
        told.append(env.step({"drone": [1, 0], "adversary": [0, 1]}))
    for one, other in zip(*told, strict=True):
        assert np.array_equal(one["adversary"], other["adversary"])
    assert [step[0]["drone"][-2:].tolist() for step in told] == [[1, 0], [0, 1]]


def test_the_planner_in_its_seat_lands_against_an_idle_agent():
    env, is_over = gym_env(RACE, drone="planner"), False
    env.reset(seed=0)
    while not is_over:
        *_, is_over, _, outcome = env.step(np.zeros(2))
    assert (outcome["landed"], outcome["captured"]) == (True, False)
