"""What the launch files share.

`ros2 launch` runs under the system's Python, even inside a virtual environment. So this module, and
all that it imports, may use only ROS and PyYAML. Other work goes to the nodes' Python.
"""

import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_prefix
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from lq_game_planner.bags.folder import require_new
from lq_game_planner.settings.links import (
    LinkSettings,
    MavrosLinkSettings,
    MissionSettings,
    Px4LinkSettings,
)
from lq_game_planner.settings.parameters import (
    AdversarySettings,
    PlannerSettings,
    SimulatorSettings,
)
from lq_game_planner.settings.profiles import parameters_in, profile_path, shipped_profiles
from lq_game_planner.settings.rules import rules_of
from lq_game_planner.support.errors import InputError, RunError
from lq_game_planner.support.share import share_directory

Values = Mapping[str, str]

_PACKAGE = "lq_game_planner"
_BAD_INPUT = 2  # the exit code
_RULES = {
    "mission": rules_of(MissionSettings),
    "mavros_link": rules_of(MavrosLinkSettings),
    "px4_link": rules_of(Px4LinkSettings),
    "planner": rules_of(PlannerSettings),
    "adversary": rules_of(AdversarySettings),
    "simulator": rules_of(SimulatorSettings),
}
_OTHER_ARGUMENTS = {
    "profile": f"A parameter file, or a shipped one: {', '.join(shipped_profiles())}.",
    "namespace": "The namespace of the nodes and their topics.",
    "record": "A new folder in which to write an MCAP bag.",
    "rviz": "Show the zones, the drones and the plan in RViz.",
    "use_sim_time": "Follow /clock.",
    "headless": "Run the Gazebo server without its window.",
    "role": "Which node flies this vehicle: planner or adversary.",
    "drone_odom": "The topic of the drone's odometry, or of its pose.",
    "adversary_odom": "The topic of the adversary's odometry, or of its pose.",
    "drone_twist": "The topic of the drone's twist, if its odometry type is pose_and_twist.",
    "adversary_twist": "The same for the adversary.",
    "cmd_vel": "The command topic. An empty topic is the link's, or without a link, MAVROS's.",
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
    """A node that reads the profile. If it ends, so does the launch."""
    profile = _profile_of(values)
    overrides = {"use_sim_time": is_true(values, "use_sim_time"), **fixed}
    for key, rule in _RULES[name].items():
        if values.get(key):
            is_flag = isinstance(rule.default, bool)
            overrides[key] = is_true(values, key) if is_flag else _as_text(values[key])
    own_name = f"{fixed['player']}_link" if "player" in fixed else name
    return _node(name, own_name, values, [str(profile), overrides], remappings)


def link_of(values: Values) -> str:
    """Which link the profile names."""
    profile = str(_profile_of(values))
    link = parameters_in(profile, values.get("role", "planner")).get("link", "none")
    return str(rules_of(LinkSettings)["link"].read("link", link))


def link_node(
    link: str, player: str, values: Values, remappings: Sequence[tuple[str, str]] = ()
) -> Node:
    return game_node(f"{link}_link", values, remappings, player=player)


def observers(values: Values, remappings: Sequence[tuple[str, str]] = ()) -> list[Node]:
    """The recorder and RViz, if they are asked for."""
    nodes, clock = [], {"use_sim_time": is_true(values, "use_sim_time")}
    if values.get("record"):
        require_new(values["record"])
        parameters = [{"directory": _as_text(values["record"]), **clock}]
        nodes.append(_node("recorder", "recorder", values, parameters, remappings))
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


def odometry_remappings(values: Values) -> list[tuple[str, str]]:
    names = ("drone/odom", "adversary/odom", "drone/twist", "adversary/twist")
    return [(name, values[name.replace("/", "_")] or name) for name in names]


def end_launch(process: str) -> Callable[[Any, Any], list[Any]]:
    """An ``on_exit`` that ends the launch, and makes it fail if the process did."""

    def on_exit(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown:
            return []
        if event.returncode:  # Only an exception makes `ros2 launch` exit with an error.
            raise RunError(f"{process} ended with code {event.returncode}")
        return [Shutdown(reason=f"{process} ended")]

    return on_exit


def lq_game(*arguments: str) -> str:
    """What ``lq-game`` prints. It runs under the nodes' Python."""
    program = Path(get_package_prefix(_PACKAGE), "lib", _PACKAGE, "lq-game")
    result = subprocess.run([program, *arguments], capture_output=True, encoding="utf-8")
    if result.returncode:
        raise RunError(result.stderr.strip() or f"lq-game ended with code {result.returncode}")
    return result.stdout


def _profile_of(values: Values) -> Path:
    profile = profile_path(values["profile"])
    if not profile.is_file():  # launch_ros would only warn, and fly without the limits.
        raise InputError(f"profile: {values['profile']}: no such file or shipped profile")
    return profile


def _recorder_ended(event: Any, context: Any) -> list[Any]:
    """A full disk must not end a flight, but a recorder that refuses to start prevents it."""
    return end_launch("the recorder")(event, context) if event.returncode == _BAD_INPUT else []


def _as_text(text: str) -> ParameterValue:
    """launch_ros would read a type named ``no`` as false; the node converts numbers itself."""
    return ParameterValue(text, value_type=str)


def _node(
    kind: str,
    name: str,
    values: Values,
    parameters: list[Any],
    remappings: Sequence[tuple[str, str]],
) -> Node:
    return Node(
        package=_PACKAGE,
        executable=f"{kind}_node",
        name=name,
        # With a full name, the overrides outrank every section of the profile.
        namespace=values.get("namespace") or "/",
        parameters=parameters,
        remappings=list(remappings),
        output="screen",
        on_exit=_recorder_ended if name == "recorder" else end_launch(f"the {name}"),
    )
