"""All that a vehicle must keep out of, and the three questions that are asked of it.

How far is this point or segment? What is the way there? Which convex cell holds this step?
"""

import hashlib
import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lq_game_planner.geometry import pieces as parts
from lq_game_planner.geometry.entry_points import cut_corridor, lines_of_sight, measure
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.geometry.pieces import FAR, Margin
from lq_game_planner.geometry.prism import Prism, in_space, lengths_along
from lq_game_planner.geometry.roadmap import Roadmap, waypoints_of
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import compiling_notice

SKIN = 0.02  # m that a way and a cell keep from a sharp edge, a top or a bottom
_COARSE, _FINE = 12, 48  # sides of a roadmap's circles; the second finds the narrowest gaps
_MAX_FINE_PIECES = 30_000
_ROUNDING = 1e-7  # m
_HALVINGS = 50
_NO_MARGIN = Margin()


class Clearance(NamedTuple):
    gaps: Floats  # (...,): negative inside
    normals: Floats  # (..., 3): the direction in which each grows
    owners: Integers  # (...,): for ``Field.name_of``; −1 where nothing is near


class Corridor(NamedTuple):
    """A cell for each step. See ``cells`` for the columns of a plane."""

    planes: Floats
    firsts: Integers  # (steps + 1,): where each cell's planes begin
    rooms: Floats  # (steps,): a cell is free only that near to its step


class _Index(NamedTuple):
    pieces: np.ndarray
    boxes: Floats
    outside: Integers  # for each owner, whether it is solid far away


