"""A van on ``obstacle_map``, and then a divert, on real topics."""

import json
import math
from array import array

import numpy as np
from nav_msgs.msg import OccupancyGrid
from support.rig import Body

from lq_game_planner.nodes.messages import LATCHED

GAME = {
    "format": 1,
    "drone": {"position": [-5, 0], "max_speed": 1.5, "max_acceleration": 1.2},
    "adversary": {"position": [5, 0], "max_speed": 0.6, "max_acceleration": 0.6},
    "landing": {"distance": 0.15, "speed": 0.15, "time": "free"},
    "types": [
        {"name": n, "target": [2, y], "radius": 0.5} for n, y in (("north", 2), ("south", -2))
    ],
}


def van_at(x):
    """A million cells of 5 cm. The van is 1 m by 1.6 m."""
    cells, left = np.zeros((1000, 1000), np.int8), round((x + 25) / 0.05)
    cells[482:514, left : left + 20] = 100
    grid = OccupancyGrid(data=array("b", cells.tobytes()))
    grid.header.frame_id, grid.info.resolution = "map", 0.05
    grid.info.width = grid.info.height = 1000
    grid.info.origin.position.x = grid.info.origin.position.y = -25.0
    return grid, (left * 0.05 - 25, -0.9), (left * 0.05 - 24, 0.7)


def test_the_drone_passes_a_van_and_is_diverted_after_its_reveal(rig):
    (file := rig.folder / "game.json").write_text(json.dumps(GAME))
    rig.add("drone", drone := Body([-5, 0, 1.5]))
    rig.add("adversary", Body([5, 0, 2.5]))
    maps, path = rig.node.create_publisher(OccupancyGrid, "obstacle_map", LATCHED), []
    rig.spawn("planner", game=str(file), true_type="north", max_acceleration=2.0)
    rig.start()

    def fly_until(condition):
        rig.run_until(lambda: path.append(drone.position[:2]) or condition())

    fly_until(lambda: drone.position[0] > -4)
    grid, low, high = van_at(drone.position[0] + 2.4)
    maps.publish(grid)
    rig.spin(0.5)  # The clock stands, so a busy machine changes nothing.
    fly_until(lambda: rig.events[-1].get("belief") == [1, 0] and drone.position[0] > high[0])
    assert "no type is named" in rig.set_parameter("true_type", "east").reason
    assert rig.set_parameter("true_type", "south").successful
    fly_until(lambda: rig.events[-1]["event"] == "end")
    assert (rig.events[-1]["true_type"], rig.events[-1]["verdict"]["on_pad"]) == ("south", True)
    assert math.dist(drone.position[:2], (2, -2)) < 0.5
    assert np.linalg.norm(path - np.clip(path, low, high), axis=1).min() > 0.25
    assert [e["diverted"] for e in rig.events if e["event"] == "change"] == [False, True]
    assert "promise no longer holds" in rig.log()
