"""The hand-written reader of odometry, against rclpy's."""

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from lq_game_planner.nodes import link
from lq_game_planner.vehicle.frames import Reading


@pytest.mark.parametrize("length", range(9))
def test_raw_odometry_reads_as_rclpy_reads_it_whatever_the_frames_names(length, monkeypatch):
    monkeypatch.delattr(link, "deserialize_message")  # Its fallback would pass any test.
    random = np.random.default_rng(length)
    for child_length in range(9):
        message = Odometry(child_frame_id="b" * child_length)
        message.header.frame_id = "m" * length
        message.header.stamp.sec, message.header.stamp.nanosec = 1_700_000_000, 123_456_789
        pose, twist = message.pose.pose, message.twist.twist
        for part in (pose.position, pose.orientation, twist.linear, twist.angular):
            for name in part.get_fields_and_field_types():
                setattr(part, name, float(random.normal()))
        message.pose.covariance, message.twist.covariance = random.normal(size=(2, 36))
        data = serialize_message(message)
        assert link.reading_in(data) == Reading.of(deserialize_message(data, Odometry))
