"""What the launch files share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.profiles import profile_path
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.support.errors import InputError, import_extra
from lq_game_planner.support.share import share_directory

Values = Mapping[str, str]

_RULES = {
    "planner": rules_of(PlannerSettings),
    "adversary": rules_of(AdversarySettings),
    "simulator": rules_of(SimulatorSettings),
}
_OTHER_ARGUMENTS = {
    "profile": "A parameter file, or a shipped one: point_mass, rotorpy, gazebo, px4, ardupilot.",
    "namespace": "The namespace of the nodes and their topics.",
    "record": "A new folder in which to write an MCAP bag.",
    "rviz": "Show the zones, the drones and the plan in RViz.",
    "use_sim_time": "Follow /clock.",
    "headless": "Run the Gazebo server without its window.",
    "role": "Which node flies this vehicle: planner or adversary.",
    "drone_odom": "The drone's odometry topic.",
    "adversary_odom": "The adversary's odometry topic.",
    "cmd_vel": "The command topic; empty takes <player>/mavros/setpoint_velocity/cmd_vel.",
}


def describe(build: Callable[[Values], list[Any]], **defaults: str) -> LaunchDescription:
    """Declare the arguments, then call ``build`` with their values.

    An argument named like a parameter overrides the profile, unless it is empty.
    """
    descriptions = {name: r.description for rules in _RULES.values() for name, r in rules.items()}
    descriptions |= _OTHER_ARGUMENTS
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=descriptions[name])
        for name, default in defaults.items()
    ]

    def start(context: Any) -> list[Any]:
        return build({name: context.launch_configurations[name] for name in defaults})

    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def is_true(values: Values, name: str) -> bool:
    text = values.get(name, "false").lower()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: expected true or false, found {values[name]!r}")
    return text in ("true", "1")


def game_node(
    name: str, values: Values, remappings: Sequence[tuple[str, str]] = (), **fixed: Any
) -> Node:
    """The planner, the adversary or the simulator. If it ends, so does the launch."""
    profile = profile_path(values["profile"])
    if not profile.is_file():  # launch_ros would only warn, and fly without the limits.
        raise InputError(f"profile: {values['profile']}: no such file or shipped profile")
    overrides = {"use_sim_time": is_true(values, "use_sim_time"), **fixed}
    for key, rule in _RULES[name].items():
        if values.get(key):
            is_flag = isinstance(rule.default, bool)
            overrides[key] = is_true(values, key) if is_flag else _as_text(values[key])
    return _node(name, values, [str(profile), overrides], remappings)


def observers(values: Values, remappings: Sequence[tuple[str, str]] = ()) -> list[Node]:
    """The recorder and RViz, if they are asked for."""
    nodes, clock = [], {"use_sim_time": is_true(values, "use_sim_time")}
    if values.get("record"):
        import_extra("lq_game_planner.bags.writer", "bags").require_new(values["record"])
        parameters = [{"directory": _as_text(values["record"]), **clock}]
        nodes.append(_node("recorder", values, parameters, remappings))
    if is_true(values, "rviz"):
        layout = str(share_directory() / "config" / "lq_game.rviz")
        nodes.append(
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=values.get("namespace", ""),
                arguments=["-d", layout],
                parameters=[clock],
                remappings=list(remappings),
            )
        )
    return nodes


def _as_text(text: str) -> ParameterValue:
    """launch_ros would read a type named ``no`` as false; the node converts numbers itself."""
    return ParameterValue(text, value_type=str)


def _node(
    name: str, values: Values, parameters: list[Any], remappings: Sequence[tuple[str, str]]
) -> Node:
    return Node(
        package="lq_game_planner",
        executable=f"{name}_node",
        name=name,
        # With a full name, the overrides outrank every section of the profile.
        namespace=values.get("namespace") or "/",
        parameters=parameters,
        remappings=list(remappings),
        output="screen",
        # A full disk must not end a flight.
        on_exit=None if name == "recorder" else Shutdown(reason=f"the {name} ended"),
    )
