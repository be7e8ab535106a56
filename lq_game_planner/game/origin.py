"""Where a game's field lies on the Earth, and positions that were typed as degrees."""

import numpy as np

from lq_game_planner.game.fields import Section
from lq_game_planner.support.arrays import Floats

_SMALLEST_FIELD = 0.05  # m; as degrees, it is 5 km
_LEAST_OFFSET = 1.0  # No field of a few centimetres is laid out so far from its origin.


def read_origin(top: Section) -> tuple[float, ...]:
    if not top.names("origin"):
        return ()
    origin = top.vector("origin", None).tolist()
    if len(origin) not in (2, 3) or abs(origin[0]) > 90 or abs(origin[1]) > 180:
        expected = "a latitude within ±90 and a longitude within ±180 degrees, and perhaps a height"
        top.fail("origin", f"expected {expected}, found {origin}{top.comma_hint('origin')}")
    return tuple(origin)


def refuse_degrees(drone: Section, places: Floats) -> None:
    """``places`` are the starts and the targets."""
    level, span = np.abs(places[:, :2]), np.ptp(places[:, :2], axis=0).max()
    fits = level.shape[1] == 2 and level.max() <= 180 and level.max(axis=0).min() <= 90
    if fits and 0 < span < _SMALLEST_FIELD and level.max() > _LEAST_OFFSET:
        drone.fail(
            "position",
            f"the starts and targets all lie within {span:.2g} of each other, so they look like "
            "degrees of latitude and longitude; a game is in metres, and lq-game import makes one "
            "from a map",
        )
