"""What a controller says of itself, for the diagnostics and the log."""

from enum import Enum, IntEnum
from typing import NamedTuple


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class State(Enum):
    READY = "ready"
    NO_ODOMETRY = "no_odometry"
    UNFIT = "unfit"  # idle, with a fault that keeps a game from starting
    MANOEUVRING = "manoeuvring"  # before or after a game
    PLAYING = "playing"
    FINISHED = "finished"
    STOPPED = "stopped"


class Health(NamedTuple):
    level: Level
    state: State
    message: str


READY = Health(Level.OK, State.READY, "ready")


def finished(message: str) -> Health:
    return Health(Level.OK, State.FINISHED, message)


class Phase(Enum):
    IDLE = "idle"
    APPROACH = "approach"
    ARMED = "armed"  # waiting for the odometry sample that starts the game's clock
    PLAYING = "playing"
    LANDING = "landing"
