"""Against tabulated lengths, and against the autopilots' formulas as their sources spell them."""

import math

import numpy as np
import pytest

from lq_game_planner.geometry.geodesy import PROJECTIONS, east_north_up, place_at

ORIGINS = [(47.4, 8.5, 490), (0, 179.9995, 0), (-16.8, -179.9999, 30), (78.2, 15.6, 4000)]


def test_a_degree_has_its_tabulated_length():
    """On WGS 84 at 45°, a degree of latitude is 111,132 m, and one of longitude 78,847 m."""
    assert east_north_up((45.0005, 8, 0), (44.9995, 8, 0))[1] == pytest.approx(111.132, 1e-5)
    assert east_north_up((45, 8.001, 3), (45, 8, 0)) == pytest.approx((78.847, 0, 3), abs=1e-3)
    assert east_north_up((0, -179.9995, 0), (0, 179.9995, 0))[0] == pytest.approx(111.319, 1e-5)


def test_the_pole_is_one_semi_minor_axis_north_of_the_equator():
    assert east_north_up((90, 0, 0), (0, 0, 0)) == pytest.approx(
        (0, 6356752.314, -6378137), abs=1e-3
    )


@pytest.mark.parametrize("origin", [*ORIGINS, (90, 0, 0)])
def test_a_place_is_found_again_from_its_offset(origin):
    for offset in np.random.default_rng(0).uniform(-5000, 5000, (20, 3)):
        place = place_at(offset, origin)
        assert abs(place[1]) <= 180
        assert east_north_up(place, origin) == pytest.approx(offset, abs=1e-5)


def px4(place, origin):
    lat, lon, ref_lat, ref_lon = np.radians([*place[:2], *origin[:2]])
    cos_d_lon = math.cos(lon - ref_lon)
    c = math.acos(math.sin(ref_lat) * math.sin(lat) + math.cos(ref_lat) * math.cos(lat) * cos_d_lon)
    north = math.cos(ref_lat) * math.sin(lat) - math.sin(ref_lat) * math.cos(lat) * cos_d_lon
    return np.array([math.cos(lat) * math.sin(lon - ref_lon), north]) * c / math.sin(c) * 6371000


def ardupilot(place, origin):
    degrees = ((place[1] - origin[1] + 180) % 360 - 180, place[0] - origin[0])
    scale = math.cos(math.radians(place[0] + origin[0]) / 2)
    return np.multiply(degrees, (scale, 1)) * 1e7 * 0.011131884502145034


@pytest.mark.parametrize("origin", ORIGINS)
@pytest.mark.parametrize("source", [px4, ardupilot])
def test_a_projection_is_its_autopilots(source, origin):
    projection = PROJECTIONS[source.__name__]
    assert projection.east_north(origin, origin) == (0, 0)
    assert projection.latitude_longitude((0, 0), origin) == pytest.approx(origin[:2])
    for offset in np.random.default_rng(0).uniform(-5000, 5000, (20, 3)):
        place = place_at(offset, origin)
        local = projection.east_north(place, origin)
        assert local == pytest.approx(source(place, origin), abs=1e-4)
        assert projection.latitude_longitude(local, origin) == pytest.approx(place[:2], abs=1e-10)
