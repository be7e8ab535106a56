"""How hard the constrained search looks."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ConstrainedSettings:
    """Chosen on random games. They decide how good a plan is, and never whether it is valid.

    Work is counted in iterations over one path of the game's length, for each rival type. A desktop
    core does an iteration over some four million nodes a second.
    """

    cold_work: int = 40_000
    upset_work: int = 600  # of a re-solve that is far off its plan
    turn_work: int = 12  # of an ordinary re-solve
    reading_work: int = 70  # of the interceptor's step
    shortest_path: int = 160  # steps; a shorter game is given as much work as this one
    upset: float = 0.5  # m or m/s from the plan

    coarse_steps: int = 24  # of the grid on which a search begins
    coarse_landing_steps: int = 70  # the same where it must land, and a step matters more
    max_refinement: int = 8  # from one grid to the next
    leaves_per_type: int = 48
    max_leaves: int = 96
    max_nodes: int = 200_000  # Each takes about two kilobytes.

    least_gain: float = 1e-4  # for a move to count, as a share of the worth of hiding
    landing_least_gain: float = 1e-3  # the same where it must land
    patience: int = 120  # new branches in a row that may bring nothing, for each rival type
    fine_patience: int = 24  # the same on the finer grids
    regrafts: int = 8  # and likewise for regrafts
    twins: int = 10  # of leaves, which may bring nothing in a row
    timings: int = 24  # trees that are evaluated for the forks of one topology, at the most
    trial_iterations: int = 12  # in flight; a tree that needs more is at the edge of what can land
    calm_iterations: int = 10  # of both players; a re-solve that took more tries no other tree
    detours: int = 2  # other sides that are tried for a branch that leans on an obstacle
    rounds: int = 6  # of cutting a corridor for a tree on trial,
    flight_rounds: int = 4  # for a re-solve,
    final_rounds: int = 80  # and for a plan, or for the question whether it can land at all
