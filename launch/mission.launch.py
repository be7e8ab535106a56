"""A whole flight on two simulated autopilots: it arms them, takes off, plays and lands."""

from launch import LaunchDescription
from lq_game_planner.nodes.launching import (
    Values,
    describe,
    game_node,
    link_node,
    link_of,
    observers,
)
from lq_game_planner.support.errors import InputError


def build(values: Values) -> list[object]:
    if (link := link_of(values)) == "none":
        raise InputError(f"profile: {values['profile']} has no link, which a mission needs")
    return [
        *observers(values),
        *(link_node(link, player, values) for player in ("drone", "adversary")),
        game_node("planner", values, autostart=False),
        game_node("adversary", values, policy="intercept"),
        game_node("mission", values),
    ]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        profile="px4_dds",
        game="",
        true_type="",
        games="",
        land="",
        field_origin="",
        namespace="",
        record="",
        rviz="false",
    )
