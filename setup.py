"""Serves both pip and colcon."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "lq_game_planner"
MANIFEST = ElementTree.parse("package.xml")

# numba cannot be imported beside an older coverage, such as the one that Ubuntu ships.
# The kernel cache relies on numba's internals, so try a new version before raising its bound.
CORE = [
    "coverage>=7.6.1",
    "numba>=0.59,<0.69",
    "numpy>=1.24",
    "pillow>=9.1",
    "PyYAML>=6",
    "scipy>=1.10",
    "shapely>=2.1",
    "tqdm>=4.60",
]
BAGS = ["lz4", "mcap>=1.2", "rosbags>=0.10.11", "zstandard"]
ULOG = [*BAGS, "pyulog>=1.0"]
ANALYSIS = [*ULOG, "matplotlib>=3.6"]
JAX = ["jax>=0.4.36", "optax>=0.2.3"]
CERTIFY = ["clarabel>=0.10"]
PHYSICS = ["rotorpy>=2.1"]
# Third-party x86-64 wheels for a machine without ROS 2. They clash with a sourced ROS.
ROS = [
    "ros-rclpy[fastrtps]",
    "ros-diagnostic-msgs",
    "ros-geometry-msgs",
    "ros-nav-msgs",
    "ros-std-srvs",
    "ros-trajectory-msgs",
    "ros-visualization-msgs",
]
TEST = ["distributed", "hypothesis", "psutil", "pytest", "pytest-xdist", "selenium"]
BENCHMARK = ["qoco"]
RL = ["gymnasium>=1.0", "pettingzoo>=1.24"]
LINT = ["mypy", "ruff", "types-PyYAML", "types-tqdm"]
NODES = ["planner", "adversary", "simulator", "recorder", "px4_link", "mavros_link", "mission"]


def shared_files(*folders: str) -> list[tuple[str, list[str]]]:
    files = [path for folder in folders for path in sorted(Path(folder).rglob("*.*"))]
    return [(f"share/{NAME}/{path.parent}", [str(path)]) for path in files if path.suffix != ".pyc"]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "analysis/replay/output/report.*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml", "LICENSE"]),
        *shared_files("config", "launch"),
    ],
    install_requires=CORE,
    extras_require={
        "bags": BAGS,
        "ulog": ULOG,
        "analysis": ANALYSIS,
        "jax": JAX,
        "certify": CERTIFY,
        "physics": PHYSICS,
        "rl": RL,
        "ros": ROS + ANALYSIS,
        "test": ANALYSIS + JAX + CERTIFY + PHYSICS + RL + TEST,
        "benchmark": BENCHMARK,
        "lint": LINT,
    },
    entry_points={
        "console_scripts": [
            f"lq-game = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
)
