"""What a flight cost."""

from typing import NamedTuple

from lq_game_planner.game.game import Floats, Game


class Cost(NamedTuple):
    """Each player's effort and miss, all positive. The drone pays its own less the other's."""

    drone_effort: float
    drone_miss: float
    adversary_effort: float
    adversary_miss: float

    @property
    def total(self) -> float:
        return self.drone_effort + self.drone_miss - self.adversary_effort - self.adversary_miss


def flown_cost(game: Game, belief: Floats, efforts: Floats, final_state: Floats) -> Cost:
    """The cost of a flight with these ``efforts`` in its intervals, averaged over ``belief``."""
    homing, effort = game.require_homing(), efforts.sum(axis=0)
    miss = [
        (homing.position_weight * (position - homing.targets) ** 2).sum(axis=1)
        + homing.velocity_weight @ velocity**2
        for position, velocity in final_state.reshape(2, 2, -1)
    ]
    return Cost(
        float(effort[0]), float(belief @ miss[0]), float(effort[1]), float(belief @ miss[1])
    )
