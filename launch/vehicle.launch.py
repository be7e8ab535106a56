"""One node on a companion computer, with the link to its autopilot that the profile names."""

from launch import LaunchDescription
from lq_game_planner.nodes.launching import (
    Values,
    describe,
    game_node,
    link_node,
    link_of,
    observers,
    odometry_remappings,
)
from lq_game_planner.support.errors import InputError

PLAYER_OF_ROLE = {"planner": "drone", "adversary": "adversary"}


def build(values: Values) -> list[object]:
    if values["role"] not in PLAYER_OF_ROLE:
        raise InputError(f"role: expected planner or adversary, found {values['role']!r}")
    player = PLAYER_OF_ROLE[values["role"]]
    link = link_of(values)
    if link == "none":  # The node talks to MAVROS itself.
        mavros = {
            "drone_odom": "drone/mavros/local_position/odom",
            "adversary_odom": "adversary/mavros/local_position/odom",
            "cmd_vel": f"{player}/mavros/setpoint_velocity/cmd_vel",
        }
        values = {**values, **{name: values[name] or topic for name, topic in mavros.items()}}
    command = f"{player}/cmd_vel"
    remappings = [*odometry_remappings(values), (command, values["cmd_vel"] or command)]
    links = [] if link == "none" else [link_node(link, player, values, remappings)]
    return [*observers(values, remappings), *links, game_node(values["role"], values, remappings)]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        role="planner",
        profile="px4",
        game="",
        true_type="",
        policy="",
        strategy="",
        self_start="",
        field_origin="",
        drone_odom="",
        adversary_odom="",
        drone_twist="drone/twist",
        adversary_twist="adversary/twist",
        cmd_vel="",
        namespace="",
        use_sim_time="false",
        record="",
    )
