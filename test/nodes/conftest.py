"""These tests need rclpy, and fail without it."""

from contextlib import closing

import pytest
from rig import Rig

from lq_game_planner.nodes.domain import private_domain


@pytest.fixture
def rig(tmp_path):
    with private_domain() as domain, closing(Rig(domain, tmp_path)) as rig:
        yield rig
