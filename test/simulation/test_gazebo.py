import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from lq_game_planner import load_game
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.simulation.gazebo import world_of
from lq_game_planner.support.share import share_directory

GAME = load_game("quadrotor_landing_3d")
MODELS = {
    model.get("name"): model for model in ElementTree.fromstring(world_of(GAME)).iter("model")
}


def test_zones_and_starts_come_from_the_game():
    places = {"drone": GAME.state[:2], "adversary": GAME.state[6:8]}
    places |= {f"zone_{index}": target[:2] for index, target in enumerate(GAME.homing.targets)}
    for name, place in places.items():
        assert list(map(float, MODELS[name].findtext("pose").split()[:2])) == list(place)


def test_the_bridge_carries_the_topics_that_the_models_use():
    entries = yaml.safe_load((share_directory() / "config/gazebo/bridge.yaml").read_text())
    bridged = {entry["gz_topic_name"]: entry["direction"] for entry in entries}
    used = {"/clock": "GZ_TO_ROS"}
    for name in ("drone", "adversary"):
        control = MODELS[name].find("plugin[velocityGain]")
        used[f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}"] = (
            "ROS_TO_GZ"
        )
        used[MODELS[name].findtext("plugin/odom_topic")] = "GZ_TO_ROS"
    assert bridged == used


def test_the_profile_knows_the_models_time_constant():
    mass = sum(float(entry.text) for entry in MODELS["drone"].iter("mass"))
    gain = float(MODELS["drone"].findtext("plugin/velocityGain").split()[0])
    configured = float(parameters_in("gazebo", "planner")["velocity_time_constant"])
    assert configured == pytest.approx(mass / gain + GAME.time_step / 2, abs=0.005)


def test_the_world_is_valid_sdf(lq_game, tmp_path):
    tool = shutil.which("ign") or shutil.which("gz")
    if not tool:
        pytest.skip("needs Gazebo's command-line tool and sdformat")
    (tmp_path / "world.sdf").write_text(lq_game("world", "quadrotor_landing")[1])
    result = subprocess.run(
        [tool, "sdf", "-k", "world.sdf"], capture_output=True, text=True, check=True
    )
    assert result.stdout.splitlines()[-1] == "Valid."
