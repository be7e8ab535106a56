"""The package's own simulator, planner and adversary together."""

import json
import math
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from PIL import Image

from lq_game_planner import load_game, solve
from lq_game_planner.settings.profiles import profile_path

pytestmark = pytest.mark.slow


def command(*arguments):
    return [sys.executable, "-m", "lq_game_planner", *map(str, arguments)]


def run(*arguments):
    return json.loads(subprocess.check_output(command(*arguments, "--json"), timeout=200))


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_demo_flies_the_solvers_own_trajectory_and_its_recording_replays():
    result = run("demo", "hexner", "--true-type", "north", "--record", "bag")
    assert result["final_position"] == pytest.approx([-0.130719, 0.622642], abs=1e-6)
    assert result["cost"] == pytest.approx(-0.330606, abs=1e-6)
    assert (result["steps"], result["final_belief"]) == (10, [0, 1])
    assert Image.open("lq-game-demo.png").width > 500

    (replayed,) = run("replay", "bag")["games"]
    assert replayed["discrepancies"] == []
    for key in ("steps", "cost", "final_belief", "true_type"):
        assert replayed[key] == result[key]


def test_a_seed_fixes_the_noisy_flight():
    first, second = run("demo", "--seed", 3), run("demo", "--seed", 3, "--record", "noisy")
    (replayed,) = run("replay", "noisy")["games"]
    assert replayed["discrepancies"] == []
    assert replayed["cost"] == pytest.approx(second["cost"])
    assert first["cost_is_estimate"] is replayed["cost_is_estimate"] is False
    assert first["cost"] == pytest.approx(second["cost"], abs=1e-9)
    assert first["picture"] != second["picture"]


def test_the_papers_solver_flies_too(variant):
    game = variant("hexner", steps=3, time_step=0.3)
    Path("game.json").write_text(json.dumps(game.document))
    result = run("demo", "game.json", "--solver", "jax", "--seed", 0)
    assert result["cost"] == pytest.approx(solve(game).value, abs=0.02)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=lambda n: n.name)
def test_an_interrupted_demo_leaves_no_process(number):
    demo = psutil.Popen(command("demo", "quadrotor_landing", "--record", "bag"))
    try:
        while not any(b'"step"' in file.read_bytes() for file in Path().glob("bag/*.mcap")):
            assert demo.poll() is None
            time.sleep(0.1)
        children = demo.children(recursive=True)
        locks = [{c.laddr for c in p.net_connections("unix")} for p in (demo, *children)]
    finally:
        demo.send_signal(number)
    assert demo.wait(30) in (130, -signal.SIGKILL)
    assert len(children) == 4
    assert any("lq_game_planner/domain" in name for name in set.intersection(*locks))
    alive = psutil.wait_procs(children, timeout=5)[1]
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert not run("replay", "bag")["games"][0]["finished"]


def test_rotorpy_quadrotors_fly_the_game_on_late_and_noisy_odometry(rig):
    profile = ("--params-file", profile_path("rotorpy"))
    shared = {"seed": 1, "true_type": "north"}
    rig.spawn("simulator", *profile, **shared, lockstep=0.02, wait_for_commands=True)
    rig.spawn("adversary", *profile, **shared)
    rig.spawn("planner", *profile, **shared, autostart=True)
    rig.wait(lambda: rig.events and rig.events[-1]["event"] == "end", 200)
    end, promised = rig.events[-1], next(e["value"] for e in rig.events if e["event"] == "step")
    print(f"promised {promised}, flown {end['cost']}, final state {end['state']}")
    assert math.dist(end["state"][:2], [0, 1.5]) < 0.3
    assert math.hypot(*end["state"][2:4]) < 0.4  # 0.22 as planned, with lag and noise on top
    planned = solve(load_game("quadrotor_landing")).trajectories().states[:, -1]
    assert end["state"][4:] == pytest.approx(max(planned, key=lambda x: x[1])[4:], abs=0.15)
    # The adversary's effort is dear, and its feedback on the noise adds up to 40% to the promise.
    # How much depends on the samples that the game happens to begin on.
    assert 2 * promised < end["cost"] < 0.85 * promised


def test_the_demo_flies_the_profiles_altitudes(variant):
    game = variant("quadrotor_landing", adversary={"effort": 2}, steps=20, time_step=0.4)
    Path("game.json").write_text(json.dumps(game.document))
    sections = {"/**": {"min_separation": 0.6}, "/**/adversary": {"altitude": 16.5}}
    profile = {key: {"ros__parameters": own} for key, own in sections.items()}
    Path("own.yaml").write_text(json.dumps(profile))
    result = run("demo", "game.json", "--profile", "own.yaml")
    assert result["outcome"]["separation"] < 0.6  # on the level
    assert result["interventions"] == {}
    assert result["cost"] == pytest.approx(solve(game).value, abs=1e-3)


def test_a_node_in_a_namespace_refuses_a_section_without_one(rig):
    Path("own.yaml").write_text("planner: {ros__parameters: {max_speed: 2.0}}")
    assert rig.spawn("planner", "-r", "__ns:=/uav1", "--params-file", "own.yaml").wait(60) == 2
    assert "for no node of this name (/uav1/planner)" in rig.log()
