"""The planner in shadow mode, behind a bag that is played: it re-plans, and commands nothing."""

from launch import LaunchDescription
from lq_game_planner.nodes.launching import (
    Values,
    describe,
    game_node,
    observers,
    odometry_remappings,
)


def build(values: Values) -> list[object]:
    values = {**values, "use_sim_time": "true"}
    odometry = odometry_remappings(values)
    markers = [("plan", "shadow/plan"), ("zones", "shadow/zones")]
    return [
        *observers(values, odometry + markers),
        game_node("planner", values, odometry, shadow=True, approach=False, land=False),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        game="",
        true_type="",
        autostart="false",
        profile="point_mass",
        drone_odom="drone/odom",
        adversary_odom="adversary/odom",
        drone_twist="drone/twist",
        adversary_twist="adversary/twist",
        namespace="",
        rviz="false",
    )
