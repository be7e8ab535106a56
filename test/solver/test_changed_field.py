"""What a re-solve does when the field is new, and what it never builds."""

import pytest

from lq_game_planner import Tree, load_game, solve
from lq_game_planner.geometry.field import Field

TANKS = {
    "drone": {"position": [-4, 2]},
    "obstacles": [{"centre": [0, side * 3.02], "radius": 3} for side in (-1, 1)],
    "bounds": {"min": [-9, -3], "max": [9, 3]},
    "types": [{"name": "far", "target": [4, 2], "radius": 0.5}],
    "steps": 120,
}


@pytest.mark.slow
def test_a_changed_field_is_searched_anew(variant):
    old = solve(load_game("walled_pads"))
    game = variant("walled_pads", obstacles=[{"corners": [[-2.4, -0.7], [-2.4, 3]], "radius": 0.5}])
    fresh, again = solve(game), solve(game, inherited=old.tree)
    assert again.value <= fresh.value
    assert again.violations == []
    # A tree from a record names no field, and only adapts.
    bare = Tree(old.tree.forks, old.tree.mass, old.tree.routes)
    assert solve(game, inherited=bare).value != fresh.value
    same = load_game("walled_pads").limits.field.digest
    assert old.tree.below(0).planned_on == same != again.tree.planned_on


def test_no_re_solve_builds_the_fine_roadmap(variant):
    game = variant("walled_pads", **TANKS)
    field: Field = game.limits.field
    solve(game, step=1, inherited=Tree.hidden(game.prior, 1))
    solve(game, step=1, deadline=0.05)
    assert field.way(*field.places, is_thorough=False) is None
    field.prepare()
    assert field.way(*field.places, is_thorough=False) is not None
    assert solve(game, step=1, deadline=0.05).violations == []
    (roomy := load_game("walled_pads").limits.field).prepare()
    assert not roomy.has_fine_roadmap
