import os
from unittest.mock import patch

import pytest

from lq_game_planner.nodes.domain import stay_on_loopback


@pytest.mark.parametrize(
    ("distribution", "more"), [("humble", {"ROS_LOCALHOST_ONLY": "1"}), ("jazzy", {})]
)
def test_each_distribution_is_kept_on_loopback_in_its_own_words(distribution, more):
    sourced = {"ROS_DISTRO": distribution}
    with patch.dict(os.environ, sourced | {"ROS_STATIC_PEERS": "localhost"}, clear=True):
        stay_on_loopback(7)
        found = dict(os.environ)
    common = {"ROS_DOMAIN_ID": "7", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    assert found == sourced | common | more
