"""The shapes that a field takes in three dimensions, the same in RViz and in Gazebo."""

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np
import shapely

from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.pieces import triangles_of
from lq_game_planner.geometry.prism import Prism

_HEADROOM = 0.4  # m
_ADVERSARY_ABOVE = 0.8  # m over the drone, in the shipped profiles
_LANE = 1.0  # m to each side of a 1D game
_THINNEST = 0.02  # m; a wall without a radius is drawn with this one
_LEAST_HEIGHT = 0.04  # m
_SIDES = 24  # of a full circle


def obstacle_top(game: Game, altitude: float) -> float:
    """A height that neither vehicle clears. ``altitude`` is the drone's in a 1D or 2D game."""
    homing = game.require_homing()
    if homing.axes < 3:
        return altitude + _ADVERSARY_ABOVE + _HEADROOM
    _, _, adversary, _ = game.state.reshape(4, 3)[:, 2]
    highest = max(game.state[2], homing.targets[:, 2].max()) + _HEADROOM
    if game.limits.bounds is not None:
        highest = game.limits.bounds[1, 2]
    return float(max(highest, adversary + _HEADROOM))


def heights_of(prism: Prism, ground: float, top: float) -> tuple[float, float]:
    """Its bottom and its top as they are shown. ``top`` is for an obstacle that has none."""
    bottom = max(prism.bottom, ground)
    return bottom, max(top if prism.top == math.inf else prism.top, bottom + _LEAST_HEIGHT)


def footprint(prism: Prism) -> shapely.Polygon:
    """Anticlockwise, and with an area however thin the prism."""
    if len(prism.corners) < 3:
        prism = replace(prism, radius=max(prism.radius, _THINNEST))
    elif prism.radius < _THINNEST:  # Gazebo's mesher merges points that are very close.
        prism = replace(prism, radius=0.0)
    return shapely.orient_polygons(prism.footprint(_SIDES))


def rings_of(area: shapely.Geometry) -> list[Floats]:
    """The corners of its outlines and its holes, each with the area on the left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(area)))
    return [shapely.get_coordinates(ring)[:-1] for ring in rings]


def wall_triangles(edges: Floats, bottom: float, top: float) -> Floats:
    """(triangles, 3, 3) from (edges, 2, 2), anticlockwise as seen from each edge's right."""
    low, high = (np.dstack([edges, np.full(edges.shape[:2], z)]) for z in (bottom, top))
    faces = (low[:, 0], low[:, 1], high[:, 1]), (low[:, 0], high[:, 1], high[:, 0])
    return np.concatenate([np.stack(face, axis=1) for face in faces])


def prism_triangles(prism: Prism, bottom: float, top: float) -> Floats:
    """(triangles, 3, 3): the sides, the top and any bottom, anticlockwise as seen from outside."""
    lid = triangles_of(area := footprint(prism))
    faces = [wall_triangles(_edges(ring), bottom, top) for ring in rings_of(area)]
    faces.append(np.dstack([lid, np.full(lid.shape[:2], top)]))
    if prism.bottom > -math.inf:
        faces.append(np.dstack([lid[:, ::-1], np.full(lid.shape[:2], bottom)]))
    return np.concatenate(faces)


def fence_edges(game: Game, ground: float) -> Floats:
    """(edges, 2, 3): the ends of each edge of the fence, on the ground."""
    if (fence := game.limits.field.fence) is None:
        return np.empty((0, 2, 3))
    return np.dstack([_edges(fence.corners), np.full((len(fence.corners), 2), ground)])


def _edges(ring: Floats) -> Floats:
    return np.stack([ring, np.roll(ring, -1, axis=0)], axis=1)


def bound_edges(game: Game, ground: float) -> Floats:
    """(edges, 2, 3): the ends of each edge of the bounds. In 2D, they lie on the ground."""
    if (bounds := game.limits.bounds) is None:
        return np.empty((0, 2, 3))
    spans = [*bounds.T.tolist(), *[[-_LANE, _LANE], [ground]][bounds.shape[1] - 1 :]]
    pairs = np.array(list(combinations(product(*spans), 2)))
    return np.asarray(pairs[(pairs[:, 0] != pairs[:, 1]).sum(axis=1) == 1])
