"""Message and service types for packages that are not on PyPI, such as px4_msgs.

A type is a plain class with the fields that we use. It crosses real DDS, under its publisher's own
QoS, as a pickle inside an installed type. A field that the class lacks is an error, as in ROS.
Put this folder on a node's PYTHONPATH, and the packages beside this file can be imported.
"""

import copy
import inspect
import pickle

from rcl_interfaces.msg import ParameterValue
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String


class Message:
    """Subclasses give each field, and each constant, as a class attribute."""

    def __init__(self, **fields):
        for name in dir(type(self)):
            if name[0].islower():
                setattr(self, name, copy.deepcopy(getattr(type(self), name)))
        for name, value in fields.items():
            setattr(self, name, value)

    def __setattr__(self, name, value):
        default = getattr(type(self), name)
        if isinstance(default, int | float | str):
            assert isinstance(value, type(default)), f"{name} must be a {type(default).__name__}"
        super().__setattr__(name, value)


class Service:
    """Subclasses hold two messages, ``Request`` and ``Response``."""


def _packed(message):
    return pickle.dumps(message).hex()


def _unpacked(text):
    return pickle.loads(bytes.fromhex(text))


def _extend(owner, name, base):
    """Let ``owner.name`` take our types as well. The new function gets the original first."""
    original = getattr(owner, name)

    def install(carried):
        def either(*given, **named):
            kind = given[1] if len(given) > 1 else None
            is_ours = inspect.isclass(kind) and issubclass(kind, base)
            return carried(original, *given, **named) if is_ours else original(*given, **named)

        setattr(owner, name, either)

    return install


@_extend(Node, "create_publisher", Message)
def _(create, node, kind, *given, **named):
    publisher = create(node, String, *given, **named)
    publish = publisher.publish

    def publish_packed(message):
        assert isinstance(message, kind)
        publish(String(data=_packed(message)))

    publisher.publish = publish_packed
    return publisher


@_extend(Node, "create_subscription", Message)
def _(create, node, kind, topic, callback, *given, **named):
    deliver = callback if named.get("raw") else lambda text: callback(_unpacked(text.data))
    return create(node, String, topic, deliver, *given, **named)


@_extend(Node, "create_service", Service)
def _(create, node, kind, name, callback, **named):
    def serve(request, response):
        answer = callback(_unpacked(request.names[0]), kind.Response())
        response.values = [ParameterValue(string_value=_packed(answer))]
        return response

    return create(node, GetParameters, name, serve, **named)


@_extend(Node, "create_client", Service)
def _(create, node, kind, *given, **named):
    client = create(node, GetParameters, *given, **named)
    call = client.call_async

    def call_packed(request):
        answer = Future(executor=node.executor)
        call(GetParameters.Request(names=[_packed(request)])).add_done_callback(
            lambda done: answer.set_result(_unpacked(done.result().values[0].string_value))
        )
        return answer

    client.call_async = call_packed
    return client
