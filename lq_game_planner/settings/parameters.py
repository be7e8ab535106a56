"""Every node parameter, declared once with its default, its range and its description."""

import math
from dataclasses import dataclass

from lq_game_planner.settings.rules import Settings, setting
from lq_game_planner.support.errors import InputError

Vector = tuple[float, ...]
POLICIES = ("best_response", "chase", "guess", "still", "ignore_belief", "intercept", "ambush")
PLANTS = ("point_mass", "lagging", "rotorpy")
_FRAMES = ("body", "world")
_SOURCES = ("odometry", "pose", "pose_and_twist")


@dataclass(frozen=True)
class GameSettings(Settings):
    game: str = setting("drone_landing", "A game file, or the name of a shipped game.")
    seed: int = setting(-1, "Seeds the random draws; -1 takes the system's entropy.", -1, 2**63)


@dataclass(frozen=True)
class VehicleSettings(GameSettings):
    """What the planner and the adversary share."""

    auto_activate: bool = setting(True, "Configure and activate without a lifecycle manager.")
    velocity_time_constant: float | Vector = setting(
        0.0,
        "T in the command v + T u, in s, for all axes or for each; 0 takes the game's time step.",
        0,
        10,
        per_axis=True,
    )
    drag: float | Vector = setting(
        0.0,
        "Drag that the velocity loop leaves, in 1/s, for the level axes or for each axis.",
        0,
        5,
        per_axis=True,
    )
    push_compensation: str = setting(
        "cmd_vel",
        "What cancels wind and drag; change it only if the autopilot flies the setpoint.",
        choices=("cmd_vel", "autopilot", "setpoint"),
    )
    feedforward_gain: float = setting(
        1.0, "Scales the setpoint's level acceleration; for PX4, 1 + MPC_XY_VEL_D_ACC.", 0, 2
    )
    enable_stamped_cmd_vel: bool = setting(False, "Publish TwistStamped instead of Twist.")
    command_frame: str = setting("body", "The frame of the command.", choices=_FRAMES)
    drone_odometry_type: str = setting("odometry", "What the drone reports.", choices=_SOURCES)
    adversary_odometry_type: str = setting(
        "odometry", "What the adversary reports.", choices=_SOURCES
    )
    drone_twist_frame: str = setting("body", "The frame of the drone's twist.", choices=_FRAMES)
    adversary_twist_frame: str = setting(
        "body", "The frame of the adversary's twist.", choices=_FRAMES
    )
    drone_origin: Vector = setting(
        (0.0, 0.0, 0.0), "The drone's odometry origin in the game's frame, in m.", lengths=(3,)
    )
    adversary_origin: Vector = setting(
        (0.0, 0.0, 0.0), "The adversary's odometry origin in the game's frame, in m.", lengths=(3,)
    )
    drone_odometry_delay: float = setting(
        0.0, "How much older the drone's samples are than their stamps say, in s.", 0, 1
    )
    adversary_odometry_delay: float = setting(
        0.0, "How much older the adversary's samples are than their stamps say, in s.", 0, 1
    )
    odometry_reliability: str = setting(
        "best_effort",
        "QoS for odometry; best_effort receives from both kinds of publisher.",
        choices=("best_effort", "reliable"),
    )
    odometry_timeout: float = setting(0.5, "Older odometry stops the vehicle, in s.", 0.01, 30)
    odometry_max_step: float = setting(
        0.5, "A position further than this from where it should be is not believed, in m.", 0.15
    )
    odometry_freeze_time: float = setting(
        0.5, "For how long a moving vehicle's position may repeat, in s.", 0.05
    )
    odometry_twist_tolerance: float = setting(
        0.4, "How far the twist may stay from the positions' velocity, in m/s.", 0.05
    )
    follow_tolerance: float = setting(
        1.0, "How far the velocity may stray from the commands in a second, in m/s.", 0.05
    )
    idle_stream: bool = setting(True, "Command while idle; if false, only just after a stop.")
    setpoint_rate: float = setting(20.0, "Commands a second outside a game.", 2.5, 200)
    max_speed: float = setting(0.0, "Limit on the command, in m/s; 0 for none.", 0, 1000)
    max_acceleration: float = setting(0.0, "Limit on u, in m/s²; 0 for none.", 0, 1000)
    min_separation: float = setting(0.0, "From the other drone, in m; 0 for none.", 0, 1000)
    geofence_min: Vector = setting((), "Lowest x, y and z allowed, in m.", lengths=(0, 3))
    geofence_max: Vector = setting((), "Highest x, y and z allowed, in m.", lengths=(0, 3))
    obstacle_map_clearance: float = setting(
        0.3, "How far to keep from an occupied cell of obstacle_map, in m.", 0, 100
    )
    approach: bool = setting(False, "Take off and fly to the game file's start before playing.")
    altitude: float = setting(1.5, "Where the approach to a 1D or 2D game ends, in m.")
    world_frame_id: str = setting("map", "frame_id of markers and of world-frame commands.")
    body_frame_id: str = setting("base_link", "frame_id of body-frame commands.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for low, high in zip(*self.geofence, strict=True):
            if low >= high:
                raise InputError(f"geofence_min: {low:g} must be below geofence_max's {high:g}")

    def odometry_frame(self, player: str) -> tuple[Vector, str]:
        """The origin of the drone's or the adversary's odometry, and the frame of its twist."""
        return getattr(self, f"{player}_origin"), getattr(self, f"{player}_twist_frame")

    @property
    def geofence(self) -> tuple[Vector, Vector]:
        return self.geofence_min or (-math.inf,) * 3, self.geofence_max or (math.inf,) * 3


@dataclass(frozen=True)
class PlannerSettings(VehicleSettings):
    true_type: str = setting(
        "", "The drone's type by name; empty draws it. Set in a game, it diverts."
    )
    prior: Vector = setting((), "Replaces the game file's prior, unless empty.", 0, 1)
    autostart: bool = setting(False, "Start one game as soon as both drones report.")
    solver: str = setting("fast", "Which solver re-solves.", choices=("fast", "jax"))
    solve_budget: float = setting(0.5, "The deadline of a re-solve, in time steps.", 0, 1000)
    obstacle_margin: float = setting(
        0.0, "Plan as if each obstacle's radius were this much larger, in m.", 0, 100
    )
    land: bool = setting(False, "After the game, descend on to the zone until the drone stands.")
    ground_level: float = setting(
        0.0, "The drone's z on the ground, for forecasts and warnings, in m."
    )
    shadow: bool = setting(False, "Plan, but command nothing; publish under shadow/.")
    strategy: str = setting(
        "", "Your own strategy as module:function, in place of the plan.", may_name_code=True
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.strategy and self.shadow:
            raise InputError("strategy: a shadow follows the planner's own plan; unset one of them")


@dataclass(frozen=True)
class AdversarySettings(VehicleSettings):
    policy: str = setting(
        "best_response", "How the adversary plays.", choices=POLICIES, may_name_code=True
    )
    solve_budget: float = setting(0.5, "The deadline of intercept's step, in time steps.", 0, 1000)
    self_start: bool = setting(
        True, "With intercept, join on game_start, or when the drone sets off."
    )
    start_radius: float = setting(
        0.5, "For self_start, how near to its start the drone must wait, in m.", 0.05
    )
    start_speed: float = setting(
        0.2, "For self_start, the speed above which the drone has set off, in m/s.", 0.01, 100
    )


@dataclass(frozen=True)
class SimulatorSettings(GameSettings):
    plant: str = setting("point_mass", "The vehicles.", choices=PLANTS)
    plant_time_constant: Vector = setting(
        (0.667, 0.667, 0.25),
        "Of the lagging plant's velocity loop, in s; PX4's by default.",
        0.01,
        10,
        lengths=(3,),
    )
    plant_drag: float = setting(0.0, "Drag that the nodes are not told of, in 1/s.", 0, 5)
    wind: Vector = setting(
        (0.0, 0.0, 0.0), "The wind's push on a hovering vehicle, in m/s².", -20, 20, lengths=(3,)
    )
    wind_onset: float = setting(
        0.0, "If not 0, the wind rises this long after the first move, in s.", 0
    )
    velocity_bias: Vector = setting(
        (0.0, 0.0, 0.0), "Added to the odometry's velocity, in m/s.", -20, 20, lengths=(3,)
    )
    estimator_error: str = setting("", "A wandering error in the odometry: px4, or a CSV file.")
    hidden_delay: float = setting(0.0, "How much older a sample is than its stamp, in s.", 0, 10)
    odometry_rate: float = setting(0.0, "In Hz; 0 reports once per step of the game.", 0, 2000)
    odometry_delay: float = setting(0.0, "How long a sample is held back, in s.", 0, 10)
    position_noise: float = setting(0.0, "Standard deviation in odometry, in m.", 0, 10)
    velocity_noise: float = setting(0.0, "Standard deviation in odometry, in m/s.", 0, 10)
    wait_for_commands: bool = setting(False, "Report nothing until both drones are commanded.")
    lockstep: float = setting(
        0.0,
        "If not 0, publish /clock and hold each tick up to this long for commands, in s.",
        0,
        60,
    )
    world_frame_id: str = setting("map", "frame_id of the odometry.")
    enable_stamped_cmd_vel: bool = setting(False, "Take TwistStamped instead of Twist.")
    command_frame: str = setting("body", "The frame of the command.", choices=_FRAMES)
    drone_altitude: float = setting(1.5, "Where the drone hovers in a 1D or 2D game, in m.")
    adversary_altitude: float = setting(1.5, "The same for the adversary.")
    ground_level: float = setting(0.0, "The height of the simulated ground, in m.")
    start_on_ground: bool = setting(False, "Both vehicles begin on the ground, under their starts.")
    drone_origin: Vector = setting((0.0, 0.0, 0.0), "Of the drone's odometry.", lengths=(3,))
    adversary_origin: Vector = setting((0.0, 0.0, 0.0), "Of the adversary's.", lengths=(3,))


@dataclass(frozen=True)
class RecorderSettings(Settings):
    directory: str = setting("", "The bag's folder, which must be new or empty.")
