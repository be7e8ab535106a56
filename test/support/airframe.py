"""A vehicle with known constants, flown by sticks. It shares no code with the package's model."""

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer

from lq_game_planner.vehicle.frames import Reading
from support.recordings import STORE, message_of

TRUTH = {"time_constant": (0.55, 0.4, 0.25), "drag": (0.3, 0.5, 0.0), "delay": (0.12, 0.06, 0.03)}
_TICK, _EPOCH = 0.01, 1.7e9


def steps(time):
    return np.sign(np.sin(time * np.array([1.9, 2.3, 2.9]) + [0.3, 2, 4])) * [1.0, 0.8, 0.5]


def fly(
    sticks=steps,
    *,
    seconds=18,
    noise=(0.002, 0.02),
    rate=50,
    command_frame="body",
    twist_frame="body",
    stamped=False,
    poses=False,
    clock=0.0,
    pilot=lambda time: None,
    topics=("/uav/cmd_vel", "/uav/odom"),
):
    """(topic, time, message)s. It turns as it flies; what ``pilot`` gives overrules the sticks."""
    random, messages = np.random.default_rng(0), []
    lag, drag, delay = (np.array(values) for values in TRUTH.values())
    count, late = round(seconds / _TICK), np.rint(delay / _TICK).astype(int)
    held, position, velocity = np.zeros((count, 3)), np.array([1.0, 2.0, 5.0]), np.zeros(3)
    for tick in range(count):
        time = tick * _TICK
        yaw = 2 + 0.1 * time
        cos, sin = np.cos(yaw), np.sin(yaw)
        into = {"world": np.eye(3), "body": np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])}
        if tick % 5 == 0:
            overruled = pilot(time)
            held[tick : tick + 5] = sticks(time) if overruled is None else overruled
            twist = message_of(tuple(into[command_frame] @ sticks(time)))
            messages.append((topics[0], time, _stamped("Twist", time, twist) if stamped else twist))
        if tick % (100 // rate) == 0:
            place, speed = [position, velocity] + random.normal(size=(2, 3)) * np.c_[list(noise)]
            turn = (0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
            odometry = message_of(
                Reading(_EPOCH + clock + time, tuple(place), turn, tuple(into[twist_frame] @ speed))
            )
            sample = _stamped("Pose", time, odometry.pose.pose) if poses else odometry
            messages.append((topics[1], time + 0.004, sample))
        command = held[np.maximum(tick - late, 0), range(3)] * (tick >= late)
        halfway = velocity + _TICK / 2 * ((command - velocity) / lag - drag * velocity)
        position = position + _TICK * halfway
        velocity = velocity + _TICK * ((command - halfway) / lag - drag * halfway)
    return messages


def _stamped(kind, time, content):
    header = message_of(Reading(_EPOCH + time, (0, 0, 0), (0, 0, 0, 1), (0, 0, 0))).header
    return STORE.types[f"geometry_msgs/msg/{kind}Stamped"](header, content)


def write(path, messages):
    with Writer(path, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        links = {t: writer.add_connection(t, kind, typestore=STORE) for t, kind in kinds.items()}
        for topic, time, message in sorted(messages, key=lambda entry: entry[1]):
            data = STORE.serialize_cdr(message, kinds[topic])
            writer.write(links[topic], round((_EPOCH + time) * 1e9), data)
    return path
