"""The Gazebo world of a game. It is made from the game file, so the two cannot disagree."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from string import Template

import numpy as np
import shapely

from lq_game_planner.drawing.palette import (
    BOUNDS_COLOUR,
    LANDING_COLOUR,
    OBSTACLE_COLOUR,
    PLAYER_COLOURS,
    rgb,
    type_colour,
)
from lq_game_planner.drawing.solids import (
    bound_edges,
    fence_edges,
    footprint,
    heights_of,
    obstacle_top,
    rings_of,
)
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import Prism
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
_MAX_MAP_EDGES = 8_000  # A more detailed map is shown with larger cells.
# Two shapes collide if they share a bit. So the adversary meets only the drone and the ground.
_OBSTACLE_BITS, _PLAYER_BITS = 0b01, (0b11, 0b10)


def world_origin(game: Game) -> Vector3:
    """Where Gazebo's origin lies in the game's frame. Its ground does not reach to a map grid."""
    x, y, _ = padded(game.origin[: game.require_homing().axes].round().tolist())
    return (x, y, 0.0) if max(abs(x), abs(y)) > _FAR else ZERO


def world_of(game: Game) -> str:
    """SDF with the pads and the whole field, and a quadrotor on the ground under each start."""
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
    return _filled(
        "world", models="".join([*models, *_obstacles(game), _map(game), *_bounds(game)])
    )


def _landing(game: Game, target: Floats) -> str:
    """A disc on the pad, or a ball above it if the height is in play."""
    if not (landing := game.limits.landing) or not landing.distance:
        return ""
    z, shape = 0.0, _cylinder(landing.distance, 0.012)
    if len(target) == 3:
        z, shape = target[2], f"<sphere><radius>{landing.distance}</radius></sphere>"
    return _filled("landing", z=z, shape=shape, colour=_colour(LANDING_COLOUR))


def _obstacles(game: Game) -> Iterator[str]:
    top = obstacle_top(game, VehicleSettings().altitude)
    for index, placed in enumerate(game.limits.prisms):
        x, y = placed.centre - world_origin(game)[:2]
        prism, (low, high) = (
            replace(placed, corners=placed.corners - placed.centre),
            heights_of(placed, 0.0, top),
        )
        # With no room for the quadrotor, even a drone that keeps out would hit the core.
        core = _eroded(prism)
        thinnest = replace(prism, radius=min(_THINNEST_CORE, prism.radius / 2))
        if not core and len(prism.corners) > 1:
            prism = replace(prism, radius=max(prism.radius, _THINNEST_CORE + _SKIN))
        yield _filled(
            "obstacle",
            index=index,
            x=x,
            y=y,
            z=(low + high) / 2
            if len(prism.corners) == 1
            else low,  # A polyline rises from its pose.
            keep_out=_shape(prism, high - low),
            core=_shape(core or thinnest, high - low - _SKIN),
            collides=_OBSTACLE_BITS if core else 0,
            colour=_colour(OBSTACLE_COLOUR),
        )


def _eroded(prism: Prism) -> Prism | shapely.Geometry | None:
    """What lies out of a quadrotor's reach in the prism. None if next to nothing does."""
    radius = round(prism.radius - _REACH, 6)
    if radius >= (_THINNEST_CORE if len(prism.corners) < 3 else 0):
        return replace(prism, radius=radius)
    is_thick = len(prism.corners) > 2 and prism.core.buffer(radius - _THINNEST_CORE)
    return prism.core.buffer(radius, join_style="mitre") if is_thick else None


def _shape(solid: Prism | shapely.Geometry, height: float) -> str:
    """Gazebo takes a polyline that lies within another as a hole."""
    if isinstance(solid, Prism) and len(solid.corners) == 1:
        return _cylinder(solid.radius, height)
    rings = rings_of(footprint(solid) if isinstance(solid, Prism) else solid)
    lines = ("".join(f"<point>{x:.4f} {y:.4f}</point>" for x, y in ring) for ring in rings)
    return "".join(f"<polyline>{line}<height>{height:g}</height></polyline>" for line in lines)


def _map(game: Game) -> str:
    """Its cells are solid only if its radius leaves room for the quadrotor."""
    if (exact := game.limits.field.map) is None:
        return ""
    grid, height = (
        exact.coarsened(_MAX_MAP_EDGES),
        max(obstacle_top(game, VehicleSettings().altitude), _TAPE),
    )
    parts = ["block_visual"] + ["block_collision"] * (grid is exact and grid.radius >= _REACH)
    blocks = []
    for index, corners in enumerate(grid.blocks() - world_origin(game)[:2]):
        (x, y), (width, depth) = (
            corners.mean(axis=0),
            np.linalg.norm(corners[[1, 3]] - corners[0], axis=1),
        )
        pose, size = (
            f"{x:.4f} {y:.4f} {height / 2:g} 0 0 {grid.origin[2]}",
            f"{width:g} {depth:g} {height:g}",
        )
        values = {
            "pose": pose,
            "size": size,
            "colour": _colour(OBSTACLE_COLOUR),
            "collides": _OBSTACLE_BITS,
        }
        blocks += [_filled(part, index=index, **values) for part in parts]
    return _filled("map", blocks="".join(blocks))


def _cylinder(radius: float, height: float) -> str:
    return f"<cylinder><radius>{radius}</radius><length>{height:g}</length></cylinder>"


def _bounds(game: Game) -> Iterator[str]:
    colour = _colour(BOUNDS_COLOUR)
    for name, edges in (("bound", bound_edges(game, 0.0)), ("fence", fence_edges(game, 0.0))):
        for index, (start, end) in enumerate(edges - world_origin(game)):
            line, yaw = end - start, 0.0
            if name == "fence":
                line, yaw = np.array([math.hypot(*line), 0, 0]), math.atan2(line[1], line[0])
            centre, size = (
                " ".join(map(str, part.tolist())) for part in ((start + end) / 2, abs(line) + _TAPE)
            )
            yield _filled(
                "bound", name=f"{name}_{index}", centre=centre, yaw=yaw, size=size, colour=colour
            )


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
    return _template(template).substitute(values)


@cache
def _template(name: str) -> Template:
    return Template(
        (share_directory() / "config/gazebo" / f"{name}.sdf").read_text(encoding="utf-8")
    )
