"""The Gazebo world of a game. It is made from the game file, so the two cannot disagree."""

from collections.abc import Iterator
from string import Template

import numpy as np
from scipy.optimize import linprog
from scipy.spatial import HalfspaceIntersection

from lq_game_planner.drawing.palette import (
    BOUNDS_COLOUR,
    LANDING_COLOUR,
    OBSTACLE_COLOUR,
    PLAYER_COLOURS,
    rgb,
    type_colour,
)
from lq_game_planner.drawing.solids import bound_edges, footprint, obstacle_top
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import Prism, as_complex, as_points
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.share import share_directory
from lq_game_planner.vehicle.frames import PLAYERS, ZERO, Vector3, padded, plus

_FORCE_CONSTANT = 7e-6  # N s²
_MOMENT_CONSTANT = 0.016  # m
# x, y, and +1 for anticlockwise
_ROTORS = ((0.15, -0.15, 1), (-0.15, 0.15, 1), (0.15, 0.15, -1), (-0.15, -0.15, -1))
_REACH = 0.35  # m from a quadrotor's centre to past its propellers
_THINNEST_CORE = 0.02
_SKIN = 0.01  # m at least between a core and its obstacle, or their faces would flicker
_PAD, _TAPE = 0.5, 0.04  # the radius of a zone that has none, and the width of the bounds' lines
_FAR = 1000.0
# Two shapes collide if they share a bit. So the adversary meets only the drone and the ground.
_OBSTACLE_BITS, _PLAYER_BITS = 0b01, (0b11, 0b10)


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
        models.append(
            _filled("zone", index=index, x=x, y=y, landing=_landing(game, target), **disc)
        )
    starts = game.state.reshape(4, -1)[::2]
    for name, colour, bits, start in zip(
        PLAYERS, PLAYER_COLOURS, _PLAYER_BITS, starts, strict=True
    ):
        x, y, _ = plus(padded(start), -1, origin)
        body = {"colour": _colour(colour), "collides": bits, **_rotors(name)}
        models.append(_filled("quadrotor", name=name, x=x, y=y, **body))
    return _filled("world", models="".join([*models, *_obstacles(game), *_bounds(game)]))


def _landing(game: Game, target: Floats) -> str:
    """A disc on the pad, or a ball above it if the height is in play."""
    if not (landing := game.limits.landing) or not landing.distance:
        return ""
    z, shape = 0.0, _cylinder(landing.distance, 0.012)
    if len(target) == 3:
        z, shape = target[2], f"<sphere><radius>{landing.distance}</radius></sphere>"
    return _filled("landing", z=z, shape=shape, colour=_colour(LANDING_COLOUR))


def _obstacles(game: Game) -> Iterator[str]:
    height = max(obstacle_top(game, VehicleSettings().altitude), _TAPE)
    for index, placed in enumerate(game.limits.prisms):
        x, y = placed.centre - world_origin(game)[:2]
        prism = placed.moved(-placed.centre)
        # With no room for the quadrotor, even a drone that keeps out would hit the core.
        core = _eroded(prism, _REACH)
        shown = core or Prism(prism.corners, min(_THINNEST_CORE, prism.radius / 2))
        if not core and len(prism.corners) > 1:
            prism = Prism(prism.corners, max(prism.radius, _THINNEST_CORE + _SKIN))
        yield _filled(
            "obstacle",
            index=index,
            x=x,
            y=y,
            z=height / 2 if len(prism.corners) == 1 else 0,  # A polyline rises from its pose.
            keep_out=_shape(prism, height),
            core=_shape(shown, height - _SKIN),
            collides=_OBSTACLE_BITS if core else 0,
            colour=_colour(OBSTACLE_COLOUR),
        )


def _eroded(prism: Prism, depth: float) -> Prism | None:
    """What lies at least that deep in the prism. None if next to nothing does."""
    radius = round(prism.radius - depth, 6)
    if len(prism.corners) < 3:
        return Prism(prism.corners, radius) if radius >= _THINNEST_CORE else None
    if radius >= 0:
        return Prism(prism.corners, radius)
    edges = as_complex(np.roll(prism.corners, -1, axis=0) - prism.corners)
    normals = as_points(-1j * edges / abs(edges))
    offsets = (normals * prism.corners).sum(axis=1) + radius
    # The intersection needs a point within it: the centre of the largest circle that fits.
    circle = linprog([0, 0, -1], np.c_[normals, np.ones(len(edges))], offsets, bounds=(None, None))
    if circle.x[2] < _THINNEST_CORE:
        return None
    corners = HalfspaceIntersection(np.c_[normals, -offsets], circle.x[:2]).intersections
    return Prism(corners[np.angle(as_complex(corners - circle.x[:2])).argsort()], 0.0)


def _shape(prism: Prism, height: float) -> str:
    if len(prism.corners) == 1:
        return _cylinder(prism.radius, height)
    points = "".join(f"<point>{x:.4f} {y:.4f}</point>" for x, y in footprint(prism))
    return f"<polyline>{points}<height>{height:g}</height></polyline>"


def _cylinder(radius: float, height: float) -> str:
    return f"<cylinder><radius>{radius}</radius><length>{height:g}</length></cylinder>"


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
