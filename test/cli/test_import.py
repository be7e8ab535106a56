"""One site in each format, at several places on the Earth."""

import json
import math
import zipfile
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
import pytest

from lq_game_planner import GameError, load_game, parse_game, solve

FENCE = [(-20, -60), (190, -60), (190, 70), (-20, 70)]
BARN = [(60, -10), (80, -10), (80, 20), (70, 20), (70, 0), (60, 0)]
PADS, RIVAL = {"no": (150, 40), "Süd: <a> #1": (160, -30)}, (180, 0)
ZURICH = 47.4, 8.5


def degrees(point, origin):
    """By the radii of the meridian and the parallel, and the parallel's curve."""
    latitude, (east, north) = math.radians(origin[0]), point
    root = math.sqrt(1 - 0.00669438 * math.sin(latitude) ** 2)
    across, along = 6378137 / root, 6378137 * (1 - 0.00669438) / root**3
    rise = north / along - east**2 * math.tan(latitude) / (2 * across * along)
    turn = east / (across * math.cos(latitude + north / along))
    return origin[0] + math.degrees(rise), math.remainder(origin[1] + math.degrees(turn), 360)


def plan_file(origin):
    ring = lambda points: [degrees(p, origin) for p in points]  # noqa: E731
    polygons = [{"inclusion": True, "polygon": ring(FENCE[::-1])}]
    polygons.append({"inclusion": False, "polygon": ring(BARN)})
    return {
        "fileType": "Plan",
        "mission": {"plannedHomePosition": [*origin, 488], "items": [{}, {}]},
        "geoFence": {"version": 2, "polygons": polygons, "circles": []},
        "rallyPoints": {"version": 2, "points": [[*p, 10] for p in ring(PADS.values())]},
    }


def features(origin):
    shapes = {"Drone": (0, 0), "ADVERSARY": RIVAL, **PADS, "Fence": FENCE, "barn": BARN}
    for name, shape in shapes.items():
        points = [*shape, shape[0]] if isinstance(shape, list) else [shape]
        yield name, [degrees(point, origin)[::-1] for point in points]


def geojson_file(origin):
    found = [{"type": "Feature", "properties": {"name": "note"}, "geometry": None}]
    for name, rows in features(origin):
        kind, nested = ("Polygon", [rows]) if len(rows) > 1 else ("Point", rows[0])
        geometry = {"type": kind, "coordinates": nested}
        found.append({"type": "Feature", "properties": {"Name": name}, "geometry": geometry})
    return {"type": "FeatureCollection", "features": found}


def kml_file(origin):
    marks = ""
    for name, rows in features(origin):
        shape = "<coordinates>" + "\n".join(f"{x}, {y},0" for x, y in rows) + "</coordinates>"
        ring = f"<outerBoundaryIs><LinearRing>{shape}</LinearRing></outerBoundaryIs>"
        shape = f"<Polygon>{ring}</Polygon>" if len(rows) > 1 else f"<Point>{shape}</Point>"
        marks += f"<Folder><Placemark><name>{escape(name)}</name>{shape}</Placemark></Folder>"
    return f'<?xml version="1.0"?><kml xmlns="http://earth.google.com/kml/2.1">{marks}</kml>'


def saved(suffix, origin=ZURICH):
    path = Path(f"site.{suffix}")
    if suffix == "kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("files/doc.kml", kml_file(origin))
    else:
        make = {"plan": plan_file, "geojson": geojson_file}.get(suffix)
        path.write_text(json.dumps(make(origin)) if make else kml_file(origin), encoding="utf-8")
    return path


def imported(lq_game, *arguments):
    code, out, err = lq_game("import", *arguments)
    assert code == 0, err
    Path("game.yaml").write_text(out)
    return load_game("game.yaml"), err


def assert_same(corners, truth):
    gaps = np.linalg.norm(np.array(corners)[:, None] - truth, axis=-1)
    assert (len(corners), gaps.min(axis=0).max() < 0.005) == (len(truth), True)


