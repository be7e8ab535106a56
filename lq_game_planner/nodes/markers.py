"""The field and the planned tree, for RViz."""

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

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
    heights_of,
    obstacle_top,
    prism_triangles,
    wall_triangles,
)
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.geometry.prism import as_points
from lq_game_planner.settings.parameters import PlannerSettings
from lq_game_planner.solver.plan import Plan
from lq_game_planner.vehicle.frames import PLAYERS, padded

# Messages are slow to build in Python, and this runs between control cycles.
_MAX_PATHS = 8
_MAX_POINTS = 16
_MAX_MAP_EDGES = 5_000  # A more detailed map is shown with larger cells.
_CIRCLE = as_points(np.exp(1j * np.linspace(0, 2 * np.pi, 33)))


def _marker(frame: str, group: str, index: int, kind: int, colour: str, opacity: float) -> Marker:
    red, green, blue = rgb(colour)
    marker = Marker(
        ns=group, id=index, type=kind, color=ColorRGBA(r=red, g=green, b=blue, a=opacity)
    )
    marker.header.frame_id = frame
    return marker


def _point(x: float, y: float, z: float) -> Point:
    return Point(x=x, y=y, z=z)


def zone_markers(game: Game, settings: PlannerSettings) -> MarkerArray:
    """The zones with their landing distance, and the whole field."""
    homing, frame = game.require_homing(), settings.world_frame_id
    markers = _field_markers(game, settings) + _landing_markers(game, settings)
    for index, target in enumerate(homing.targets):
        x, y, z = padded(target, settings.ground_level)
        disc = _marker(frame, "zones", index, Marker.CYLINDER, type_colour(index), 0.8)
        # A zone without a radius is a pin, which nobody takes for a pad.
        width, height = (2 * radius, 0.02) if (radius := homing.radii[index]) else (0.04, 0.4)
        disc.pose.position, disc.scale = _point(x, y, z), Vector3(x=width, y=width, z=height)
        label = _marker(frame, "names", index, Marker.TEXT_VIEW_FACING, type_colour(index), 1.0)
        label.pose.position, label.scale.z = _point(x, y, z + 0.3), 0.2
        label.text = game.type_names[index]
        markers += [disc, label]
    return MarkerArray(markers=markers)


def _landing_markers(game: Game, settings: PlannerSettings) -> list[Marker]:
    """A ring on each zone, or a ball round it if the height is in play."""
    if (landing := game.limits.landing) is None:
        return []
    markers, frame, width = [], settings.world_frame_id, 2.0 * landing.distance
    for index, target in enumerate(game.require_homing().targets):
        if len(target) == 3:
            marker = _marker(frame, "landing", index, Marker.SPHERE, LANDING_COLOUR, 0.25)
            marker.scale = Vector3(x=width, y=width, z=width)
        else:
            marker = _marker(frame, "landing", index, Marker.LINE_STRIP, LANDING_COLOUR, 1.0)
            marker.scale.x = 0.02
            marker.points = [_point(x, y, 0.02) for x, y in (landing.distance * _CIRCLE).tolist()]
        marker.pose.position = _point(*padded(target, settings.ground_level))
        markers.append(marker)
    return markers


def _field_markers(game: Game, settings: PlannerSettings) -> list[Marker]:
    markers, frame, ground = [], settings.world_frame_id, settings.ground_level
    field, top = game.limits.field, obstacle_top(game, settings.altitude)
    for index, prism in enumerate(field.obstacles):
        solid = _marker(frame, "obstacles", index, Marker.CYLINDER, OBSTACLE_COLOUR, 0.5)
        low, high = heights_of(prism, ground, top)
        centre = np.r_[prism.centre, (low + high) / 2]
        solid.pose.position = _point(*centre.tolist())
        if len(prism.corners) == 1:
            solid.scale = Vector3(x=2 * prism.radius, y=2 * prism.radius, z=high - low)
        else:
            _fill(solid, prism_triangles(prism, low, high) - centre)
        markers.append(solid)
    if field.map:
        walls = _marker(frame, "map", 0, Marker.TRIANGLE_LIST, OBSTACLE_COLOUR, 0.5)
        walls.pose.position = _point(*(corner := np.r_[field.map.origin[:2], 0.0]).tolist())
        edges = field.map.coarsened(_MAX_MAP_EDGES).edges()
        _fill(walls, wall_triangles(edges, ground, max(top, ground + 0.1)) - corner)
        markers.append(walls)
    for name, edges in (
        ("bounds", bound_edges(game, ground)),
        ("fence", fence_edges(game, ground)),
    ):
        if len(edges):
            lines = _marker(frame, name, 0, Marker.LINE_LIST, BOUNDS_COLOUR, 1.0)
            lines.scale.x, lines.points = (
                0.03,
                [_point(*end) for end in edges.reshape(-1, 3).tolist()],
            )
            markers.append(lines)
    return markers


def _fill(marker: Marker, triangles: Floats) -> None:
    marker.type, marker.scale = Marker.TRIANGLE_LIST, Vector3(x=1.0, y=1.0, z=1.0)
    marker.points = [_point(*corner) for corner in triangles.reshape(-1, 3).tolist()]


def plan_markers(plan: Plan, frame: str, altitudes: list[float]) -> MarkerArray:
    """Each player, and its likeliest paths: the more opaque, the likelier."""
    markers = [Marker(action=Marker.DELETEALL)]
    states, weights = plan.trajectories().states, plan.tree.mass.sum(axis=1)
    shown = np.linspace(0, states.shape[1] - 1, min(states.shape[1], _MAX_POINTS)).astype(int)
    positions = np.split(states[:, shown], 4, axis=-1)[::2]
    for name, colour, paths, z in zip(PLAYERS, PLAYER_COLOURS, positions, altitudes, strict=True):
        for leaf in np.argsort(-weights)[:_MAX_PATHS].tolist():
            opacity = 0.25 + 0.75 * float(weights[leaf])
            line = _marker(frame, f"{name} paths", leaf, Marker.LINE_STRIP, colour, opacity)
            line.scale.x = 0.03
            line.points = [_point(*padded(position, z)) for position in paths[leaf].tolist()]
            markers.append(line)
        body = _marker(frame, name, 0, Marker.SPHERE, colour, 1.0)
        body.pose.position, body.scale = line.points[0], Vector3(x=0.25, y=0.25, z=0.1)
        markers.append(body)
    return MarkerArray(markers=markers)
