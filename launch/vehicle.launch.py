"""One node on a companion computer, connected to its autopilot's topics."""

from launch import LaunchDescription
from lq_game_planner.nodes.launching import (
    Values,
    describe,
    game_node,
    observers,
    odometry_remappings,
)
from lq_game_planner.support.errors import InputError

PLAYER_OF_ROLE = {"planner": "drone", "adversary": "adversary"}


def build(values: Values) -> list[object]:
    if values["role"] not in PLAYER_OF_ROLE:
        raise InputError(f"role: expected planner or adversary, found {values['role']!r}")
    player = PLAYER_OF_ROLE[values["role"]]
    remappings = [
        *odometry_remappings(values),
        (f"{player}/cmd_vel", values["cmd_vel"] or f"{player}/mavros/setpoint_velocity/cmd_vel"),
    ]
    return [*observers(values, remappings), game_node(values["role"], values, remappings)]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        role="planner",
        profile="px4",
        game="",
        true_type="",
        policy="",
        self_start="",
        drone_odom="drone/mavros/local_position/odom",
        adversary_odom="adversary/mavros/local_position/odom",
        drone_twist="drone/twist",
        adversary_twist="adversary/twist",
        cmd_vel="",
        namespace="",
        use_sim_time="false",
        record="",
    )
