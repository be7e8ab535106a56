"""The field's three questions, against shapely, dense samples and a search on a grid."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from support import independent_geometry as independent

from lq_game_planner.geometry.field import SKIN, Field
from lq_game_planner.geometry.occupancy import OccupancyMap
from lq_game_planner.geometry.pieces import Margin
from lq_game_planner.geometry.prism import Prism, closest_approach, in_space, lengths_along

SEEDS = range(12)


def random_prism(seed, **heights):
    """By turns a cylinder, a wall, a triangle and a concave star."""
    random, count = np.random.default_rng(seed), (1, 2, 3, 9)[seed % 4]
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.4, count)) / count
    corners = random.uniform(0.3, 2, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    radius = 0.0 if count > 1 and seed % 3 == 0 else random.uniform(0.1, 0.6)
    return Prism(corners + random.uniform(-1, 1, 2), radius, **heights)


def among(*obstacles, axes=2, **more):
    return Field(np.full((1, axes), 9.0), obstacles, **more)


def wall(*corners, radius=0.0, **heights):
    return Prism(np.array(corners, float), radius, **heights)


def random_map(seed):
    random = np.random.default_rng(seed)
    is_free = np.kron(random.random((12, 16)) > 0.2, np.ones((2, 2), bool))
    return OccupancyMap(is_free, 0.25, (-4, -3, seed / 20), 0.1 * (seed % 2))


@pytest.mark.parametrize("heights", [{}, {"top": 0.5}, {"bottom": -0.5, "top": 0.7}])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_distance_is_shapelys_and_the_normal_its_gradient(seed, heights):
    prism, axes = random_prism(seed, **heights), 3 if heights else 2
    field, points = among(prism, axes=axes), np.random.default_rng(seed).normal(0, 1.5, (200, axes))
    gaps, normals, _ = field.clearance(points)
    assert gaps == pytest.approx(independent.distance(prism, points), abs=1e-9)
    ahead = independent.distance(prism, points + 1e-6 * normals[:, :axes])
    assert ahead - gaps == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize("heights", [{}, {"bottom": -0.5, "top": 0.7}])
@pytest.mark.parametrize("seed", SEEDS)
def test_a_line_is_as_clear_as_its_nearest_point(seed, heights):
    prism, axes = random_prism(seed, **heights), 3 if heights else 2
    starts, ends = np.random.default_rng(seed).normal(0, 2, (2, 60, axes))
    sampled = independent.distance(prism, np.linspace(starts, ends, 1000)).min(axis=0)
    gaps, is_clear = among(prism, axes=axes).clearance(starts, ends).gaps, sampled > 0.01
    assert gaps[is_clear] == pytest.approx(sampled[is_clear], abs=2e-3)
    assert (gaps[sampled < 0] < 0).all()


def test_a_step_cannot_jump_a_wall_of_no_thickness():
    field, step = among(wall((0, -1), (0, 1))), np.array([[-0.2, 0], [0.3, 0]])
    assert field.clearance(step).gaps == pytest.approx([0.2, 0.3])
    assert field.least_clearance(step) == pytest.approx(-0.2)


@pytest.mark.parametrize("seed", range(4))
def test_a_map_and_a_fence_are_solid_outside(seed):
    grid, points = random_map(seed), np.random.default_rng(seed).uniform(-5, 5, (400, 2))
    gaps, area = among(map=grid).clearance(points).gaps, shapely.Polygon(grid.corners)
    expected = independent.map_distance(grid, points)
    is_free = (expected > -grid.radius) & shapely.contains_xy(area, *points.T)
    assert gaps[is_free] == pytest.approx(expected[is_free], abs=1e-9)
    assert (gaps[~is_free] < -grid.radius).all()
    blocks = shapely.polygons(grid.blocks())
    assert shapely.area(blocks).sum() == pytest.approx((~grid.is_free).sum() / 16)
    assert not shapely.contains_xy(shapely.union_all(blocks), *points[is_free].T).any()
    fence = random_prism(4 * seed + 3)
    inside = -independent.signed(fence.core, points) - fence.radius
    assert among(fence=fence).clearance(points).gaps == pytest.approx(inside, abs=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cell_holds_its_step_and_nothing_solid(seed):
    random, axes = np.random.default_rng(seed), 2 + seed % 2
    prisms = [random_prism(4 * seed + i, top=i / 2, bottom=-1 - i / 3) for i in range(4)]
    field = among(*prisms, axes=axes, map=random_map(seed) if seed % 3 == 0 else None)
    hulls = random.uniform(-3, 3, (150, 1, axes)) + random.normal(0, 0.05, (150, 3, axes))
    hulls = hulls[(field.clearance(hulls).gaps > 0.2).all(axis=1)][:8]
    planes, firsts, rooms = field.corridor(in_space(hulls).reshape(-1, 9), np.full(len(hulls), -1))
    assert len(hulls)
    assert (rooms == np.inf).all()
    for hull, cell in zip(hulls, np.split(planes, firsts[1:-1]), strict=True):
        points = np.vstack([hull, hull[0] + random.normal(0, 1, (1500, axes))])
        is_inside = (in_space(points) @ cell[:, :3].T >= cell[:, 3]).all(axis=1)
        assert is_inside[:3].all()
        inside = points[is_inside]
        assert min(independent.distance(prism, inside).min() for prism in prisms) > -1e-9
        assert not field.map or independent.map_distance(field.map, inside).min() > -1e-9


def test_a_round_fence_takes_few_planes():
    ring = np.exp(2j * np.pi * np.arange(4000) / 4000)
    planes = (
        among(fence=wall(*np.c_[ring.real, ring.imag]))
        .corridor(np.zeros((1, 9)), np.array([-1]))
        .planes
    )
    cell = shapely.box(-9, -9, 9, 9)
    for x, y, _, offset, _ in planes:
        normal = complex(x, y)
        half = [normal * (offset + corner) for corner in (-99j, 99 - 99j, 99 + 99j, 99j)]
        cell &= shapely.Polygon([(p.real, p.imag) for p in half])
    assert len(planes) < 20
    assert cell.area > 0.1
    assert np.linalg.norm(shapely.get_coordinates(cell), axis=1).max() < 1


def test_steps_that_have_crossed_a_wall_are_held_on_the_near_side():
    x = np.array([[-0.5, -0.3, -0.1], [-0.1, 0.1, 0.3], [0.3, 0.5, 0.7]])
    hulls = in_space(x[..., None]).reshape(3, 9)
    planes = among(wall((0, -5), (0, 5))).corridor(hulls, np.array([-1, 0, 1])).planes
    assert planes[:, :4] == pytest.approx(np.tile([-1, 0, 0, SKIN], (3, 1)))


def way_on_a_grid(prisms, axis, start, end):
    """Its length, by moves in 16 directions, which overstate a straight line by up to 2.8%."""
    points = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    is_free = np.min([independent.distance(prism, points) for prism in prisms], axis=0) > 0
    is_free, cells = np.pad(is_free, 2), np.argwhere(is_free) + 2
    rows, size = [], len(is_free)
    for move in [(0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (2, 1), (1, -2), (2, -1)]:
        free = cells[is_free[tuple((cells + move).T)]]
        cost = np.full(len(free), np.hypot(*move) * (axis[1] - axis[0]))
        rows.append([cost, free @ [size, 1], (free + move) @ [size, 1]])
    costs, *ends = np.hstack(rows)
    graph = coo_array((costs, np.array(ends, np.int32)), shape=(size**2,) * 2)
    first, last = (np.abs(np.c_[start, end].T[..., None] - axis).argmin(axis=-1) + 2) @ [size, 1]
    return dijkstra(graph, directed=False, indices=first)[last]


@pytest.mark.parametrize("masts", [0, 120])  # With so many, the roadmap is sparse.
@pytest.mark.parametrize("seed", range(4))
def test_the_way_is_clear_and_as_short_as_on_a_grid(seed, masts):
    prisms = [random_prism(3 * seed + index) for index in range(3)]
    prisms = [replace(prism, radius=prism.radius + 0.15) for prism in prisms]
    far = [wall((x / 2 - 30, 9), radius=0.1) for x in range(masts)]
    start, end = np.array([-4.0, -1]), np.array([4.0, 1])
    way = among(*prisms, *far).way(start, end)
    assert (
        independent.clearance(among(*prisms), np.linspace(way[:-1], way[1:], 200, axis=1)) > -1e-6
    )
    shortest = way_on_a_grid(prisms, np.linspace(-4, 4, 81), start, end)
    assert 0.95 * shortest <= lengths_along(way)[-1] <= 1.03 * shortest


def test_a_way_goes_round_the_end_of_a_wall_that_the_bounds_leave_open():
    long, ends = wall((0, -4), (0, 12)), np.array([[-3.0, 0], [3, 0]])
    # The wall is thickened, and its end is passed as a square.
    below, above = 2 * (np.hypot(3 - SKIN, np.add([4, 12], SKIN)) + SKIN)
    lengths = [lengths_along(way)[-1] for way in among(long).detours(*ends)]
    assert lengths == pytest.approx([below, above], abs=1e-3)
    high = among(long, bounds=np.array([[-9, -3], [9, 20]]))
    assert lengths_along(high.way(*ends))[-1] == pytest.approx(above, abs=1e-3)
    assert among(long, bounds=np.array([[-9, -3], [9, 11]])).way(*ends) is None


def test_walls_that_meet_at_their_ends_let_nothing_through():
    corners = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    walls = [Prism(corners[[index - 1, index]], 0.0) for index in range(4)]
    ends = np.array([[3.0, 3], [0, 0]])
    assert among(*walls).way(*ends) is None
    assert among(*walls[1:]).way(*ends) is not None


def test_a_gap_of_centimetres_between_large_tanks_is_found():
    tanks = [wall((0, side * 3.02), radius=3) for side in (-1, 1)]
    field = among(*tanks, bounds=np.array([[-9, -3], [9, 3]]))
    assert field.way(np.array([-4, 2.0]), np.array([4, 2.0])) is not None


def test_a_way_leads_over_a_low_wall_and_under_a_beam():
    parts = wall((0, -9), (0, 9), top=2), wall((2, -9), (2, 9), bottom=0.5)
    field = among(*parts, axes=3, bounds=np.array([[-5, -5, 0], [5, 5, 3]]))
    way = field.way(np.array([-2.0, 0, 1]), np.array([4.0, 0, 1]))
    assert independent.clearance(field, np.linspace(way[:-1], way[1:], 500, axis=1)) > SKIN / 2
    assert lengths_along(way)[-1] == pytest.approx(5**0.5 + 2.5 + 4.25**0.5, rel=0.05)


def test_a_margin_spares_a_place_and_holds_away_from_it():
    field = Field(np.array([[0, 0.2]]), (wall((-9, 0), (9, 0)),), margin=Margin(0.5))
    gaps = field.clearance(np.array([[0, 0.2], [0, 1], [2, 0.5], [-8, 0.5], [0, -0.5]])).gaps
    assert gaps[[0, 2, 3]] == pytest.approx(0, abs=1e-9)
    assert gaps[1] > 0.5
    assert gaps[4] < 0.05


def test_a_segment_comes_closest_at_an_end_or_at_the_foot_of_the_perpendicular():
    starts = np.array([[-1.0, 2, 1], [1, 2, 1], [-5, 2, 1], [3, 2, 1]])
    lines = np.array([[4.0, 0, 0], [4, 0, 0], [4, 0, 0], [0, 0, 0]])
    points, shares = closest_approach(starts, lines)
    assert points.tolist() == [[0, 2, 1], [1, 2, 1], [-1, 2, 1], [3, 2, 1]]
    assert shares.ravel().tolist() == [0.25, 0, 1, 0]