@pytest.mark.parametrize("origin", [ZURICH, (-16.8, 179.9995), (64.1, -21.9)])
def test_each_format_gives_the_same_true_field(lq_game, origin):
    documents = []
    for suffix in ("plan", "geojson", "kml", "kmz"):
        flags = ["--adversary", *degrees(RIVAL, origin)] * (suffix == "plan")
        game, err = imported(lq_game, saved(suffix, origin), *flags)
        assert game.homing.field_origin == origin
        assert game.homing.targets == pytest.approx(np.array(list(PADS.values())), abs=0.005)
        assert game.state == pytest.approx([0, 0, 0, 0, *RIVAL, 0, 0], abs=0.005)
        assert_same(game.limits.field.fence.corners, FENCE)
        assert_same(game.limits.prisms[0].corners, BARN)
        assert game.type_names == (("pad_1", "pad_2") if flags else tuple(PADS))
        assert {"plan": "mission's 2 items", "geojson": "left out 'note'"}.get(suffix, "") in err
        documents.append(dict(game.document, types=None))
    assert documents == [documents[0]] * 4
    assert game.limits.is_time_free
    assert not game.homing.adversary_velocity_weight.any()


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["kml", "geojson"])
def test_an_imported_game_solves_and_is_exported_to_where_it_was_drawn(lq_game, suffix):
    game, _ = imported(lq_game, saved("kml"), "--max-speed", 8, "--max-acceleration", 3)
    assert (game.limits.max_speed[0], solve(game).violations) == (8, [])
    assert lq_game("export", "game.yaml", f"out.{suffix}")[0] == 0
    text = Path(f"out.{suffix}").read_text()
    if suffix == "kml":
        marks = ElementTree.fromstring(text).iterfind(".//{*}Placemark")
        words = {m.findtext("{*}name"): m.findtext(".//{*}coordinates").split()[-1] for m in marks}
        ends = {name: list(map(float, word.split(","))) for name, word in words.items()}
    else:
        ends = {
            f["properties"]["name"]: np.reshape(f["geometry"]["coordinates"], (-1, 2))[-1]
            for f in json.loads(text)["features"]
        }
    for name, pad in PADS.items():
        assert ends[name] == pytest.approx(degrees(pad, ZURICH)[::-1], abs=1e-7)
        (path,) = (end for key, end in ends.items() if key.startswith(f"drone path to {name}"))
        assert path == pytest.approx(degrees(pad, ZURICH)[::-1], abs=5e-6)
    assert "already exists" in lq_game("export", "game.yaml", f"out.{suffix}")[2]


def test_circles_intersect_as_fences_and_a_missing_adversary_is_said(lq_game):
    plan = plan_file(ZURICH)
    circle = lambda at, radius: {"center": degrees(at, ZURICH), "radius": radius}  # noqa: E731
    plan["geoFence"]["circles"] = [
        {"inclusion": True, "homeCentered": True, "circle": circle((90, 0), 158)},
        {"inclusion": False, "circle": circle((30, 30), 4.5)},
    ]
    Path("site.plan").write_text(json.dumps(plan))
    game, err = imported(lq_game, "site.plan")
    assert game.type_names == ("pad_1",)
    assert np.linalg.norm(game.limits.field.fence.corners, axis=1).max() == pytest.approx(
        158, abs=0.05
    )
    assert game.limits.obstacles[1] == pytest.approx([30, 30, 4.5], abs=0.005)
    assert "'pad_2', which lies outside the fence" in err
    assert "no adversary is given" in err


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE k [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>', "XML entities"),
        ("<kml>" + "<Folder>" * 100_000, "nested more than"),
        ('{"a":' + "[" * 100_000, "nested more than"),
        (" " * (9 << 20), "larger than the limit"),
        ("lat,lon\n1,2", "not a .plan"),
        ('{"type": "Point", "coordinates": [8, 47]}', "no point named drone"),
        ('{"type": "Point", "coordinates": [2683000, 1248000]}', "no latitude and longitude"),
        ('{"type": "FeatureCollection", "features": [], "crs": "EPSG:2056"}', "save it in WGS 84"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_a_site_is_refused_with_its_cause(lq_game, content, cause):
    Path("site.kml").write_text(content)
    code, out, err = lq_game("import", "site.kml")
    assert (code, out, cause in err) == (2, "", True)


def test_a_game_in_degrees_is_refused_and_pointed_to_import():
    document = dict(load_game("hexner").document)
    document["drone"] = document["drone"] | {"position": [47.3977, 8.5456]}
    document["adversary"] = document["adversary"] | {"position": [47.3979, 8.5474]}
    document["types"] = [t | {"target": [47.3984, 8.5458]} for t in document["types"]]
    with pytest.raises(GameError, match=r"look like degrees.*lq-game import"):
        parse_game(document)
