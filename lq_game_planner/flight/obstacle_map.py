"""Obstacles that appear in flight. All that takes time is built beside the control cycle."""

import math
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lq_game_planner.flight.change import with_obstacle_map
from lq_game_planner.flight.solves import result_of
from lq_game_planner.flight.worker import Runtime
from lq_game_planner.game.game import Game
from lq_game_planner.game.map_file import MAX_CELLS
from lq_game_planner.geometry.field import Field
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.settings.parameters import VehicleSettings
from lq_game_planner.support.errors import InputError
from lq_game_planner.vehicle.frames import Quaternion, body_to_world
from lq_game_planner.vehicle.obstacles import detours_of, field_of
from lq_game_planner.vehicle.safety_filter import SafetyFilter
from lq_game_planner.vehicle.vehicle import Vehicle

OCCUPIED = 50  # percent, or more
MAX_EDGES = 10_000  # A map with more gets larger cells, or a way round it would come too late.


class GridMessage(NamedTuple):
    """A nav_msgs/OccupancyGrid, as it was sent."""

    frame: str
    rows: int
    columns: int
    resolution: float
    corner: tuple[float, float]
    orientation: Quaternion
    cells: Any  # int8, from the lowest row up


def occupancy_of(message: GridMessage, settings: VehicleSettings) -> OccupancyMap | None:
    """The part that has occupied cells, if any does. Raises ``InputError`` for a map to ignore."""
    frame, rows, columns, resolution, corner, orientation, cells = message
    if frame.strip("/") != settings.world_frame_id.strip("/"):
        raise InputError(f"its frame is {frame[:60]!r}, and not {settings.world_frame_id!r}")
    if len(cells) != rows * columns:
        raise InputError(f"it has {len(cells)} cells, but its size is {columns} × {rows}")
    if rows * columns > MAX_CELLS:
        raise InputError(f"it has more than {MAX_CELLS:,} cells")
    is_occupied = np.asarray(cells, np.int8).reshape(rows, columns) >= OCCUPIED
    up, across = (np.flatnonzero(is_occupied.any(axis=axis)) for axis in (1, 0))
    if not len(up):
        return None
    if not (1e-6 < resolution < 1e6 and math.hypot(*corner, *orientation) < 1e8):
        raise InputError("its resolution or its origin is no usable number")
    size = math.hypot(*orientation) or 1.0
    x, y, z, w = (part / size for part in orientation)
    east, north, _ = body_to_world((x, y, z, w), (1.0, 0.0, 0.0))
    yaw = math.atan2(north, east)
    first = complex(*corner) + complex(across[0], up[0]) * resolution * np.exp(1j * yaw)
    is_free = ~is_occupied[up[0] : up[-1] + 1, across[0] : across[-1] + 1]
    origin = float(first.real), float(first.imag), yaw
    grid = OccupancyMap(is_free, resolution, origin, settings.obstacle_map_clearance, is_open=True)
    return grid.coarsened(MAX_EDGES)


class _Guard(NamedTuple):
    grid: OccupancyMap | None
    safety_filter: SafetyFilter
    field: Field


class LiveObstacles:
    """Gives one vehicle the newest map: first its safety filter, and then its ways."""

    def __init__(
        self, game: Game, settings: VehicleSettings, vehicle: Vehicle, runtime: Runtime
    ) -> None:
        self._game, self._settings, self._vehicle, self._runtime = game, settings, vehicle, runtime
        self.grid: OccupancyMap | None = None  # that the safety filter obeys
        self._routed: OccupancyMap | None = None  # that the ways go round
        self._waiting: Callable[[], GridMessage] | None = None
        self._guarding: Future[_Guard | str | None] | None = None
        self._routing: Future[Any] | None = None
        self._warned = ""

    @property
    def is_busy(self) -> bool:
        return bool(
            self._waiting or self._guarding or self._routing or self._routed is not self.grid
        )

    def offer(self, read: Callable[[], GridMessage]) -> None:
        """``read`` may be slow. A newer map takes the place of one that still waits."""
        self._waiting = read

    def poll(self, may_route: bool) -> str | None:
        """Returns a warning, if there is a new one."""
        warning, vehicle = None, self._vehicle
        if self._waiting and not self._guarding:
            self._guarding = self._runtime.aside(partial(self._guard, self._waiting, self.grid))
            self._waiting = None
        if self._guarding and self._guarding.done():
            job, self._guarding = self._guarding, None
            if isinstance(found := result_of(job), _Guard):
                self.grid, self._warned = found.grid, ""
                vehicle.guard(found.safety_filter, found.field)
            elif found and found != self._warned:
                self._warned = warning = found
            if self._waiting:
                return self.poll(may_route) or warning
        if may_route and self._routed is not self.grid and not self._routing:
            game, self._routed = with_obstacle_map(self._game, self.grid), self.grid
            self._routing = self._runtime.aside(
                partial(detours_of, game, self._settings, vehicle.player)
            )
        if self._routing and self._routing.done():
            ways, self._routing = self._routing, None
            vehicle.tracker.detours = result_of(ways)
        return warning

    def _guard(
        self, read: Callable[[], GridMessage], old: OccupancyMap | None
    ) -> _Guard | str | None:
        try:
            grid = occupancy_of(read(), self._settings)
        except InputError as error:
            return f"obstacle_map is ignored: {error}"
        if _is_same(grid, old):
            return None
        game, player = with_obstacle_map(self._game, grid), self._vehicle.player
        field = field_of(game, player, Margin())
        field.clearance(field.places)  # This builds its index.
        return _Guard(grid, SafetyFilter.of(game, self._settings, player), field)


def _is_same(one: OccupancyMap | None, other: OccupancyMap | None) -> bool:
    if one is None or other is None:
        return one is other
    is_placed = (one.origin, one.resolution) == (other.origin, other.resolution)
    return is_placed and np.array_equal(one.is_free, other.is_free)
