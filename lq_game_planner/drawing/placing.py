"""Each zone's name goes where it covers least: no other name, no path, and not the frame."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from lq_game_planner.game.game import Floats, Game

_SIDES = np.array([(0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (1, -1), (-1, -1)])
_GAPS = (0, 6, 13, 26)  # points
_MARKER_RADIUS = 7  # points


def zone_reaches(game: Game) -> Floats:
    """(types,): how far each zone's pad or landing circle reaches from its centre."""
    landing = game.limits.landing
    return np.maximum(game.require_homing().radii, landing.distance if landing else 0.0)


def place_names(axes: Axes, game: Game) -> None:
    """Call it once the layout is fixed, since it measures in pixels."""
    names = [text for text in axes.texts if isinstance(text, Annotation)]
    point, homing = axes.figure.dpi / 72, game.require_homing()
    centres = axes.transData.transform([name.xy for name in names])
    metre = np.ptp(axes.transData.transform([(0, 0), (0, 1)])[:, 1]) * (homing.axes > 1)
    radii = np.maximum(metre * zone_reaches(game) + 2 * point, _MARKER_RADIUS * point)
    inked = np.vstack(
        [_along(line.get_transform().transform(line.get_xydata())) for line in axes.lines]
    )
    taken = [np.array([c - 0.7 * r, c + 0.7 * r]) for c, r in zip(centres, radii, strict=True)]
    for name, centre, radius in zip(names, centres, radii, strict=True):
        half = np.array(name.get_window_extent().size) / 2 + point
        reach = [(radius + gap * point) / np.linalg.norm(_SIDES, axis=1)[:, None] for gap in _GAPS]
        offsets = np.vstack([_SIDES * (distance + half) for distance in reach])
        boxes = centre + offsets[:, None] + [-half, half]
        crossed = ((inked > boxes[:, :1]) & (inked < boxes[:, 1:])).all(axis=-1).any(axis=-1)
        outside = 1 - _share(boxes, axes.bbox.get_points())
        covered = sum(_share(boxes, box) for box in taken)
        inward = (offsets @ (centre - centres.mean(axis=0))) <= 0
        far = np.repeat(_GAPS, len(_SIDES)) / max(_GAPS)
        best = np.argmin(30 * (outside + covered) + 0.6 * crossed + far + 0.1 * inward)
        name.xyann = tuple(offsets[best] / point)
        taken.append(boxes[best])


def _along(path: Floats) -> Floats:
    """Points close enough together that a name cannot lie between two."""
    places = np.linspace(0, len(path) - 1, 200 if len(path) > 1 else 1)
    return np.column_stack([np.interp(places, np.arange(len(path)), axis) for axis in path.T])


def _share(boxes: Floats, other: Floats) -> Floats:
    """How much of each box lies in the other."""
    common = np.minimum(boxes[:, 1], other[1]) - np.maximum(boxes[:, 0], other[0])
    return np.asarray((common.clip(0) / (boxes[:, 1] - boxes[:, 0])).prod(axis=1))