@dataclass(frozen=True, eq=False)
class Field:
    """Positions have ``places``' number of axes. Heights count only where there are three."""

    places: Floats  # (places, axes): the start and then the pads, which no margin covers
    obstacles: tuple[Prism, ...] = ()
    fence: Prism | None = None
    map: OccupancyMap | None = None
    bounds: Floats | None = None  # (2, axes): the lowest position, then the highest
    margin: Margin = _NO_MARGIN  # round all but the bounds
    obstacle_map: OccupancyMap | None = None  # what was added in flight

    def __bool__(self) -> bool:
        return self.has_solids or self.bounds is not None

    def __getstate__(self) -> dict[str, object]:
        """Without what it has worked out, which may be large."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def has_solids(self) -> bool:
        return bool(self.obstacles or self.fence or self.map or self.obstacle_map)

    @cached_property
    def is_flat(self) -> bool:
        """Whether it is the same at every height, but for the bounds."""
        return self.places.shape[1] < 3 or not any(prism.has_heights for prism in self.obstacles)

    @cached_property
    def digest(self) -> str:
        """The same for two fields in which a flight has the same pads and the same room."""
        arrays: list[ArrayLike] = [self.places[1:], self.margin, [len(self.obstacles)]]
        arrays.append([] if self.bounds is None else self.bounds)
        for prism in (*self.obstacles, *filter(None, [self.fence])):
            arrays += [prism.corners, [prism.radius, prism.bottom, prism.top]]
        for grid in filter(None, (self.map, self.obstacle_map)):
            arrays += [grid.edges(), [grid.radius]]
        joined = b"|".join(np.asarray(array, np.float64).tobytes() for array in arrays)
        return hashlib.sha256(joined).hexdigest()[:16]

    @property
    def has_fine_roadmap(self) -> bool:
        return _FINE in self._roadmaps

    def name_of(self, owner: int) -> str:
        """Its key in the game file."""
        beyond = owner - len(self.obstacles)
        return f"obstacles[{owner}]" if beyond < 0 else ("fence", "map", "obstacle_map")[beyond]

    def moved(self, offset: Floats) -> "Field":
        x, y, z = in_space(offset).tolist()

        def shifted(p: Prism) -> Prism:
            return Prism(p.corners + np.array([x, y]), p.radius, p.bottom + z, p.top + z)

        def slid(grid: OccupancyMap | None) -> OccupancyMap | None:
            return grid and replace(grid, origin=tuple(np.add(grid.origin, (x, y, 0))))

        return replace(
            self,
            places=self.places + offset,
            obstacles=tuple(map(shifted, self.obstacles)),
            fence=self.fence and shifted(self.fence),
            map=slid(self.map),
            obstacle_map=slid(self.obstacle_map),
            bounds=None if self.bounds is None else self.bounds + offset,
        )

    def clearance(
        self, starts: Floats, ends: Floats | None = None, within: float = FAR, skipped: int = -1
    ) -> Clearance:
        """Of points, or of the lines from them to ``ends``, from all but the bounds.

        A line that crosses a wall must move that far to be clear. No gap is more than ``within``,
        and a small one is quicker. The owner ``skipped`` is left out.
        """
        return _measured(self._exact, starts, ends, within, skipped)

    def least_clearance(self, path: Floats) -> float | None:
        """Along the lines between the positions, if there is anything to keep clear of."""
        path = np.vstack([path, path[-1:]])
        return float(self.clearance(path[:-1], path[1:]).gaps.min()) if self.has_solids else None

    def beyond_bounds(self, positions: Floats) -> Floats:
        inside = positions if self.bounds is None else np.clip(positions, *self.bounds)
        return np.asarray(np.linalg.norm(positions - inside, axis=-1))

    def way(self, start: Floats, end: Floats, is_thorough: bool = True) -> Floats | None:
        """The corners of the shortest way within the bounds, or None if there is none.

        Its ends may lie a little inside an obstacle, if it then goes no deeper. To be thorough
        may take building a finer roadmap, which from then on serves every way.
        """
        ends = np.array([in_space(start), in_space(end)])
        if self._sight(ends, np.array([[0, 1]]))[0]:
            return ends[:, : len(start)]
        if len(start) == 1:
            return None
        ends = self._out_of_cores(ends)
        found = self._roadmap(_COARSE).way(*ends)
        may_build = is_thorough and len(self._padded.pieces) < _MAX_FINE_PIECES
        if found is None and (may_build or self.has_fine_roadmap):
            found = self._roadmap(_FINE).way(*ends)
        return None if found is None else self._between(start, found, end)

    def towards(self, start: Floats, end: Floats) -> Floats:
        """The furthest point on the line to ``end`` that a straight flight can reach."""
        line, free, blocked = np.array([in_space(start)] * 2), 0.0, 1.0
        floors, pair = self._depths(line) - _ROUNDING, np.array([[0, 1]])
        for _ in range(_HALVINGS):
            line[1] = in_space(start + (middle := (free + blocked) / 2) * (end - start))
            is_seen = lines_of_sight(*self._padded[:2], line, floors, pair)[0]
            free, blocked = (middle, blocked) if is_seen else (free, middle)
        return start + free * (end - start)

    def detours(self, start: Floats, end: Floats) -> Iterator[Floats]:
        """Ways that bend round the obstacles on different sides, the shortest first."""
        if self.has_solids and len(start) > 1:
            ends = self._out_of_cores(np.array([in_space(start), in_space(end)]))
            for way in self._roadmap(_COARSE).detours(*ends):
                yield self._between(start, way, end)

    def corridor(self, hulls: Floats, parents: Integers, reach: float = math.inf) -> Corridor:
        """For the steps of a tree, each after its parent. −1 is the parent of a first step.

        ``hulls`` is (steps, 9): three points whose triangle holds the step, the second of which is
        off its chord. What is further from a step than ``reach`` is left out of its cell.
        """
        index = self._padded if self.places.shape[1] > 1 else _NOTHING
        return Corridor(*cut_corridor(*index, self._box, hulls, parents, reach))

    def piece(self, source: int) -> tuple[Prism, int]:
        """What a plane of a cell stands for. A convex obstacle comes whole, and with its index."""
        piece = self._padded.pieces[source]
        owner, corners = (
            int(piece["owner"]),
            piece["corners"][: 3 if piece["kind"] == parts.LID else 2],
        )
        is_whole = owner < len(self.obstacles) and self.obstacles[owner].is_convex
        if is_whole := is_whole and piece["kind"] != parts.LOOSE:
            corners = self.obstacles[owner].corners
        radius, rise = float(piece["radius"] + piece["skin"]), float(piece["lift"] + piece["skin"])
        prism = Prism(corners, radius, float(piece["bottom"]) - rise, float(piece["top"]) + rise)
        return prism, owner if is_whole else -1

    def prepare(self) -> None:
        """Build all that a way needs now, so that the first is as quick as the others."""
        if self.has_solids and self.places.shape[1] > 1:
            self._roadmap(_COARSE)
            self.prepare_ways(self.places[0])
        if self:
            self.corridor(np.tile(in_space(self.places[:1]), 3), np.array([-1]))

    def prepare_ways(self, start: Floats) -> None:
        """Build the fine roadmap if a way from ``start`` to a pad needs it."""
        if self.has_solids and not self.has_fine_roadmap:
            start = start if self.bounds is None else np.clip(start, *self.bounds)
            for pad in self.places[1:]:
                self.way(start, pad)

    @cached_property
    def _exact(self) -> _Index:
        if notice := compiling_notice("geometry"):
            logging.getLogger("lq_game_planner").warning(notice)
        count, has_heights = len(self.obstacles), self.places.shape[1] == 3
        found = [parts.prism_pieces(p, i, has_heights) for i, p in enumerate(self.obstacles)]
        if self.fence:
            found.append(parts.outline_pieces(self.fence.corners[::-1], self.fence.radius, count))
        for owner, grid in enumerate((self.map, self.obstacle_map), count + 1):
            if grid:
                found.append(parts.edge_pieces(grid.edges(), grid.radius, owner, math.pi / 2))
        pieces = np.concatenate([np.zeros(0, parts.PIECE), *found], dtype=parts.PIECE)
        if self.margin.size and len(pieces):
            pieces = parts.with_margins(pieces, self.margin, in_space(self.places))
        outside = np.array([0] * count + [bool(self.fence), bool(self.map), False], np.int64)
        return _Index(pieces := parts.in_order(pieces), parts.hierarchy_of(pieces), outside)

    @cached_property
    def _padded(self) -> _Index:
        pieces = parts.with_skins(self._exact.pieces, SKIN, in_space(self.places))
        return _Index(pieces, parts.hierarchy_of(pieces), self._exact.outside)

    @cached_property
    def _box(self) -> Floats:
        """The lowest x, y and z, and then the highest. On a line, an obstacle is a bound."""
        box, axes = np.repeat([[-FAR], [FAR]], 3, axis=1), self.places.shape[1]
        if self.bounds is not None:
            box[:, :axes] = self.bounds
        for side, sign in enumerate((-1, 1) if axes == 1 and self.has_solids else ()):
            start = self.places[0]
            furthest = float(self.towards(start, start + sign * 1e7)[0])
            box[side, 0] = sign * min(sign * box[side, 0], sign * furthest)
        return box.ravel()

    @cached_property
    def _roadmaps(self) -> dict[int, Roadmap]:
        return {}

    def _roadmap(self, sides: int) -> Roadmap:
        if sides not in self._roadmaps:
            box, index = self._box, self._padded
            points = waypoints_of(index.pieces, sides, box, in_space(self.places))
            if self.is_flat:  # Its height is not the way's.
                points[:, 2] = points[:, 2].clip(box[2], box[5])
            points = points[((box[:3] <= points) & (points <= box[3:])).all(axis=1)]
            is_free = self._depths(points) >= -_ROUNDING
            self._roadmaps[sides] = Roadmap(points[is_free], self._sight)
        return self._roadmaps[sides]

    def _sight(self, points: Floats, pairs: Integers) -> np.ndarray:
        floors = self._depths(points) - _ROUNDING
        return lines_of_sight(*self._padded[:2], points, floors, np.ascontiguousarray(pairs))

    def _depths(self, points: Floats) -> Floats:
        """In the pieces alone. No line of sight leads out of a solid, so that is enough."""
        index = self._padded._replace(outside=np.zeros(0, np.int64))
        return _measured(index, points, None, 0.0, -1).gaps

    def _out_of_cores(self, points: Floats) -> Floats:
        """For the roadmap, which in a flat field has one height."""
        gaps, normals, _ = self.clearance(points, within=0.0)
        points = points - (gaps - SKIN * (gaps < 0))[:, None] * normals * (gaps < 0)[:, None]
        if self.is_flat:
            points[:, 2] = in_space(self.places)[0, 2].clip(self._box[2], self._box[5])
        return points

    def _between(self, start: Floats, way: Floats, end: Floats) -> Floats:
        """From the true ends, and in a flat field at a steady climb."""
        way, axes = way[:, : len(start)].copy(), len(start)
        if axes == 3 and self.is_flat:
            lengths = lengths_along(way)
            way[:, 2] = start[2] + (end[2] - start[2]) * lengths / (lengths[-1] + 1e-300)
        way = np.vstack([start, way, end])
        return way[np.r_[True, np.linalg.norm(np.diff(way, axis=0), axis=1) > 1e-9]]


def _measured(
    index: _Index, starts: Floats, ends: Floats | None, within: float, skipped: int
) -> Clearance:
    shape, first = np.shape(starts)[:-1], in_space(starts).reshape(-1, 3)
    last = first if ends is None else in_space(ends).reshape(-1, 3)
    gaps, normals, owners = measure(*index, first, last, within, skipped)
    return Clearance(gaps.reshape(shape), normals.reshape(*shape, 3), owners.reshape(shape))


_NO_PIECES = np.zeros(0, parts.PIECE)
_NOTHING = _Index(_NO_PIECES, parts.hierarchy_of(_NO_PIECES), np.zeros(2, np.int64))
