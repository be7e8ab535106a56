"""The Gazebo world of a game. It is made from the game file, so the two cannot disagree."""

from collections.abc import Iterator
from string import Template

from lq_game_planner.drawing.palette import (
    BOUNDS_COLOUR,
    OBSTACLE_COLOUR,
    PLAYER_COLOURS,
    rgb,
    type_colour,
)
from lq_game_planner.drawing.solids import bound_edges, obstacle_top
from lq_game_planner.game.game import Game
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.share import share_directory
from lq_game_planner.vehicle.frames import ZERO, Vector3, padded, plus
from lq_game_planner.vehicle.vehicle import PLAYERS

_FORCE_CONSTANT = 7e-6  # N s²
_MOMENT_CONSTANT = 0.016  # m
# x, y, and +1 for anticlockwise
_ROTORS = ((0.15, -0.15, 1), (-0.15, 0.15, 1), (0.15, 0.15, -1), (-0.15, -0.15, -1))
_REACH = 0.35  # m from a quadrotor's centre to past its propellers
_THINNEST_MAST = 0.02
_PAD, _TAPE = 0.5, 0.04  # the radius of a zone that has none, and the width of the bounds' lines
_FAR = 1000.0
# Two shapes collide if they share a bit. So the adversary meets the drone and the ground, no mast.
_MAST_BITS, _PLAYER_BITS = 0b01, (0b11, 0b10)


def world_origin(game: Game) -> Vector3:
    """Where Gazebo's origin lies in the game's frame. Its ground does not reach to a map grid."""
    x, y, _ = padded(game.origin[: game.require_homing().axes].round().tolist())
    return (x, y, 0.0) if max(abs(x), abs(y)) > _FAR else ZERO


def world_of(game: Game) -> str:
    """SDF with the pads, obstacles and bounds, and a quadrotor on the ground under each start."""
    homing, origin, models = game.require_homing(), world_origin(game), []
    for index, target in enumerate(homing.targets):
        (x, y, _), radius = plus(padded(target), -1, origin), homing.radii[index] or _PAD
        disc = {"radius": radius, "dot": radius / 5, "colour": _colour(type_colour(index))}
        models.append(_filled("zone", index=index, x=x, y=y, **disc))
    starts = game.state.reshape(4, -1)[::2]
    for name, colour, bits, start in zip(
        PLAYERS, PLAYER_COLOURS, _PLAYER_BITS, starts, strict=True
    ):
        x, y, _ = plus(padded(start), -1, origin)
        body = {"colour": _colour(colour), "collides": bits, **_rotors(name)}
        models.append(_filled("quadrotor", name=name, x=x, y=y, **body))
    return _filled("world", models="".join([*models, *_obstacles(game), *_bounds(game)]))


def _obstacles(game: Game) -> Iterator[str]:
    east, north, _ = world_origin(game)
    height = max(obstacle_top(game, VehicleSettings().altitude), _TAPE)
    for index, (x, y, radius) in enumerate(game.limits.obstacles.tolist()):
        mast = round(radius - _REACH, 6)
        yield _filled(
            "obstacle",
            index=index,
            x=x - east,
            y=y - north,
            z=height / 2,
            height=height,
            radius=radius,
            mast=max(mast, min(_THINNEST_MAST, radius / 2)),
            # With no room for the quadrotor, even a drone that keeps out would hit the mast.
            collides=_MAST_BITS * (mast >= _THINNEST_MAST),
            colour=_colour(OBSTACLE_COLOUR),
        )


def _bounds(game: Game) -> Iterator[str]:
    for index, (start, end) in enumerate(bound_edges(game, 0.0) - world_origin(game)):
        centre, size = (
            " ".join(map(str, part.tolist()))
            for part in ((start + end) / 2, abs(end - start) + _TAPE)
        )
        yield _filled("bound", index=index, centre=centre, size=size, colour=_colour(BOUNDS_COLOUR))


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
