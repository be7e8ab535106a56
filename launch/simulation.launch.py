"""The planner and the adversary on the built-in simulator."""

from launch import LaunchDescription
from lq_game_planner.nodes.launching import Values, describe, game_node, observers


def build(values: Values) -> list[object]:
    return [
        *observers(values),
        game_node("simulator", values, wait_for_commands=True),
        game_node("planner", values),
        game_node("adversary", values),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        game="",
        true_type="",
        seed="",
        solver="",
        policy="",
        strategy="",
        plant="",
        odometry_rate="",
        plant_drag="",
        wind="",
        wind_onset="",
        velocity_bias="",
        estimator_error="",
        hidden_delay="",
        autostart="true",
        profile="point_mass",
        namespace="",
        record="",
        rviz="false",
    )
