"""What a reader takes from a picture or a table is true of the game."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from support.recordings import flight, write_bag

from lq_game_planner import load_game, parse_game, solve
from lq_game_planner.assessment.outcome import given_away_at
from lq_game_planner.drawing.arena import draw_arena, extent_of
from lq_game_planner.drawing.figures import flight_figure, house_style
from lq_game_planner.drawing.timelines import likely_paths
from lq_game_planner.flight.record import flown_from_events

UNDRAWABLE = "\U00013000\U00018b00\U0001e900"  # three rare scripts


@pytest.fixture
def ring(variant):
    def build(count, **extra):
        angles = 2 * np.pi * np.arange(count) / count + 0.1
        types = [
            {"name": f"pad_{n}", "prior": 1 / count, "position_weight": 1, **extra}
            | {"target": [float(np.cos(angle)), float(np.sin(angle))]}
            for n, angle in enumerate(angles)
        ]
        return variant("hexner", types=types)

    return build


def drawn(game):
    events = [entry.content for entry in flight(game)[0] if entry.topic == "/record/steps"]
    with house_style():
        return flight_figure(flown_from_events(game, events))


def saved(document):
    Path("game.json").write_text(json.dumps(document))
    return "game.json"


def test_a_zone_is_a_disc_only_if_it_has_a_radius(ring):
    assert [disc.radius for disc in drawn(ring(2, radius=0.3)).arena.patches] == [0.3, 0.3]
    assert not drawn(ring(2)).arena.patches


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_walls_boxes_and_the_landing_distance_are_drawn_at_their_size(axes):
    player = {"position": [-1, 0, 1][:axes], "max_speed": 1, "max_acceleration": 1}
    document = {"format": 1, "drone": player, "adversary": player}
    document["types"] = [{"name": "pad", "target": [0] * axes}]
    document["landing"] = {"distance": 0.25, "speed": 1}
    document["obstacles"] = [
        {"corners": [[2, -9], [2, 1]]},
        {"corners": [[3, -1], [4, -1], [4, 1], [3, 1]], "radius": 0.5},
    ]
    game = parse_game(document)
    arena = Figure().subplots()
    draw_arena(arena, game, extent := extent_of(game))
    *solids, ring = [*arena.patches, *[None] * (axes == 1)]
    assert solids[0].get_linewidth() > 0
    outlines = [
        o
        for p in solids
        for o in p.get_path().to_polygons(p.get_patch_transform(), closed_only=False)
    ]
    if axes > 1:  # One path has them all, and so the wall has no area to make a polygon of.
        path = solids[0].get_path()
        outlines = np.split(path.vertices, np.flatnonzero(path.codes == path.MOVETO)[1:])
    outlines.sort(key=lambda outline: outline[:, int(axes == 1)].min())
    along = [outline[:, int(axes == 1)] for outline in outlines]
    assert [end for x in along for end in (x.min(), x.max())] == pytest.approx([2, 2, 2.5, 4.5])
    if axes == 1:
        assert arena.collections[0].get_segments()[0][:, 1].tolist() == [-0.25, 0.25]
    else:
        assert ring.radius == 0.25
        assert extent.ravel() == pytest.approx([-0.25, -9, 4.5, 1.5], abs=0.7)


@pytest.mark.slow
def test_sixteen_names_do_not_overlap_and_the_scene_fills_its_panel(ring):
    arena = drawn(ring(16)).arena
    boxes = [name.get_window_extent() for name in arena.texts]
    assert len(boxes) == 16
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert (arena.dataLim.size / arena.viewLim.size > 0.8).all()


@pytest.mark.slow
def test_a_3d_flight_shows_its_height(variant):
    game = variant("quadrotor_landing_3d", steps=10, time_step=0.8)
    lines = {line.get_label(): line for line in drawn(game).timelines["height"].lines}
    assert [lines[name].get_ydata()[0] for name in ("drone", "adversary")] == [2.5, 3]


def test_branches_lie_in_the_order_of_the_zones(ring):
    plan = solve(ring(5))
    kinds = [plan.tree.mass[leaf].argmax() for leaf, _ in likely_paths(plan)]
    assert len(kinds) == 5
    assert (np.diff(plan.game.homing.targets[kinds, 1]) < 0).all()


def test_solve_names_each_zone_and_sums_up_its_warnings(lq_game, ring):
    _, out, err = lq_game("solve", saved(ring(16).document))
    assert all(f" pad_{n} " in out for n in range(16))
    assert err.count("no landing") == 1
    assert "more zones" in err


@pytest.mark.slow
def test_a_name_without_a_font_is_warned_of_once_and_kept_in_an_svg(lq_game, caplog):
    document = load_game("hexner").document
    types = [entry | {"name": UNDRAWABLE + entry["name"]} for entry in document["types"]]
    game = saved(document | {"types": types})
    lq_game("solve", game, "--picture", "plan.svg")
    assert UNDRAWABLE in Path("plan.svg").read_text(encoding="utf-8")
    lq_game("solve", game, "--picture", "plan.png")
    assert caplog.text.count("no installed font") == 1


def test_a_zone_is_given_away_once_the_belief_stays_certain():
    times = np.arange(4.0)
    assert given_away_at(times, np.array([0.99, 0.5, 0.96, 1])) == 2
    assert given_away_at(times, np.array([0.5, 1, 1, 0.9])) is None


def test_a_replay_leads_with_metres_and_seconds(lq_game):
    entries, (end,) = flight(load_game("hexner"), planner={"true_type": "north"})
    drone, _, adversary, _ = np.reshape(end["state"], (4, 2))
    lines = lq_game("replay", write_bag(Path("bag"), entries))[1].splitlines()
    assert f"{np.linalg.norm(drone - [0, 1]):.2f} m from north" in lines[1]
    assert f"{np.linalg.norm(adversary - [0, 1]):.2f} m from north" in lines[2]
    assert f"{np.linalg.norm(adversary - drone):.2f} m from the drone" in lines[2]
    assert "given away at 0.5 s" in lines[3]


@pytest.mark.slow
def test_a_report_draws_what_a_recorded_interceptor_read(lq_game):
    entries, _ = flight(load_game("hexner"))
    read = [e._replace(topic="/adversary/belief") for e in entries if e.topic == "/belief"]
    for name, extra in (("with", read), ("without", [])):
        bag = write_bag(Path(name), sorted(entries + extra, key=lambda entry: entry.time))
        lq_game("replay", bag, "--report", f"{name}.html")
        assert ("adversary read" in Path(f"{name}.html").read_text("utf-8")) == bool(extra)
