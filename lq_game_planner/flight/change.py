"""How a game differs from its file from some step on, and how the record says so."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from lq_game_planner.game.fields import Section
from lq_game_planner.game.forms import MAX_STEPS
from lq_game_planner.game.game import Game
from lq_game_planner.game.map_file import packed, unpacked
from lq_game_planner.geometry.occupancy import OccupancyMap

_LEAST_MARGIN = 0.1  # m; a plan that touched the clearance would lean on the safety filter


def with_obstacle_map(game: Game, grid: OccupancyMap | None) -> Game:
    """An adversary that avoids obstacles avoids these too."""
    if grid is None:
        return game
    ours, theirs = game.limits.field, game.limits.adversary_field
    if game.document["adversary"].get("avoids_obstacles"):
        theirs = replace(theirs, obstacle_map=grid)
    ours = replace(ours, obstacle_map=grid)
    return game.limited_by(replace(game.limits, field=ours, adversary_field=theirs))


class Change(NamedTuple):
    step: int  # the first to which it applies
    steps: int  # that the game now has
    obstacle_map: OccupancyMap | None = None
    is_divert: bool = False  # The belief begins anew.

    def written(self, game: Game) -> Game:
        """With the obstacles at their true size."""
        return replace(with_obstacle_map(game, self.obstacle_map), steps=self.steps)

    def planned(self, game: Game) -> Game:
        """``game`` already has the planner's margin."""
        grid, room = self.obstacle_map, max(0.0, _LEAST_MARGIN - game.limits.field.margin.size)
        wider = grid and replace(grid, radius=grid.radius + room)
        return self._replace(obstacle_map=wider).written(game)

    def fields(self) -> dict[str, Any]:
        """Of the ``change`` event, which does not name the new pad."""
        grid = self.obstacle_map
        stored = grid and {"radius": grid.radius, "grid": packed(grid)}
        return {
            "step": self.step,
            "steps": self.steps,
            "obstacle_map": stored,
            "diverted": self.is_divert,
        }

    @classmethod
    def of(cls, event: Mapping[str, Any]) -> "Change":
        """Raises ``GameError`` if the event is malformed."""
        keys, grid = ("step", "steps", "obstacle_map"), None
        top = Section({key: event[key] for key in keys if event.get(key) is not None}, "", keys)
        if top.names("obstacle_map"):
            section = top.section("obstacle_map", ("radius", "grid"))
            grid = replace(unpacked(section, section.not_negative("radius")), is_open=True)
        steps = top.integer("steps", 1, MAX_STEPS)
        return cls(top.integer("step", 0, steps), steps, grid, bool(event.get("diverted")))
