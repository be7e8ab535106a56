"""Two quadrotors in Gazebo Harmonic: take off, play and land, on simulated time."""

import json
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from launch.actions import ExecuteProcess, OpaqueFunction, RegisterEventHandler
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from launch import LaunchDescription
from lq_game_planner.nodes.launching import (
    Values,
    describe,
    end_launch,
    game_node,
    is_true,
    lq_game,
    observers,
)
from lq_game_planner.settings.profiles import parameters_in
from lq_game_planner.support.errors import InputError
from lq_game_planner.support.share import share_directory


def build(values: Values) -> list[object]:
    if not shutil.which("gz"):
        raise InputError("gz: not found; install ros-gz, then source ROS and the workspace again")
    game = values["game"] or parameters_in(values["profile"], "planner").get("game", "")
    values = {**values, "game": game or "quadrotor_landing", "use_sim_time": "true"}
    made = json.loads(lq_game("world", "--json", "--", values["game"]))
    # The world of a game on a map grid is moved to Gazebo's origin.
    names = ("drone_origin", "adversary_origin") if any(made["origin"]) else ()
    origins = dict.fromkeys(names, made["origin"])
    players = [game_node(name, values, **origins) for name in ("planner", "adversary")]
    nodes = [*observers(values), *players]
    folder = TemporaryDirectory(prefix="lq-game-")
    world = Path(folder.name, "world.sdf")
    world.write_text(made["sdf"], encoding="utf-8")
    # Not by ros_gz_sim's launch file, which puts a shell between, so it outlives a shutdown.
    gazebo = ExecuteProcess(
        cmd=["gz", "sim", "-r", *["-s"] * is_true(values, "headless"), str(world)],
        name="gazebo",
        output="screen",
        on_exit=end_launch("Gazebo"),
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": str(share_directory() / "config" / "gazebo" / "bridge.yaml")}],
        on_exit=end_launch("the bridge"),
    )
    tidy_up = OnShutdown(on_shutdown=[OpaqueFunction(function=lambda _: folder.cleanup())])
    return [RegisterEventHandler(tidy_up), gazebo, bridge, *nodes]


def generate_launch_description() -> LaunchDescription:
    return describe(
        build,
        game="",
        true_type="",
        seed="",
        policy="",
        strategy="",
        autostart="true",
        profile="gazebo",
        headless="false",
        record="",
        rviz="false",
    )
