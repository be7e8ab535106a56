"""What every map format is read into."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from lq_game_planner.support.errors import InputError

MAX_NESTING = 64
Place = tuple[float, float]  # latitude and longitude, in degrees
Warn = Callable[[str], None]


class Shape(Enum):
    POINT = auto()
    LINE = auto()
    OUTLINE = auto()
    CIRCLE = auto()


class Feature(NamedTuple):
    name: str
    shape: Shape
    places: list[Place]
    holes: tuple[list[Place], ...] = ()
    radius: float = 0.0  # m, of a circle

    @property
    def role(self) -> str:
        return self.name.strip().casefold()

    def __str__(self) -> str:
        kind = self.shape.name.lower()
        return f"the {kind} {self.name[:60]!r}" if self.name else f"an unnamed {kind}"


@dataclass
class Drawing:
    features: list[Feature] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def place_of(latitude: Any, longitude: Any, where: str) -> Place:
    try:
        place = float(latitude), float(longitude)
    except (TypeError, ValueError, OverflowError):
        place = math.nan, math.nan
    if isinstance(latitude, bool) or not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
        raise InputError(
            f"{where}: {str(latitude)[:30]} and {str(longitude)[:30]} are no latitude and "
            "longitude in degrees; check their order, and that the file is in WGS 84"
        )
    return place
