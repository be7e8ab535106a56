"""Importing this makes the packages in message_packages/ importable."""

import os
import sys
from pathlib import Path

FOLDER = str(Path(__file__).with_name("message_packages"))
sys.path.insert(0, FOLDER)


def offer_to(rig):
    """Let the nodes that the rig starts from now on import them too."""
    paths = [FOLDER, rig.environment.get("PYTHONPATH", "")]
    rig.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
