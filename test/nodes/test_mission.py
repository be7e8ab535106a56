"""mission_node over real DDS, against stand-ins for the links and the players' nodes."""

import time
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from lq_game_planner.nodes.messages import LATCHED

# The mission, with a limit on its wait that a game of 1.5 s outlasts.
IMPATIENT = (
    "import sys; from lq_game_planner.nodes import mission as m; del sys.argv[1:3];"
    "m._SILENCE = 1.0; sys.exit(m.main())"
)
UP = ["drone/arm", "drone/takeoff", "drone/offboard"]


class Day:
    """Each game ends on the ground, with the adversary over the drone, and the drone disarms."""

    def __init__(self, rig, durations):
        self.calls, self.durations, self.ends_at = [], list(durations), None
        self.reports = dict.fromkeys(("planner", "adversary"), ("ready", "ready"))
        self.odometry, node = Odometry(), rig.node
        self.odometry.pose.pose.position.x = 4.0
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._odometry = node.create_publisher(Odometry, "adversary/odom", 10)
        self._words = {
            player: [
                node.create_publisher(Bool, f"{player}/{topic}", LATCHED)
                for topic in ("in_control", "airborne")
            ]
            for player in ("drone", "adversary")
        }
        actions = ("arm", "takeoff", "offboard", "land")
        names = [f"{player}/{action}" for player in self._words for action in actions]
        for name in (*names, "planner/start", "adversary/start", "adversary/stop"):
            node.create_service(Trigger, name, partial(self._serve, name))
        node.create_timer(0.05, self._tick)

    def _say(self, player, is_flying):
        for publisher in self._words[player]:
            publisher.publish(Bool(data=is_flying))

    def _serve(self, name, _, response):
        self.calls.append(name)
        player, action = name.split("/")
        if action in ("offboard", "land"):
            self._say(player, action == "offboard")
        elif name == "planner/start":
            self.reports["planner"] = "manoeuvring", "approach"
            self.ends_at = time.monotonic() + self.durations.pop(0)
            self.odometry.pose.pose.position.x = 0.0
        elif name == "adversary/start":
            self.odometry.pose.pose.position.x = 4.0
        response.success = True
        return response

    def _tick(self):
        if self.ends_at and time.monotonic() > self.ends_at:
            self.reports["planner"], self.ends_at = ("finished", "landed; finished"), None
            self._say("drone", False)
        self._odometry.publish(self.odometry)
        for name, (state, message) in self.reports.items():
            status = DiagnosticStatus(name=f"{name}: flight", message=message)
            status.values = [KeyValue(key="state", value=state)]
            self._diagnostics.publish(DiagnosticArray(status=[status]))


def test_each_game_goes_from_the_ground_to_the_ground_however_long_it_takes(rig):
    day = Day(rig, [1.5, 0.5])
    mission = rig.spawn(
        "mission", python=("-c", IMPATIENT), game="walled_pads", games=2, use_sim_time=False
    )
    rig.wait(lambda: mission.poll() is not None)
    assert mission.returncode == 0
    after_the_first = day.calls[day.calls.index("planner/start") + 1 :]
    assert after_the_first == [
        *("adversary/start", *UP, "planner/start"),
        *("adversary/start", "adversary/stop", "adversary/land"),
    ]
    assert "left as it is" not in rig.log("mission")
