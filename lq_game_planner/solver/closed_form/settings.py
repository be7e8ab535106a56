"""How hard the closed-form search looks."""

from typing import NamedTuple


class ClosedFormSettings(NamedTuple):
    """Chosen on random games, and compiled in. They never decide whether a plan is valid."""

    leaves_per_type: int = 24
    max_leaves: int = 160
    max_trial_leaves: int = 16

    # Trials in a row that may bring nothing, with two types; more types need more.
    cold_patience: int = 250
    warm_patience: int = 100
    scanned_reveals: int = 12  # by a reading, before its random trials
    max_rivals: int = 4  # More do not make it harder to tell that no branch pays at all.

    # In evaluations of one tabled edge, of which a desktop core does some five million a second.
    # Each pair is the limit before a new branch has paid, and after.
    cold_work: tuple[int, int] = 20_000_000, 20_000_000
    warm_work: tuple[int, int] = 5_000, 14_000
    thorough_work: tuple[int, int] = 15_000, 30_000  # for dense edges, and for a reading
    work_between_clock_checks: int = 200

    # Moving masses.
    first_stride: float = 70.0  # per unit of slope, in a game whose costs have scale 1
    max_mass_step: float = 0.4  # in the roots of the masses, whose length is 1
    dust: float = 1e-6  # of a type's mass; less is dropped
    twin_distance: float = 0.05  # between the beliefs of two leaves that may merge

    # Gains, in units of the tolerance.
    least_descent: float = 1e-5  # for a step in the masses or in a split's time
    least_gain: float = 1e-3  # for a leaf to be worth having
    real_gain: float = 1e-2  # for the search to count as progress
    least_saving: float = 0.3  # per unit of mass, for a trial to be grafted


SETTINGS = ClosedFormSettings()
