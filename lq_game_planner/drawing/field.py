"""The field in a picture: obstacles, the map, the fence and the bounds."""

import math
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch, Polygon, Rectangle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from lq_game_planner.drawing.palette import BOUNDS_COLOUR, OBSTACLE_COLOUR, rgb
from lq_game_planner.drawing.solids import rings_of
from lq_game_planner.drawing.timelines import likely_paths, plan_times
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.geometry.prism import Prism
from lq_game_planner.solver.plan import Plan
from lq_game_planner.support.arrays import Floats

_MAX_NOTED = 12  # obstacles whose heights are written on them
_MAX_PIXELS = 1_500  # along a map's side
_FILL = (*rgb(OBSTACLE_COLOUR), 0.45)
_LINE: dict[str, Any] = {"color": BOUNDS_COLOUR, "linewidth": 1}


def corners_of(field: Field) -> list[Floats]:
    """Points whose box holds all that is drawn from above."""
    points = [p.corners + side * p.radius for p in field.obstacles for side in (-1, 1)]
    points += [part.corners for part in (field.fence, field.map) if part]
    return points if field.bounds is None else [*points, field.bounds[:, :2]]


def draw_field(axes: Axes, field: Field, is_line: bool) -> None:
    """From above, or for a 1D game as bands across time."""
    if is_line:
        _draw_bands(axes, field)
        return
    for grid in filter(None, (field.map, field.obstacle_map)):
        _draw_map(axes, grid)
    passable = [prism for prism in field.obstacles if prism.has_heights and not field.is_flat]
    upright = [prism for prism in field.obstacles if field.is_flat or not prism.has_heights]
    # The edge is all that shows of a wall without a radius.
    edge: dict[str, Any] = {
        "edgecolor": OBSTACLE_COLOUR,
        "linewidth": 1.2 if len(field.obstacles) < 200 else 0.4,
    }
    _draw_prisms(axes, upright, facecolor=_FILL, label="obstacle", **edge)
    _draw_prisms(
        axes,
        passable,
        facecolor=(*_FILL[:3], 0.15),
        hatch="//",
        label="with a top or bottom",
        **edge,
    )
    for prism in passable if len(passable) <= _MAX_NOTED else ():
        words = [
            f"{word} {z:g} m"
            for word, z in (("from", prism.bottom), ("up to", prism.top))
            if math.isfinite(z)
        ]
        x, y = (
            shapely.get_coordinates(prism.core.centroid)[0, 0],
            prism.corners[:, 1].min() - prism.radius,
        )
        axes.text(
            x,
            y,
            " ".join(words),
            fontsize="x-small",
            ha="center",
            va="top",
            zorder=4,
            clip_on=True,
            in_layout=False,
        )
    if field.fence:
        axes.add_patch(Polygon(field.fence.corners, fill=False, label="fence", **_LINE))
        for ring in (
            rings_of(field.fence.core.buffer(-field.fence.radius)) if field.fence.radius else ()
        ):
            axes.add_patch(Polygon(ring, fill=False, linestyle=":", **_LINE))
    if field.bounds is not None:
        (x, y), (width, depth) = field.bounds[0, :2], np.diff(field.bounds, axis=0)[0, :2]
        axes.add_patch(
            Rectangle((x, y), width, depth, fill=False, label="bounds", linestyle="-.", **_LINE)
        )


def draw_heights(axes: Axes, plan: Plan) -> None:
    """On a panel of height against time, what the drone passes above and below."""
    field, times = plan.game.limits.field, plan_times(plan)
    if field.is_flat:
        return
    states = plan.trajectories().states
    low, high = np.percentile(states[..., 2], [0, 100]) + np.array([-0.2, 0.2])
    paths = [shapely.points(states[leaf, :, :2]) for leaf, _ in likely_paths(plan)]
    for prism in field.obstacles:
        is_over = shapely.dwithin(prism.core, paths, prism.radius).any(axis=0)
        if is_over.any() and prism.has_heights:
            bottom, top = (
                max(prism.bottom, min(low, prism.top - 0.2)),
                min(prism.top, max(high, prism.bottom + 0.2)),
            )
            axes.fill_between(times, bottom, top, is_over, color=_FILL, linewidth=0)


def _draw_prisms(axes: Axes, prisms: list[Prism], **style: Any) -> None:
    """As one path, since thousands of patches would be slow."""
    areas = [prism.footprint() for prism in prisms]
    rings = [ring for area in areas if area.area for ring in rings_of(area)]
    rings += [shapely.get_coordinates(area) for area in areas if not area.area]
    if rings:
        paths = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings]
        axes.add_artist(PathPatch(Path.make_compound_path(*paths), **style))


def _draw_map(axes: Axes, grid: OccupancyMap) -> None:
    """Cells that are not free are dark, and the radius round them is light."""
    from scipy.ndimage import distance_transform_edt, minimum_filter

    stride = math.ceil(max(grid.is_free.shape) / _MAX_PIXELS)
    is_free, size = (
        minimum_filter(grid.is_free, stride)[stride // 2 :: stride, stride // 2 :: stride],
        stride * grid.resolution,
    )
    is_near = (distance_transform_edt(np.pad(is_free, 1))[1:-1, 1:-1] - 0.5) * size < grid.radius
    colours = ListedColormap([(0, 0, 0, 0), (*_FILL[:3], 0.25), (*_FILL[:3], 1.0)])
    placed = Affine2D().rotate(grid.origin[2]).translate(*grid.origin[:2]) + axes.transData
    extent = 0, size * is_free.shape[1], 0, size * is_free.shape[0]
    image = AxesImage(
        axes, cmap=colours, origin="lower", extent=extent, transform=placed, zorder=0.9
    )
    image.set(data=np.maximum(is_near, 2 * ~is_free), clim=(0, 2), interpolation_stage="rgba")
    axes.add_image(image).set_clip_path(axes.patch)
    axes.fill([], [], color=OBSTACLE_COLOUR, label="map")


def _draw_bands(axes: Axes, field: Field) -> None:
    line = shapely.LineString([(-1e10, 0), (1e10, 0)])
    for prism in field.obstacles:
        if not (span := prism.footprint().intersection(line)).is_empty:
            axes.axhspan(
                *span.bounds[::2],
                facecolor=_FILL,
                edgecolor=OBSTACLE_COLOUR,
                linewidth=1.2,
                label="obstacle",
            )
    for index, end in enumerate(() if field.bounds is None else field.bounds[:, 0]):
        axes.axhline(end, label=None if index else "bounds", linestyle="-.", **_LINE)
