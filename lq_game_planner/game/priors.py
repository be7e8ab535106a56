"""The types' priors, which may be rounded but not wrong."""

from decimal import Decimal

import numpy as np

from lq_game_planner.game.fields import Section
from lq_game_planner.game.game import Floats

_TOLERANCE = 1e-6
_MOST_ROUNDING = 0.025  # in the sum of unequal priors


def read_prior(top: Section, types: list[Section]) -> Floats:
    written = np.array([entry.number("prior") for entry in types])
    for entry, probability in zip(types, written, strict=True):
        if probability < 0:
            entry.fail("prior", f"must not be negative, found {probability:g}")
    total = float(written.sum())
    if not adds_up(written):
        cause = f"the priors add up to {total:.7g}, not 1; a fraction such as 1/3 is allowed"
        top.fail("types[*].prior", cause)
    if abs(total - 1) > _TOLERANCE:
        # An earlier release reads the recorded document too, and takes no rounding.
        for entry in types:
            entry.clean["prior"] /= total
    return written / total


def adds_up(prior: Floats) -> bool:
    """To 1, but for rounding. One decimal counts as exact, so 0.5 and 0.4 are a mistake."""
    if abs(prior.sum() - 1) <= _TOLERANCE:
        return True
    places = np.array([-int(Decimal(repr(p)).as_tuple().exponent) for p in prior.tolist()])
    last_digit = np.where(places > 1, 10.0**-places, 0) * (1 - 1e-6)
    if not np.ptp(prior):
        return bool(abs(prior[0] - 1 / len(prior)) < last_digit[0])
    return bool(abs(prior.sum() - 1) < min(last_digit.sum() / 2, _MOST_ROUNDING))
