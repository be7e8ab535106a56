"""The policy intercept on the real nodes."""

import json
import subprocess
import sys

import pytest
from std_msgs.msg import Float64MultiArray
from support.rig import Body

from lq_game_planner import Interceptor
from lq_game_planner.bags.contents import read_bag

ELSEWHERE = [word for t in ("belief", "record/steps") for word in ("-r", f"{t}:=nowhere/{t}")]


@pytest.mark.parametrize("is_told", [True, False])
def test_it_starts_with_or_without_the_start_time_and_reads_the_zone_from_odometry(rig, is_told):
    rig.add("drone", Body([-1, 0, 1]))
    rig.add("adversary", adversary := Body([1, 0, 1]))
    readings = rig.listen(Float64MultiArray, "adversary/belief", lambda m: list(m.data))
    rig.spawn("adversary", *ELSEWHERE, game="hexner", policy="intercept", solve_budget=100)
    unheard = () if is_told else ("-r", "game_start:=nowhere")
    rig.spawn("planner", *unheard, game="hexner", true_type="north")
    rig.run_until(lambda: rig.says("ready", "adversary") and adversary.commands)
    rig.run_until(lambda: "/game_start" in rig.endpoints("adversary", "subscriber"))  # its last
    heard = rig.endpoints("adversary", "subscriber")
    assert heard.pop("/game_start") == ["builtin_interfaces/msg/Time"]
    topics = "odom", "in_control", "airborne"
    own = {f"/{name}/{topic}" for name in rig.bodies for topic in topics}
    assert set(heard) <= {"/clock", *own}
    rig.start(is_followed=False)
    rig.finish()
    rig.run_until(lambda: rig.says("the game is over", "adversary") and rig.is_stopped("adversary"))
    counters = rig.counters("adversary")
    # This drone sets off so hard that its motion alone may show it within step 0.
    assert int(counters["joined_at_step"]) <= (0 if is_told else 3)
    assert readings[0] == pytest.approx([0.5, 0.5], abs=0.2)
    assert readings[-1][1] > 0.9
    assert adversary.position[0] < 0.7
    assert adversary.position[1] > 0


@pytest.mark.slow
def test_in_the_demo_both_begin_on_one_step_and_the_reading_is_recorded(variant, tmp_path):
    game = variant("hexner", adversary={"reaction_steps": 1})
    (tmp_path / "game.json").write_text(json.dumps(game.document))
    arguments = [
        "demo",
        "game.json",
        "--adversary",
        "intercept",
        "--seed",
        "0",
        "--record",
        "bag",
        "--json",
    ]
    command = [sys.executable, "-m", "lq_game_planner", *arguments]
    result = json.loads(subprocess.check_output(command, cwd=tmp_path, timeout=200))
    assert result["guarantee"] == pytest.approx(Interceptor(game).guarantee)
    assert result["cost"] == pytest.approx(result["guarantee"], abs=2e-3)
    assert result["reading_gap"] < 1e-3
    assert set(read_bag(tmp_path / "bag", print).beliefs) == {"/belief", "/adversary/belief"}
