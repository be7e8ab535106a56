"""How hard the constrained search looks. ``problem.NewtonSettings`` has the evaluator's own."""

from dataclasses import dataclass


@dataclass(slots=True)
class ConstrainedSettings:
    """Chosen on random games. They decide how good a plan is, and never whether it is valid."""

    # Size and work. Work is in sweeps of one path, for each rival type; a desktop core sweeps
    # some seven million nodes a second.
    cold_work: int = 80_000  # of a cold start
    max_rivals: int = 3  # More rival types add no work.
    leaves_per_type: int = 32
    max_leaves: int = 96
    max_nodes: int = 200_000  # Each takes about half a kilobyte.
    polish_patience: int = 80  # trials in a row, for the interceptor's prices
    strict_sweeps: int = 60  # for a last try at keeping out of the obstacles

    # Keeping a deadline in a large game.
    large_tree: int = 5_000  # nodes
    seconds_per_node: float = 2e-6  # of a sweep, among the most obstacles that a game may have
    hurried_sweeps: int = 6  # what it costs to carry a coarse trajectory to the game's own steps
    useful_sweeps: int = 40  # With time for fewer, an evaluation is not begun.

    # The cold start.
    coarse_steps: int = 24  # of the grid that the search begins on
    max_refinement: int = 8  # from one grid to the next
    coarse_patience: int = 240  # trials in a row that may bring nothing, for each rival type
    fine_patience: int = 48  # the same on the game's own steps
    least_gain: float = 1e-4  # for a move to count, as a share of the worth of hiding
    scanned_reveals: int = 8  # single reveals that are tried first

    # The warm start.
    off_plan: float = 1e-5  # m or m/s; a state nearer to the plan is on it
    upset: float = 0.5  # m or m/s; a state further from it gets a long search
    turn_work: int = 12  # of an ordinary cycle
    reading_work: int = 70  # of the interceptor's cycle
    upset_work: int = 1_500  # of a long search
    busy_sweeps: int = 20  # A cycle whose first evaluation took more does not search.
    rerouted_violation: float = 0.3  # m along a path, at which an obstacle's other side is tried
    upset_patience: int = 10  # trials in a row
    max_turns: int = 4  # moves in an ordinary cycle
    shortest_path: int = 160  # steps; a shorter game is given as much work as this one

    # The interceptor's reading of noisy states.
    noisy_sweeps: int = 20  # of one evaluation over the whole game; shorter ones get more
    noisy_slack: float = 100.0  # times the tolerance
    rerouting_work: int = 5  # times that, for the other side of an obstacle
    telling_shift: float = 0.02  # of the belief before a split; other routes are then tried
    astray_reach: float = 3.0  # and likewise after a sample that allows so many log-odds
    noisy_shortfall: float = 0.01  # m or m/s; a smaller miss does not move a fork

    # Evaluating a tree.
    min_sweeps: int = 14  # of one evaluation
    max_sweeps: int = 400
    max_landing_sweeps: int = 150  # A tree that takes more is at the very edge of landing.
    work_per_call: int = 200  # what a call from Python costs, in nodes swept
    violation_tolerance: float = 0.0005  # m; less is rounding
    shortfall_tolerance: float = 0.0003  # m or m/s, likewise for a landing
    screening_slack: float = 100.0  # times the tolerance, for a move that may not be worth a look
    bounding_slack: float = 500.0  # the same for a bound on what a landing tree may gain
    trial_slack: float = 10.0  # the same for a new branch
    max_mass_step: float = 0.3  # in the roots of the masses, whose length is 1

    # Moving masses.
    dust: float = 1e-4  # of a type's mass; less is dropped
    twin_distance: float = 0.15  # between the beliefs of two leaves that may merge
    twin_share: float = 0.2  # of a leaf's mass, for a twin that fills a gap beside it

    # Initial guesses.
    long_trajectory: int = 250  # steps; a longer one is first found on a coarse grid
    dash_delay: float = 0.7  # s for which a dash keeps its course
    cruising_share: float = 0.8  # of the top speed

    # Games that must land.
    landing_least_gain: float = 0.001  # as a share of the worth of hiding
    least_worth: float = 0.03  # The worth is taken to be at least this share of the value,
    landing_accuracy: float = 1e-3  # and the least gain at least this.
    landing_flips: int = 3  # other sides of obstacles that are tried
    astray_violation: float = 0.02  # m; a miss that is further into an obstacle proves nothing
    max_searched_leaves: int = 4  # More have too many topologies, and are moved one by one.
    regroupings: int = 3  # of those that may bring nothing, for each type
    remembered_nodes: int = 50_000  # of the trees that were tried
    topology_patience: int = 4  # rivals in a row that may bring nothing
    # The share of the drone's cost of hiding that a rival may save, with a late or an early root.
    late_root_saving: float = 0.3
    early_root_saving: float = 0.7
    settling_saving: float = 0.6  # the share of a tree's excess of that cost that settling may save
    settling_margin: int = 5  # least gains; a rival that would still be further behind is dropped
    regrouping_margin: int = 50  # the same for a regrouping, whose masses are yet to move
    regrouped_share: float = 0.4  # of a leaf's mass, which joins another group

    # The more that search has cost, the less it tries. See ``Search.effort``.
    effort_sweeps: int = 2_500  # of each type's path
    work_per_obstacle: float = 0.05  # what each disc or outline adds to a sweep
    work_per_timing: int = 600  # what choosing a tree's forks costs, in nodes swept,
    work_per_guess: int = 20_000  # and what a guess by the shortest ways does
    least_promise: float = 3.0  # least gains that a rival must be able to bring at first,
    promise_growth: float = 60.0  # and so many more times the cube of the effort
    regrouping_promise: float = 0.05  # the share of that for a regrouping, whose bound is tight
    thorough_effort: float = 0.4  # Below it, each miss along an obstacle is tried by another way.
    settling_effort: float = 1.0  # Below it, the forks are settled for each regrouping.
    regrouping_effort: float = 1.7  # Above it, none is begun.


SETTINGS = ConstrainedSettings()
