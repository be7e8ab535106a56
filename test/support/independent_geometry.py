"""Signed distances by shapely, with none of the planner's own geometry."""

import numpy as np
import shapely


def core(corners):
    corners = np.asarray(corners, float)
    kind = (shapely.Point, shapely.LineString, shapely.Polygon)[min(len(corners), 3) - 1]
    return kind(corners[0] if len(corners) == 1 else corners)


def signed(shape, points):
    places = shapely.points(points[..., :2])
    if not shape.area:
        return shapely.distance(shape, places)
    return np.where(shapely.contains(shape, places), -1, 1) * shapely.distance(
        shape.boundary, places
    )


def distance(prism, points):
    """Heights count for points that have three axes."""
    points = np.asarray(points, float)
    beside = signed(core(prism.corners), points) - prism.radius
    if points.shape[-1] < 3:
        return beside
    above = np.maximum(prism.bottom - points[..., 2], points[..., 2] - prism.top)
    return np.hypot(beside.clip(0), above.clip(0)) + np.maximum(beside, above).clip(max=0)


def map_distance(grid, points):
    """To the nearest cell that is not free. It is 0 inside one, less the radius."""
    x, y, yaw = grid.origin
    local = (points[..., 0] - x + 1j * (points[..., 1] - y)) * np.exp(-1j * yaw) / grid.resolution
    rows, columns = np.argwhere(~np.pad(grid.is_free, 1)).T - 1
    cells = shapely.STRtree(shapely.box(columns, rows, columns + 1, rows + 1))
    places = shapely.points(local.real.ravel(), local.imag.ravel())
    apart = cells.query_nearest(places, return_distance=True, all_matches=False)[1]
    return apart.reshape(local.shape) * grid.resolution - grid.radius


def clearance(field, paths, with_fence=True):
    """The least along (..., places, axes) paths whose places are close together."""
    paths = np.asarray(paths, float)
    paths = np.concatenate([paths, 0 * paths], axis=-1) if paths.shape[-1] == 1 else paths
    low, high = (f(paths.reshape(-1, paths.shape[-1])[:, :2], axis=0) for f in (np.min, np.max))
    least = [np.inf]
    for prism in field.obstacles:
        apart = np.maximum(low - prism.corners.max(axis=0), prism.corners.min(axis=0) - high).max()
        if apart - prism.radius < min(least):
            least.append(distance(prism, paths).min())
        if len(prism.corners) == 2 and not (prism.has_heights and paths.shape[-1] == 3):
            lines = shapely.linestrings(paths[..., :2])
            least += [-1.0] * bool(np.any(shapely.crosses(core(prism.corners), lines)))
    if field.fence and with_fence:
        least.append((-signed(core(field.fence.corners), paths)).min() - field.fence.radius)
    if field.map:
        least.append(map_distance(field.map, paths).min())
    return float(min(least))


def curves(plan, player=0, count=8):
    """(paths, places, axes): that player's planned parabolas, with ``count`` places in a step."""
    states, controls, _ = plan.trajectories()
    position, velocity = np.split(states[:, :-1, None], 4, axis=-1)[2 * player : 2 * player + 2]
    times = plan.game.time_step * np.arange(1, count + 1)[:, None] / count
    places = (
        position + times * velocity + times**2 / 2 * np.split(controls[:, :, None], 2, -1)[player]
    )
    return np.concatenate([position[:, 0], places.reshape(len(places), -1, places.shape[-1])], 1)
