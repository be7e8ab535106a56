"""Game after game on the real nodes and their simulator, in wind, each from the ground.

``PYTHONPATH=test python -m support.ground_to_ground POLICY GAMES`` flies a long day in real time.
"""

import json
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from std_srvs.srv import Trigger

from lq_game_planner.nodes.domain import private_domain
from support.rig import Rig

GAME = {
    "format": 1,
    "drone": {"position": [-1.5, 0], "max_speed": 1.5, "max_acceleration": 1.2},
    "adversary": {
        "position": [2.5, 0],
        "max_speed": 0.6,
        "max_acceleration": 0.6,
        "capture_radius": 0.5,
    },
    "landing": {"distance": 0.15, "speed": 0.15, "time": "free"},
    "obstacles": [{"centre": [-0.7, 0.6], "radius": 0.2}],
    "types": [
        {"name": "north", "target": [0, 1.3], "radius": 0.5},
        {"name": "south", "target": [0, -1.3], "radius": 0.5},
    ],
}


def resident_megabytes(process):
    return int(Path(f"/proc/{process.pid}/statm").read_text().split()[1]) * 4096 / 2**20


def fly(rig, policy, games):
    """Yields the planner's last word on each game, and the two nodes' memory."""
    (file := rig.folder / "game.json").write_text(json.dumps(GAME))
    shared = {"game": str(file), "seed": 1}
    vehicle = shared | {
        "approach": True,
        "altitude": 0.8,
        "velocity_time_constant": [0.69, 0.69, 0.275],
        "max_speed": 3.0,
        "max_acceleration": 2.0,
        "min_separation": 0.6,
    }
    air = {"wind": [0.3, 0.5, 0.0], "position_noise": 0.01, "velocity_noise": 0.03}
    rig.node.destroy_publisher(rig.clock)
    rig.spawn(
        "simulator",
        **shared | air,
        use_sim_time=False,
        lockstep=0.3,
        odometry_rate=20.0,
        plant="lagging",
        start_on_ground=True,
    )
    rig.spawn("planner", **vehicle, land=True, obstacle_margin=0.15)
    rig.spawn("adversary", **vehicle, policy=policy)
    for name in "planner", "adversary":
        rig.wait(
            lambda name=name: rig.says("ready", name) and rig.counters(name)["peer"] == "found"
        )
    for _ in range(games):
        answer = rig.call(Trigger, "planner/start")
        assert answer.success, answer.message
        rig.wait(lambda: rig.counters()["phase"] != "idle")
        rig.wait(lambda: rig.counters()["phase"] == "idle", 200)
        has_played = int(rig.counters("adversary")["step"]) > 5
        memory = [resident_megabytes(rig.processes[name]) for name in ("planner", "adversary")]
        yield rig.status().message + "; the adversary sat out" * (not has_played), memory
        del rig.reports[:-20], rig.events[:], rig.beliefs[:], rig.starts[:]


def is_good(message):
    return message.startswith("landed") and "on its pad" in message and "sat out" not in message


if __name__ == "__main__":
    policy, games, good = sys.argv[1], int(sys.argv[2]), 0
    with (
        private_domain() as domain,
        TemporaryDirectory() as folder,
        closing(Rig(domain.id, Path(folder))) as rig,
    ):
        for number, (message, memory) in enumerate(fly(rig, policy, games), 1):
            good += is_good(message)
            print(number, "{:.1f} and {:.1f} MB:".format(*memory), message, flush=True)
        print(f"{good} of {games} games against {policy} ended standing on the pad")
    sys.exit(good < games)
