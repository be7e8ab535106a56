import math
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
import yaml

from lq_game_planner import load_game
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.simulation.gazebo import world_of, world_origin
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
    (tmp_path / "world.sdf").write_text(lq_game("world", "contested_pads")[1])
    result = subprocess.run(
        [tool, "sdf", "-k", "world.sdf"], capture_output=True, text=True, check=True
    )
    assert result.stdout.splitlines()[-1] == "Valid."


def models_of(game):
    return {m.get("name"): m for m in ElementTree.fromstring(world_of(game)).iter("model")}


def test_a_mast_stops_only_a_drone_that_enters_its_obstacle(variant):
    obstacles = [{"centre": [1, 1], "radius": 0.9}, {"centre": [2, 2], "radius": 0.2}]
    models = models_of(variant("contested_pads", obstacles=obstacles))
    bits = {name: int(model.findtext(".//collide_bitmask", "0")) for name, model in models.items()}
    hull = math.hypot(*map(float, models["drone"].findtext(".//collision//size").split()[:2])) / 2
    assert 0.3 < float(models["obstacle_0"].findtext(".//collision//radius")) < 0.9 - hull
    assert bits["drone"] & bits["obstacle_0"]
    assert bits["drone"] & bits["adversary"]
    assert not bits["adversary"] & bits["obstacle_0"]
    assert not bits["obstacle_1"]  # It is narrower than the quadrotor.
    assert sum(name.startswith("bound_") for name in models) == 4


def test_a_game_on_a_map_grid_stands_on_the_ground(variant):
    def at(x, y):
        return [300_000 + x, 5_000_000 + y]

    game = variant(
        "hexner",
        drone={"position": at(-3, 0)},
        adversary={"position": at(3, 0)},
        obstacles=[{"centre": at(1, 2), "radius": 1}],
        types=[{"name": "a", "prior": 1, "target": at(0, 0), "position_weight": 1, "radius": 0.8}],
    )
    models = models_of(game)
    assert world_origin(game) == (300_000, 5_000_000, 0)
    for name, place in {"drone": [-3, 0], "zone_0": [0, 0], "obstacle_0": [1, 2]}.items():
        assert list(map(float, models[name].findtext("pose").split()[:2])) == place
    assert models["zone_0"].findtext(".//radius") == "0.8"
