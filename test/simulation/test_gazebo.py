import json
import math
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from scipy.spatial import ConvexHull
from support.independent_geometry import distance

from lq_game_planner import load_game
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.simulation.gazebo import world_of, world_origin
from lq_game_planner.support.share import share_directory

GAME = load_game("quadrotor_landing_3d")
OUTLINES = [
    {"corners": [[0, -1], [0, 1]], "radius": 0.5},
    {"corners": [[1, 0], [3, 0], [3, 1], [1, 1]]},
    {"corners": [[1, 2], [3, 2], [3, 3], [1, 3]], "radius": 0.35},
    {"corners": [[1, -3], [4, -3], [4, -2.9], [1, -1]], "radius": 0.1},  # It loses an edge.
    {"corners": [[-3, 1], [-2, 2]]},
    {"corners": [[-3, -1], [-2, -1], [-2, -1.5]]},
]
FIELD = {"obstacles": OUTLINES, "landing": {"distance": 0.3, "speed": 0.2}}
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


@pytest.mark.parametrize(
    ("name", "changes"),
    [("contested_pads", {}), ("contested_pads", FIELD), ("quadrotor_landing_3d", FIELD)],
)
def test_the_world_is_valid_sdf(lq_game, variant, tmp_path, name, changes):
    tool = shutil.which("ign") or shutil.which("gz")
    if not tool:
        pytest.skip("needs Gazebo's command-line tool and sdformat")
    (tmp_path / "game.json").write_text(json.dumps(variant(name, **changes).document))
    (tmp_path / "world.sdf").write_text(lq_game("world", "game.json")[1])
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


def test_walls_and_boxes_are_solid_where_they_leave_room_for_the_quadrotor(variant):
    game = variant("contested_pads", **FIELD)
    models = models_of(game)

    def outline(index, part):
        model = models[f"obstacle_{index}"]
        points = [point.text.split() for point in model.findall(f".//*[@name='{part}']//point")]
        return np.array(points, float) + np.array(model.findtext("pose").split()[:2], float)

    for index, prism in enumerate(game.limits.prisms):
        assert distance(prism, outline(index, "keep_out")) == pytest.approx(0, abs=0.031)
        assert ConvexHull(outline(index, "solid")).volume > 0.01
        is_solid = models[f"obstacle_{index}"].findtext(".//collide_bitmask") != "0"
        assert is_solid == (index < 4)
        if is_solid:
            assert distance(prism, outline(index, "solid")) == pytest.approx(-0.35, abs=0.002)
    assert ConvexHull(outline(1, "solid")).volume == pytest.approx(1.3 * 0.3)


def test_the_landing_distance_is_a_disc_or_a_ball_at_the_zones_height(variant):
    flat, high = (
        models_of(variant(name, **FIELD))["zone_0"].find(".//visual[@name='landing']")
        for name in ("contested_pads", "quadrotor_landing_3d")
    )
    assert flat.findtext(".//cylinder/radius") == high.findtext(".//sphere/radius") == "0.3"
    assert high.findtext("pose").split()[2] == "0.8"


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


def test_a_map_a_fence_and_a_shelf_are_in_the_world(variant):
    game = load_game("workshop")
    grid, cells = game.limits.field.map, models_of(game)["map"]
    for part in ("visual", "collision"):
        sizes = np.array([size.text.split() for size in cells.findall(f".//{part}//size")], float)
        assert sizes[:, :2].prod(axis=1).sum() == pytest.approx((~grid.is_free).sum() * 0.05**2)
    shelf = {"corners": [[4, 4], [7, 4], [7, 5], [5, 5], [5, 7], [4, 7]], "bottom": 1, "top": 1.5}
    fence = {"corners": [[-9, -9], [9, -9], [0, 30]]}
    models = models_of(variant("quadrotor_landing_3d", obstacles=[shelf], fence=fence))
    assert float(models["obstacle_0"].findtext("pose").split()[2]) == 1
    assert models["obstacle_0"].findtext(".//*[@name='keep_out']//height") == "0.5"
    assert float(models["fence_1"].findtext("pose").split()[5]) == pytest.approx(math.atan2(39, -9))
