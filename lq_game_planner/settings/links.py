"""The parameters of the links to an autopilot."""

from dataclasses import dataclass

from lq_game_planner.settings.parameters import Vector
from lq_game_planner.settings.rules import Settings, setting
from lq_game_planner.support.errors import InputError

_SAME_PLACE = 1e-6, 1e-6, 0.1  # degrees, and m


@dataclass(frozen=True)
class LinkSettings(Settings):
    link: str = setting(
        "none", "The link that vehicle.launch.py starts.", choices=("none", "px4", "mavros")
    )
    game: str = setting("", "As for the planner. Its origin serves as field_origin.")
    player: str = setting("drone", "Whose autopilot this is.", choices=("drone", "adversary"))
    field_origin: Vector = setting(
        (),
        "The game's origin: latitude and longitude in degrees, and optionally the height in m,"
        " above sea level or, with MAVROS, the ellipsoid. Empty takes the game's origin, and"
        " without that keeps each autopilot's own.",
        lengths=(0, 2, 3),
    )
    drone_origin: Vector = setting((0.0, 0.0, 0.0), "As for the planner.", lengths=(3,))
    adversary_origin: Vector = setting((0.0, 0.0, 0.0), "As for the planner.", lengths=(3,))
    enable_stamped_cmd_vel: bool = setting(False, "As for the planner.")
    world_frame_id: str = setting("map", "frame_id of the odometry.")
    takeoff_height: float = setting(
        1.5, "Of ArduCopter's take-off, and of PX4's without a global position, in m.", 0.5, 100
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.field_origin and (
            abs(self.field_origin[0]) > 90 or abs(self.field_origin[1]) > 180
        ):
            raise InputError(
                "field_origin: expected a latitude within ±90 and a longitude within ±180 degrees,"
                f" found {list(self.field_origin)}"
            )


def field_origin_of(given: Vector, of_game: Vector) -> Vector:
    """Either may have the height. Two different places are refused, since one must be wrong."""
    if any(abs(a - b) > most for a, b, most in zip(given, of_game, _SAME_PLACE, strict=False)):
        raise InputError(
            f"field_origin: {list(given)} is not the game's origin, {list(of_game)}; keep only one"
        )
    return max(of_game, given, key=len)


@dataclass(frozen=True)
class Px4LinkSettings(LinkSettings):
    drone_px4_namespace: str = setting("", "What precedes /fmu in the drone's topics.")
    adversary_px4_namespace: str = setting("px4_1", "The same for the adversary.")


@dataclass(frozen=True)
class MavrosLinkSettings(LinkSettings):
    autopilot: str = setting("px4", "What MAVROS is connected to.", choices=("px4", "ardupilot"))
    drone_mavros_namespace: str = setting("drone/mavros", "Where the drone's MAVROS publishes.")
    adversary_mavros_namespace: str = setting("adversary/mavros", "The same for the adversary.")
    odometry_rate: float = setting(30.0, "What the autopilot is asked for, in Hz.", 5, 200)


@dataclass(frozen=True)
class MissionSettings(Settings):
    game: str = setting("drone_landing", "As for the planner.")
    adversary_origin: Vector = setting((0.0, 0.0, 0.0), "As for the planner.", lengths=(3,))
    games: int = setting(1, "How many games are played in a row.", 1, 1000)


LINK_SETTINGS: tuple[type[Settings], ...] = (
    MavrosLinkSettings,
    MissionSettings,
    Px4LinkSettings,
)
