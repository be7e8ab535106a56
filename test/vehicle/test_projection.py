"""The safety filter's solver, against Clarabel."""

import math

import clarabel
import numpy as np
import pytest
from scipy import sparse

from lq_game_planner.vehicle.projection import Ellipsoid, HalfSpace, least_violating, nearest


def cone_solution(point, hard, ellipsoid, radius, soft=(), may_stretch=False):
    """Over (x, t): the nearest x, or the least t by which ``soft`` or the ellipsoid gives way."""
    rows = [[*h.normal, 0] for h in hard] + [[*h.normal, -1] for h in soft] + [[0, 0, 0, -1]]
    bounds = [h.offset for h in (*hard, *soft)] + [0]
    cones = [clarabel.NonnegativeConeT(len(rows))]
    for shape, stretch in ((Ellipsoid((0, 0, 0), (radius,) * 3), 0), (ellipsoid, may_stretch)):
        rows += [[0, 0, 0, -stretch], *(np.eye(3, 4) / np.c_[list(shape.radii)])]
        bounds += [1, *np.divide(shape.centre, shape.radii)]
        cones.append(clarabel.SecondOrderConeT(4))
    weight = float(not soft and not may_stretch)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-11, 1e-11
    return clarabel.DefaultSolver(
        sparse.diags([weight] * 3 + [0], format="csc"),
        np.r_[-weight * np.array(point), 1],
        sparse.csc_matrix(np.array(rows, float)),
        np.array(bounds, float),
        cones,
        settings,
    ).solve()


def cases(count):
    random = np.random.default_rng(0)
    for _ in range(count):
        normals = random.normal(size=(random.integers(7), 3))
        if random.random() < 0.4:  # As a geofence's walls, which are parallel or square.
            normals = np.vstack([np.eye(3), -np.eye(3)])[random.integers(6, size=len(normals))]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        centre = random.normal(size=3)
        halves = [
            HalfSpace(tuple(n.tolist()), float(n @ centre + random.normal(0.4, 0.6)), rank % 3)
            for rank, n in enumerate(normals)
        ]
        ellipsoid = Ellipsoid(tuple(centre.tolist()), tuple(random.uniform(0.1, 2, 3).tolist()))
        yield tuple(random.normal(0, 3, 3).tolist()), halves, ellipsoid, random.uniform(1, 3)


def test_the_nearest_point_and_the_least_violation_agree_with_clarabel():
    kinds = []
    for case in cases(400):
        point, halves, ellipsoid, radius = case
        found, exact = least_violating(*case), cone_solution(*case)
        assert math.hypot(*found) <= radius + 1e-9
        if "Infeasible" not in str(exact.status):
            kinds.append("free")
            assert nearest(*case) == found == pytest.approx(exact.x[:3], abs=1e-4)
            continue
        assert nearest(*case) is None
        stretch = cone_solution(point, [], ellipsoid, radius, may_stretch=True).x[3]
        assert max(ellipsoid.gauge(found), 1) == pytest.approx(1 + stretch, abs=1e-6)
        kinds.append("ellipsoid" if stretch > 1e-6 else "half-spaces")
        kept = []
        for rank in sorted({half.rank for half in halves}) if stretch <= 1e-6 else ():
            group = [half for half in halves if half.rank == rank]
            excess = max(0, *(np.dot(half.normal, found) - half.offset for half in group))
            least = cone_solution(point, kept, ellipsoid, radius, group).x[3]
            assert excess == pytest.approx(least, abs=2e-4)
            kept += [half._replace(offset=half.offset + excess + 1e-9) for half in group]
    assert min(map(kinds.count, ("free", "ellipsoid", "half-spaces"))) > 20
