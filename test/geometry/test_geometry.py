"""Distances and shortest ways, against dense samples, Qhull and a search on a grid."""

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import ConvexHull, KDTree

from lq_game_planner.geometry.prism import Prism, clearances, closest_approach, distances
from lq_game_planner.geometry.roadmap import LEAST_RADIUS, Roadmap

SEEDS = range(12)
EVERYWHERE = np.full(2, -np.inf), np.full(2, np.inf)
ANGLES = np.linspace(0, 2 * np.pi, 4000)
DIRECTIONS = np.c_[np.cos(ANGLES), np.sin(ANGLES)]


def random_prism(seed):
    """By turns a cylinder, a wall, a triangle and a polygon."""
    random, count = np.random.default_rng(seed), (1, 2, 3, 9)[seed % 4]
    corners = random.uniform(-2, 2, (count, 2))
    if count > 2:
        corners = corners[ConvexHull(corners).vertices]
    return Prism(corners, 0.0 if count > 1 and seed % 3 == 0 else random.uniform(0.1, 0.6))


def sampled_distance(prism, points):
    edges = np.linspace(prism.corners, np.roll(prism.corners, -1, axis=0), 1500).reshape(-1, 2)
    apart = KDTree(np.unique(edges, axis=0)).query(points)[0]
    if len(prism.corners) > 2:
        faces = ConvexHull(prism.corners).equations
        apart = np.where((points @ faces[:, :2].T + faces[:, 2]).max(axis=-1) < 0, -apart, apart)
    return apart - prism.radius


def length(way):
    return np.linalg.norm(np.diff(way, axis=0), axis=1).sum()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_distance_is_that_from_the_nearest_sample_and_the_normal_its_gradient(seed):
    prism, points = random_prism(seed), np.random.default_rng(seed).normal(0, 1.5, (200, 2))
    assert prism.distance(points) == pytest.approx(sampled_distance(prism, points), abs=2e-3)
    slopes = [prism.distance(points + h) - prism.distance(points - h) for h in 1e-6 * np.eye(2)]
    assert prism.normal(points) == pytest.approx(np.transpose(slopes) / 2e-6, abs=1e-4)
    assert np.linalg.norm(prism.normal(prism.corners), axis=1) == pytest.approx(1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lines_clearance_is_its_widest_gap_in_any_direction(seed):
    prism, lines = random_prism(seed), np.random.default_rng(seed).normal(0, 2, (100, 2, 2))
    lines[:10, 1] = lines[:10, 0]  # a drone at rest
    gaps = (lines @ DIRECTIONS.T).min(axis=1) - (prism.corners @ DIRECTIONS.T).max(axis=0)
    found = clearances([prism], lines)[:, 0, 0]
    assert found == pytest.approx(gaps.max(axis=1) - prism.radius, abs=5e-3)


def test_a_step_cannot_jump_a_wall_of_no_thickness():
    wall, step = Prism(np.array([[0.0, -1], [0, 1]]), 0.0), np.array([[-0.2, 0], [0.3, 0]])
    assert distances([wall], step)[:, 0] == pytest.approx([0.2, 0.3])
    assert clearances([wall], step)[0, 0] == pytest.approx(-0.2)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_outline_just_holds_the_prism(seed):
    prism = random_prism(seed)
    reach = (prism.corners @ DIRECTIONS.T).max(axis=0) + prism.radius
    spare = (prism.outline() @ DIRECTIONS.T).max(axis=0) - reach
    assert -1e-9 <= spare.min() <= spare.max() <= 0.003 * prism.radius + 1e-9
    for direction, far in zip(DIRECTIONS[::400], reach[::400], strict=True):
        assert prism.furthest(3 * direction, 0.1) @ direction == pytest.approx(far + 0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_span_on_the_x_axis_is_where_the_distance_is_not_positive(seed):
    prism, x = random_prism(seed), np.linspace(-3, 3, 3001)
    inside = x[sampled_distance(prism, np.c_[x, 0 * x]) < 2e-3]
    expected = pytest.approx((inside.min(), inside.max()), abs=0.03) if len(inside) else None
    assert prism.span_on_x_axis() == expected


def way_on_a_grid(prisms, axis, start, end):
    """Its length, by moves in 16 directions, which overstate a straight line by up to 2.8%."""
    points = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    is_free = np.min([sampled_distance(prism, points) for prism in prisms], axis=0) > 0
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


@pytest.mark.parametrize("seed", range(6))
def test_the_way_is_clear_and_as_short_as_on_a_grid(seed):
    prisms = [random_prism(3 * seed + index).grown(0.15) for index in range(3)]
    start, end = np.array([-4.0, -1]), np.array([4.0, 1])
    way = Roadmap(prisms, np.full(2, -4.0), np.full(2, 4.0)).whole_way(start, end)
    samples = np.linspace(way[:-1], way[1:], 200)
    assert min(sampled_distance(prism, samples).min() for prism in prisms) > -0.01
    shortest = way_on_a_grid(prisms, np.linspace(-4, 4, 81), start, end)
    assert 0.95 * shortest <= length(way) <= 1.02 * shortest


def test_a_way_goes_round_the_end_of_a_wall_that_the_bounds_leave_open():
    wall, ends = [Prism(np.array([[0.0, -4], [0, 12]]), 0.0)], np.array([[-3.0, 0], [3, 0]])
    # The wall is thickened, and its end is passed as a square.
    below, above = 2 * (np.hypot(3 - LEAST_RADIUS, np.add([4, 12], LEAST_RADIUS)) + LEAST_RADIUS)
    assert length(Roadmap(wall, *EVERYWHERE).way(*ends)) == pytest.approx(below, abs=1e-3)
    high = Roadmap(wall, np.array([-9, -3]), np.array([9, 20]))
    assert length(high.way(*ends)) == pytest.approx(above, abs=1e-3)
    assert Roadmap(wall, np.array([-9, -3]), np.array([9, 11])).whole_way(*ends) is None


def test_walls_that_meet_at_their_ends_let_nothing_through():
    corners = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
    walls = [Prism(corners[[index - 1, index]], 0.0) for index in range(4)]
    ends = np.array([[3.0, 3], [0, 0]])
    assert Roadmap(walls, *EVERYWHERE).whole_way(*ends) is None
    assert Roadmap(walls[1:], *EVERYWHERE).whole_way(*ends) is not None


def test_a_segment_comes_closest_at_an_end_or_at_the_foot_of_the_perpendicular():
    starts = np.array([[-1.0, 2, 1], [1, 2, 1], [-5, 2, 1], [3, 2, 1]])
    lines = np.array([[4.0, 0, 0], [4, 0, 0], [4, 0, 0], [0, 0, 0]])
    points, shares = closest_approach(starts, lines)
    assert points.tolist() == [[0, 2, 1], [1, 2, 1], [-1, 2, 1], [3, 2, 1]]
    assert shares.ravel().tolist() == [0.25, 0, 1, 0]
