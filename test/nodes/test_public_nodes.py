"""Each node starts by ``python -m``, with its released parameters, topics and services."""

from rcl_interfaces.srv import ListParameters
from support.public_surface import RELEASED

PLANNER_TOPICS = {
    "/drone/odom": "nav_msgs/msg/Odometry",
    "/adversary/odom": "nav_msgs/msg/Odometry",
    "/drone/cmd_vel": "geometry_msgs/msg/Twist",
    "/belief": "std_msgs/msg/Float64MultiArray",
    "/plan": "visualization_msgs/msg/MarkerArray",
    "/zones": "visualization_msgs/msg/MarkerArray",
    "/record/game": "std_msgs/msg/String",
    "/record/steps": "std_msgs/msg/String",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
    "/planner/start": "std_srvs/srv/Trigger",
    "/planner/stop": "std_srvs/srv/Trigger",
}


def test_the_nodes_offer_what_they_did(rig, tmp_path):
    for name in RELEASED["nodes"]:
        own = {"directory": str(tmp_path / "bag")} if name == "recorder" else {"game": "hexner"}
        rig.spawn(name, **own, use_sim_time=False)
    for name, released in RELEASED["nodes"].items():
        assert set(released) <= set(
            rig.call(ListParameters, f"{name}/list_parameters").result.names
        )

    def offered():
        return {
            name: kinds[0]
            for role in ("publisher", "subscriber", "service")
            for name, kinds in rig.endpoints("planner", role).items()
        }

    rig.wait(lambda: rig.status() and PLANNER_TOPICS.items() <= offered().items(), must=False)
    assert {name: offered().get(name) for name in PLANNER_TOPICS} == PLANNER_TOPICS
