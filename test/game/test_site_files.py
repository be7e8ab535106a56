"""The keys of a real site: concave outlines, heights, a fence and a Nav2 map."""

import json
import re

import numpy as np
import pytest
import yaml
from PIL import Image
from support.minimal_games import BARE, bare

from lq_game_planner import GameError, load_game, parse_game

ELL = [[-6, -1], [-4, -1], [-4, 0], [-5, 0], [-5, 2], [-6, 2]]
SQUARE = [[-12, -9], [12, -9], [12, 9], [-12, 9]]
MAP = {"image": "map.pgm", "resolution": 1, "origin": [-12, -9, 0], "negate": 0}
MAP |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
SHADES = np.full((18, 24), 254, np.uint8)
SHADES[1, 2:5], SHADES[3, 20] = 0, 205
FREE = (SHADES == 254)[::-1]


@pytest.fixture
def site(tmp_path):
    """Writes a game beside a folder of maps, and loads it."""

    def load(pixels=SHADES, spoil=lambda path: None, **changes):
        described = MAP | changes
        (tmp_path / "maps").mkdir(exist_ok=True)
        Image.fromarray(pixels).save(image := tmp_path / "maps" / described["image"])
        (tmp_path / "maps/map.yaml").write_text(yaml.safe_dump(described))
        document = BARE | {"map": {"file": "maps/map.yaml", "radius": 0.25}}
        (tmp_path / "game.json").write_text(json.dumps(document))
        spoil(image)
        return load_game(tmp_path / "game.json")

    return load


@pytest.mark.parametrize(
    ("pixels", "changes"),
    [
        (SHADES, {}),
        (SHADES, {"image": "map.png", "mode": "Trinary", "elevation_image": "unused.pgm"}),
        (255 - SHADES, {"negate": True}),
        (SHADES.astype(np.uint16) * 257, {"image": "deep.png"}),
        (np.dstack([SHADES, 0 * SHADES + 255, SHADES]), {"image": "map.bmp", "free_thresh": 0.1}),
        (
            np.dstack([SHADES | 1] * 3 + [np.uint8(255) * (SHADES != 205)]),
            {"image": "a.png", "mode": "scale", "free_thresh": 0.3},
        ),
        (np.select([SHADES == 0, SHADES == 205], [100, 255]).astype(np.uint8), {"mode": "raw"}),
    ],
)
def test_a_map_reads_the_same_however_it_was_saved(site, pixels, changes):
    field = site(pixels, **changes).limits.field
    assert (field.map.is_free == FREE).all()
    # The second row from the top lies from y = 7 to 8.
    assert field.clearance(np.array([[-8.5, 6], [-11.5, 0]])).gaps == pytest.approx([0.75, 0.25])


def test_grey_that_the_file_makes_free_is_free_with_a_warning(site, caplog):
    assert site(free_thresh=0.25).limits.field.map.is_free.sum() == FREE.sum() + 1
    assert "grey of unknown space" in caplog.text


def test_the_document_holds_the_map_and_needs_no_file(site, tmp_path):
    document = json.loads(json.dumps(site(origin=[-12, -9, 0.01]).document))
    (tmp_path / "maps/map.pgm").unlink()
    again = parse_game(document)
    assert (again.limits.field.map.is_free == FREE).all()
    assert (again.limits.field.map.origin, again.document) == ((-12, -9, 0.01), document)
    document["map"]["grid"]["free"] = document["map"]["grid"]["free"][:12]
    with pytest.raises(GameError, match="cut short or damaged"):
        parse_game(document)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spoil": lambda path: path.unlink()}, "image: .*map.pgm: no such file"),
        ({"spoil": lambda path: path.with_suffix(".yaml").unlink()}, "map.file: .*no such file"),
        ({"spoil": lambda path: path.write_bytes(path.read_bytes()[:200])}, "cut short"),
        (
            {"spoil": lambda path: path.write_bytes(path.read_bytes()[:60]), "image": "a.png"},
            "cut short",
        ),
        ({"spoil": lambda path: path.write_text("image: map.pgm")}, "not a PGM, PNG or BMP"),
        (
            {"spoil": lambda path: path.write_bytes(b"P5 6000 6000 255 ")},
            "limit of 25,000,000 cells",
        ),
        ({"spoil": lambda path: path.write_bytes(b"P5 60000 60000 255 ")}, "limit of 25,000,000"),
        (
            {"pixels": np.uint8(np.indices((1100, 1100)).sum(axis=0) % 2 * 254)},
            "edges, and the limit",
        ),
        ({"resolution": 0}, "resolution: must be positive"),
        ({"origin": [0, 0]}, "origin: expected a list of 3"),
        ({"mode": "binary"}, "trinary or scale or raw"),
        ({"pixels": 0 * SHADES}, "no cell is free"),
        ({"origin": [0, -9, 0]}, "drone.position: .*cell of the map that is not free"),
    ],
)
def test_a_bad_map_is_refused_with_its_cause(site, arguments, message):
    with pytest.raises(GameError, match=message):
        site(**arguments)


@pytest.mark.parametrize("corners", [ELL, ELL[::-1], [*ELL, ELL[0]]])
def test_a_concave_outline_leaves_its_notch_free(corners):
    field = bare(obstacles=[{"corners": corners}]).limits.field
    assert field.clearance(np.array([[-4.5, 0.75], [-5.5, -0.5]])).gaps == pytest.approx(
        [0.5, -0.5]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fence": {"corners": [[0, 0], [1, 1]]}}, "fence.corners: .*encloses nothing"),
        (
            {"fence": {"corners": [SQUARE[i] for i in (0, 2, 1, 3)]}},
            "fence.corners: the outline crosses",
        ),
        (
            {"fence": {"corners": SQUARE, "radius": 2.5}},
            "drone.position: lies 0.5 m outside the fence",
        ),
        ({"obstacles": [{"corners": ELL, "top": 1, "bottom": 1}]}, "must be below top"),
        ({"obstacles": [{"corners": ELL, "top": None}]}, "top: the key has no value"),
        ({"drone": {"max_climb": 1}}, "drone.max_climb: only a 3D game"),
        ({"adversary": {"avoids_obstacles": "maybe"}}, "expected true or false"),
        ({"map": {"radius": 1}}, "map.file: the key is missing"),
        ({"map": {"file": "map.pgm"}}, "name the map's YAML file"),
        (
            {
                "adversary": {"avoids_obstacles": "yes", "position": [-5.5, 0]},
                "obstacles": [{"corners": ELL}],
            },
            re.escape("adversary.position: lies inside obstacles[0]"),
        ),
    ],
)
def test_a_mistake_is_named(changes, message):
    with pytest.raises(GameError, match=message):
        bare(**changes)
