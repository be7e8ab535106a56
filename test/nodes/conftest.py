"""These tests need rclpy, and fail without it."""

import os
from contextlib import closing

import pytest
from support.rig import Rig

from lq_game_planner.nodes.domain import private_domain


@pytest.fixture
def rig(tmp_path, monkeypatch):
    if os.environ.get("ROS_DISTRO") == "humble":  # It ignores the variable that the rig sets.
        monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")
    with private_domain() as domain, closing(Rig(domain.id, tmp_path)) as rig:
        yield rig
