"""A game with limits on the real nodes."""

import json
import math
import subprocess
import sys

import pytest
from std_srvs.srv import Trigger
from support.minimal_games import bare_document
from support.rig import Body
from visualization_msgs.msg import MarkerArray

from lq_game_planner.nodes.messages import LATCHED


def test_the_nodes_show_the_field_and_say_what_does_not_fit(rig):
    shown = rig.listen(MarkerArray, "zones", qos=LATCHED)
    rig.spawn("planner", game="contested_pads", max_speed=1.0)
    rig.spawn("adversary", game="contested_pads", max_acceleration=0.5)
    rig.wait(lambda: shown and "ready" in rig.log("adversary"), 200)
    assert "drone.max_speed of 1.5 m/s is over" in rig.log()
    assert "adversary.max_acceleration of 0.6 m/s² is over" in rig.log("adversary")
    groups = {}
    for marker in shown[0].markers:
        groups.setdefault(marker.ns, []).append(marker)
    assert [marker.scale.x for marker in groups["obstacles"]] == pytest.approx([1, 1.4, 1.2])
    assert [marker.scale.x for marker in groups["zones"]] == [1, 1]
    assert {(p.x, p.y) for p in groups["bounds"][0].points} == {
        (x, y) for x in (-5, 5) for y in (-3.5, 3.5)
    }


@pytest.mark.slow
def test_the_demo_lands_against_the_interceptor_and_the_replay_honours_the_margin(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "lq_game_planner", *arguments, "--json"]
        return json.loads(subprocess.check_output(command, cwd=tmp_path, timeout=300))

    options = ["--profile", "px4", "--adversary", "intercept", "--true-type", "south"]
    flown = run("demo", "walled_pads", *options, "--seed", "0", "--record", "bag")
    assert flown["ending"]["is_landing"]
    assert math.dist(flown["final_position"], [-0.5, -3]) < 0.17
    assert flown["ending"]["speed"] < 0.17
    assert flown["final_reading"][1] > 0.95
    assert flown["outcome"]["adversary_distance"] > 1.5
    assert flown["least_clearance"] == pytest.approx(0.15, abs=0.02)  # This vehicle lags.
    assert flown["interventions"] == {}
    assert [entry for entry in flown["violations"] if entry["size"] > 0.03] == []
    (replayed,) = run("replay", "bag")["games"]
    for key in ("least_clearance", "value", "cost"):
        assert replayed[key] == pytest.approx(flown[key], rel=1e-3)
    assert [entry for entry in replayed["discrepancies"] if entry["kind"] == "plan"] == []


def test_both_nodes_refuse_a_game_that_cannot_land(rig, tmp_path):
    (game := tmp_path / "short.json").write_text(json.dumps(bare_document(steps=20)))
    nodes = {name: rig.spawn(name, game=str(game)) for name in ("planner", "adversary")}
    for name, node in nodes.items():
        assert node.wait(200) == 2
        assert "short.json: steps" in rig.log(name)
        assert "Traceback" not in rig.log(name)


def test_the_planner_reports_a_crash_before_take_off_and_a_lost_landing_in_flight(rig, tmp_path):
    # From 3.5 m/s it needs 3 m to stop, and the file's start is 1 m before a long wall.
    wall = [{"corners": [[-9, -4], [-9, 6]], "radius": 0.1}]
    game = bare_document(drone={"velocity": [3.5, 0]}, obstacles=wall, steps=110)
    (file := tmp_path / "game.json").write_text(json.dumps(game))
    rig.period = rig.time_step = 0.1
    rig.add("drone", drone := Body([-8, 45, 1], ramp=0.1))
    rig.add("adversary", Body([8, 0, 1], ramp=0.1))
    rig.spawn("planner", game=str(file), odometry_max_step=100, odometry_twist_tolerance=1000)
    rig.wait(lambda: rig.says("ready; the plan breaks obstacles[0] by"), 200, meanwhile=rig.tick)
    assert "the plan breaks obstacles[0] by" in rig.log()
    refusal = rig.call(Trigger, "planner/start")
    assert not refusal.success
    assert "cannot land: the plan breaks landing.distance by" in refusal.message

    drone.position[1] = 10
    rig.run_until(lambda: rig.counters()["position /drone/odom"] == "[-8.00, 10.00, 1.00]")
    rig.start()
    drone.position[1] += 35  # The checks of the odometry are set to believe this.
    rig.run_until(lambda: rig.says("playing; the drone can no longer land"))
    assert "landing.distance by" in rig.counters()["violations"]
    assert "the drone can no longer land: the plan breaks landing.distance by" in rig.log()
