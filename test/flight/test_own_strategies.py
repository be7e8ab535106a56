"""A user's strategies in the controllers fly as they do in a rollout."""

import numpy as np
import pytest
from support.harness import Harness
from support.recordings import flight, write_bag

from lq_game_planner import load_game
from lq_game_planner.analysis import rollout

HOMER, HUNTER = (f"support.own_strategies:{name}" for name in ("homer", "hunter"))


def test_game_after_game_is_the_rollout():
    game = load_game("quadrotor_landing")
    planner = {"strategy": HOMER, "true_type": "south"}
    harness = Harness(game, planner=planner, adversary={"policy": HUNTER})
    expected = rollout(game, true_type="south", drone=HOMER, adversary=HUNTER)
    for _ in range(2):
        assert harness.play()["finished"]
        assert harness.states[:, :4] == pytest.approx(expected.states[:, :4], abs=0.02)
        assert harness.states[-1, 4:6] == pytest.approx(expected.states[-1, 4:6], abs=0.3)
        for _ in range(30):
            harness.tick()
        harness.reset()


@pytest.mark.parametrize("policy", ["best_response", "intercept"])
def test_the_safety_filter_keeps_a_reckless_drone_on_the_field(policy):
    game = load_game("race")
    planner = {"strategy": "support.own_strategies:sprinter", "obstacle_margin": 0.2}
    harness = Harness(game, planner=planner, adversary={"policy": policy})
    harness.play()
    places = harness.states[:, :2]
    assert rollout(game, true_type=0, drone=planner["strategy"]).collided
    assert game.limits.field.beyond_bounds(places).max() <= 0
    assert game.limits.field.clearance(places[:-1], places[1:]).gaps.min() >= 0
    assert np.ptp(places[:, 0]) > 0.5


def test_the_recording_of_a_users_drone_replays(lq_game, tmp_path):
    entries, _ = flight(load_game("race"), planner={"strategy": HOMER})
    code, out, err = lq_game("replay", write_bag(tmp_path / "bag", entries))
    assert code == 0, err
    assert "not checked, since a strategy" in out
