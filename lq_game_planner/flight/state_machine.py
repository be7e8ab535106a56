"""The state machine of all three roles, and what the diagnostics say of it.

docs/nodes.md draws ``TRANSITIONS``.
"""

from enum import Enum, IntEnum, auto
from typing import NamedTuple

from lq_game_planner.vehicle.faults import Cause, Fault


class Phase(Enum):
    """What is published of a mode."""

    IDLE = "idle"
    APPROACH = "approach"
    ARMED = "armed"  # waiting for the odometry sample that starts the game's clock
    PLAYING = "playing"
    LANDING = "landing"


class Mode(Enum):
    IDLE = auto()
    AUTOSTART = auto()  # the drone starts as soon as its odometry allows
    HELD = auto()  # the adversary joins no game until it is started
    SITTING_OUT = auto()  # the adversary joins the planner's next game, but not this one
    APPROACH = auto()
    ARMED = auto()  # without having been commanded to move yet
    ON_STATION = auto()  # armed, at the end of an approach
    PLAYING = auto()
    SHADOWING = auto()  # playing along with another planner's record
    LANDING = auto()


class Trigger(Enum):
    APPROACH = auto()
    ARM = auto()
    BEGIN = auto()
    FOLLOW = auto()
    LAND = auto()
    FINISH = auto()
    STOP = auto()
    HOLD = auto()
    SIT_OUT = auto()
    RESUME = auto()


ANY = None  # every mode that has no row of its own for the trigger

TRANSITIONS: dict[tuple[Mode | None, Trigger], Mode] = {
    (Mode.IDLE, Trigger.APPROACH): Mode.APPROACH,
    (Mode.IDLE, Trigger.ARM): Mode.ARMED,
    (Mode.IDLE, Trigger.BEGIN): Mode.PLAYING,
    (Mode.AUTOSTART, Trigger.APPROACH): Mode.APPROACH,
    (Mode.AUTOSTART, Trigger.ARM): Mode.ARMED,
    (Mode.HELD, Trigger.RESUME): Mode.IDLE,
    (Mode.HELD, Trigger.STOP): Mode.HELD,
    (Mode.HELD, Trigger.SIT_OUT): Mode.HELD,
    (Mode.SITTING_OUT, Trigger.RESUME): Mode.IDLE,
    (Mode.APPROACH, Trigger.ARM): Mode.ON_STATION,
    (Mode.APPROACH, Trigger.BEGIN): Mode.PLAYING,
    (Mode.APPROACH, Trigger.FINISH): Mode.IDLE,
    (Mode.ARMED, Trigger.BEGIN): Mode.PLAYING,
    (Mode.ON_STATION, Trigger.BEGIN): Mode.PLAYING,
    (Mode.PLAYING, Trigger.APPROACH): Mode.APPROACH,
    (Mode.PLAYING, Trigger.LAND): Mode.LANDING,
    (Mode.PLAYING, Trigger.FINISH): Mode.IDLE,
    (Mode.SHADOWING, Trigger.FINISH): Mode.IDLE,
    (Mode.LANDING, Trigger.FINISH): Mode.IDLE,
    (ANY, Trigger.STOP): Mode.IDLE,
    (ANY, Trigger.HOLD): Mode.HELD,
    (ANY, Trigger.SIT_OUT): Mode.SITTING_OUT,
    (ANY, Trigger.FOLLOW): Mode.SHADOWING,
}

_PHASES = {
    Mode.IDLE: Phase.IDLE,
    Mode.AUTOSTART: Phase.IDLE,
    Mode.HELD: Phase.IDLE,
    Mode.SITTING_OUT: Phase.IDLE,
    Mode.APPROACH: Phase.APPROACH,
    Mode.ARMED: Phase.ARMED,
    Mode.ON_STATION: Phase.ARMED,
    Mode.PLAYING: Phase.PLAYING,
    Mode.SHADOWING: Phase.PLAYING,
    Mode.LANDING: Phase.LANDING,
}


class IllegalTransition(RuntimeError):
    """A controller fired a trigger for which the table has no row."""


class StateMachine:
    def __init__(self, initial: Mode = Mode.IDLE) -> None:
        self._enter(initial, 0.0)

    @property
    def mode(self) -> Mode:
        return self._mode

    @property
    def phase(self) -> Phase:
        return self._phase

    @property
    def is_under_way(self) -> bool:
        """The vehicle is being flown, so that even a fault that passes must stop it."""
        return self._phase is not Phase.IDLE and self._mode is not Mode.ARMED

    def fire(self, trigger: Trigger, now: float) -> None:
        target = TRANSITIONS.get((self._mode, trigger)) or TRANSITIONS.get((ANY, trigger))
        if target is None:
            raise IllegalTransition(f"no transition from {self._mode.name} on {trigger.name}")
        self._enter(target, now)

    def _enter(self, mode: Mode, now: float) -> None:
        self._mode, self._phase, self.entered_at = mode, _PHASES[mode], now


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class State(Enum):
    """The diagnostic's ``state``."""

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


def idle_health(last: Health, fault: Fault | None) -> Health:
    """From how the ``last`` game ended, and what is wrong now."""
    level, state, message = last
    if fault is None or fault.message in message:
        return last
    if state is State.FINISHED and fault.cause is Cause.NOT_IN_CONTROL:
        return last  # After a game, the autopilot is meant to take over.
    if state is State.STOPPED:
        return Health(max(level, Level.WARN), state, f"{message}; now {fault.message}")
    state = State.NO_ODOMETRY if fault.cause is Cause.NO_ODOMETRY else State.UNFIT
    return Health(Level.WARN, state, fault.message)
