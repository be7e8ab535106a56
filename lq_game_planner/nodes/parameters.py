"""Settings as ROS parameters."""

import re
import sys
from dataclasses import replace
from itertools import pairwise
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, ParameterEvent
from rclpy.node import Node

from lq_game_planner.flight.record import SECRET_SETTINGS
from lq_game_planner.settings.profiles import file_warnings, is_parameter
from lq_game_planner.settings.rules import AnySettings, Settings, rules_of
from lq_game_planner.support.errors import InputError


def declare_settings(node: Node, kind: type[Settings]) -> None:
    _check_parameter_files(node, kind)
    _keep_secrets_out_of_events(node)
    for name, rule in rules_of(kind).items():
        # Typed by our own rules, so that 2 serves for 2.0 and an error names the range.
        descriptor = ParameterDescriptor(
            description=rule.description, additional_constraints=rule.expected, dynamic_typing=True
        )
        default = list(rule.default) if isinstance(rule.default, tuple) else rule.default
        node.declare_parameter(name, default, descriptor)
    for name in node._parameter_overrides:
        if not (is_parameter(name) or node.has_parameter(name) or name.startswith("qos_overrides")):
            node.get_logger().warning(f"{name}: unknown parameter, ignored")


def read_settings(node: Node, kind: type[AnySettings]) -> AnySettings:
    return kind(**{name: node.get_parameter(name).value for name in rules_of(kind)})


def _check_parameter_files(node: Node, kind: type[Settings]) -> None:
    """ROS drops a section for another name without a word, and the limits with it."""
    role = re.sub(r"(?<=.)([A-Z])", r"_\1", kind.__name__.removesuffix("Settings")).lower()
    for flag, path in pairwise(sys.argv):
        if flag == "--params-file":
            for warning in file_warnings(path, node.get_fully_qualified_name(), role):
                node.get_logger().warning(warning)


def checked_changes(
    node: Node, kind: type[Settings], parameters: list[Any], adjustable: tuple[str, ...] | None
) -> dict[str, Any]:
    """Raises ``InputError``. Only those that are ``adjustable`` may change; with None, all may."""
    rules = rules_of(kind)
    changes = {p.name: rules[p.name].read(p.name, p.value) for p in parameters if p.name in rules}
    for name in (name for name, value in changes.items() if rules[name].is_code(value)):
        # Else anyone on the ROS graph could make this node import a module.
        raise InputError(f"{name}: code can be named only when the node's process starts")
    if adjustable is None:
        replace(read_settings(node, kind), **changes)
    for name in (parameter.name for parameter in parameters if adjustable is not None):
        if name not in (adjustable or ()) and (name in rules or name == "use_sim_time"):
            raise InputError(f"{name}: can be set only while the node is unconfigured")
    return changes


def _keep_secrets_out_of_events(node: Node) -> None:
    """rclpy announces every parameter's value on /parameter_events, which anyone may read."""
    publisher: Any = node._parameter_event_publisher
    publish = publisher.publish

    def publish_public(event: ParameterEvent) -> None:
        changes = (*event.new_parameters, *event.changed_parameters)
        if not any(parameter.name in SECRET_SETTINGS for parameter in changes):
            publish(event)

    publisher.publish = publish_public
