"""The Gazebo world of a game. It is made from the game file, so the two cannot disagree."""

from string import Template

from lq_game_planner.drawing.palette import PLAYER_COLOURS, rgb, type_colour
from lq_game_planner.game.game import Game
from lq_game_planner.support.share import share_directory
from lq_game_planner.vehicle.frames import padded
from lq_game_planner.vehicle.vehicle import PLAYERS

_FORCE_CONSTANT = 7e-6  # N s²
_MOMENT_CONSTANT = 0.016  # m
# x, y, and +1 for anticlockwise
_ROTORS = ((0.15, -0.15, 1), (-0.15, 0.15, 1), (0.15, 0.15, -1), (-0.15, -0.15, -1))


def world_of(game: Game) -> str:
    """SDF with a pad under each target, and a quadrotor on the ground under each start."""
    models = []
    for index, target in enumerate(game.require_homing().targets):
        x, y, _ = padded(target)
        models.append(_filled("zone", index=index, x=x, y=y, colour=_colour(type_colour(index))))
    for name, colour, start in zip(
        PLAYERS, PLAYER_COLOURS, game.state.reshape(4, -1)[::2], strict=True
    ):
        x, y, _ = padded(start)
        models.append(
            _filled("quadrotor", name=name, x=x, y=y, colour=_colour(colour), **_rotors(name))
        )
    return _filled("world", models="".join(models))


def _rotors(name: str) -> dict[str, str]:
    rotors, allocation = [], []
    for index, (x, y, direction) in enumerate(_ROTORS):
        rotors.append(
            _filled(
                "rotor",
                name=name,
                index=index,
                x=x,
                y=y,
                turning="ccw" if direction > 0 else "cw",
                force_constant=_FORCE_CONSTANT,
                moment_constant=_MOMENT_CONSTANT,
            )
        )
        allocation.append(
            f"<rotor><jointName>rotor_{index}_joint</jointName>"
            f"<forceConstant>{_FORCE_CONSTANT}</forceConstant>"
            f"<momentConstant>{_MOMENT_CONSTANT}</momentConstant>"
            f"<direction>{direction}</direction></rotor>"
        )
    return {"rotors": "".join(rotors), "allocation": "\n".join(allocation)}


def _colour(colour: str) -> str:
    return " ".join(f"{part:.3f}" for part in rgb(colour))


def _filled(template: str, /, **values: object) -> str:
    path = share_directory() / "config" / "gazebo" / f"{template}.sdf"
    return Template(path.read_text(encoding="utf-8")).substitute(values)
