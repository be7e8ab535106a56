"""A ROS domain that no other demo or test on this machine is using."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from lq_game_planner.support.errors import RunError

# Above 101 the DDS ports collide with Linux's ephemeral ones; people tend to use the low ones.
_SPARE_DOMAINS = range(89, 49, -1)


class Domain(NamedTuple):
    id: int
    lock: int  # a file descriptor; the domain stays taken while any process has it open


@contextmanager
def private_domain() -> Iterator[Domain]:
    """ROS_DOMAIN_ID if it is set and not taken by another demo, or else a spare one."""
    wanted = os.environ.get("ROS_DOMAIN_ID", "")
    for domain in [int(wanted), *_SPARE_DOMAINS] if wanted.isdecimal() else _SPARE_DOMAINS:
        # An abstract socket is a lock that leaves no file, and ends with its process.
        with socket.socket(socket.AF_UNIX) as lock:
            try:
                lock.bind(f"\0lq_game_planner/domain/{domain}")
            except OSError:
                continue
            yield Domain(domain, lock.fileno())
            return
    raise RunError("every spare ROS domain is taken by another demo")


def stay_on_loopback(domain: int) -> None:
    """Keep this process, and those that it starts, in ``domain`` and on this machine."""
    os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
    # Humble knows only this variable, and later releases warn of it.
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.pop("ROS_STATIC_PEERS", None)
