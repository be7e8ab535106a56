"""What RViz is given has the field's true size."""

import numpy as np
import pytest

from lq_game_planner import load_game
from lq_game_planner.nodes.markers import zone_markers
from lq_game_planner.settings.parameters import PlannerSettings

LANDING = {"distance": 0.3, "speed": 0.2}


def markers(game, group):
    return [m for m in zone_markers(game, PlannerSettings()).markers if m.ns == group]


def points(marker):
    origin = marker.pose.position
    return np.array([(p.x + origin.x, p.y + origin.y, p.z + origin.z) for p in marker.points])


@pytest.mark.parametrize(
    ("obstacle", "area"),
    [
        ({"corners": [[1, 0], [1, 1], [3, 1], [3, 0]]}, 2),
        ({"corners": [[1, 0], [3, 0]], "radius": 0.5}, 2 + np.pi / 4),
        ({"corners": [[1, 0], [3, 0]]}, 0.0813),  # It is drawn 4 cm thick.
    ],
)
def test_a_wall_or_box_is_a_closed_surface_that_faces_outwards(variant, obstacle, area):
    (solid,) = markers(variant("contested_pads", obstacles=[obstacle]), "obstacles")
    corners = points(solid)
    assert solid.type == solid.TRIANGLE_LIST
    assert (corners[:, 0].min() + corners[:, 0].max()) / 2 == pytest.approx(2)
    # By the divergence theorem. The floor, at z = 0, would add nothing.
    volume = np.linalg.det(corners.reshape(-1, 3, 3)).sum() / 6
    assert volume == pytest.approx(area * corners[:, 2].max(), rel=0.01)


def test_the_landing_distance_is_a_ring_or_a_ball(variant):
    south, _ = markers(variant("contested_pads", landing=LANDING), "landing")
    assert np.linalg.norm(points(south)[:, :2] - [-1, -2], axis=1) == pytest.approx(0.3)
    ball, *_ = markers(variant("quadrotor_landing_3d", landing=LANDING), "landing")
    assert (ball.type, ball.scale.z, ball.pose.position.z) == (ball.SPHERE, 0.6, 0.8)
    assert markers(variant("contested_pads"), "landing") == []


def volume_of(marker):
    return np.linalg.det(points(marker).reshape(-1, 3, 3)).sum() / 6


def test_a_concave_shelf_floats_between_its_heights_inside_a_fence(variant):
    ell = [[4, 4], [6, 4], [6, 5], [5, 5], [5, 6], [4, 6]]
    fence = [[-9, -9], [9, -9], [9, 9], [0, 7], [-9, 9]]
    shelf = {"corners": ell, "bottom": 1, "top": 1.5}
    game = variant("quadrotor_landing_3d", obstacles=[shelf], fence={"corners": fence})
    (solid,), (lines,) = markers(game, "obstacles"), markers(game, "fence")
    assert volume_of(solid) == pytest.approx(3 * 0.5)
    assert points(lines)[::2, :2].tolist() == fence


def test_a_maps_walls_stand_round_its_free_cells():
    game = load_game("workshop")
    (walls,), grid = markers(game, "map"), game.limits.field.map
    # They face the free cells, and walls alone give two thirds of the volume that they enclose.
    free = grid.is_free.sum() * grid.resolution**2 * points(walls)[:, 2].max()
    assert volume_of(walls) == pytest.approx(-2 / 3 * free)
