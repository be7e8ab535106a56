import re
from pathlib import Path

import pytest
from support.harness import Harness

from lq_game_planner import load_game
from lq_game_planner.flight.state_machine import (
    TRANSITIONS,
    IllegalTransition,
    Level,
    Mode,
    Phase,
    StateMachine,
    Trigger,
)

MANUAL = Path(__file__).parents[2] / "docs/nodes.md"
HEXNER = load_game("hexner")


def test_the_manuals_drawing_is_the_table():
    edges = re.findall(r"^ +(\w+) --> (\w+): (.+)$", MANUAL.read_text(encoding="utf-8"), re.M)
    drawn = [(a, trigger, b) for a, b, triggers in edges for trigger in triggers.split(", ")]
    listed = [
        (source.name if source else "ANY", trigger.name.lower(), target.name)
        for (source, trigger), target in TRANSITIONS.items()
    ]
    assert sorted(drawn) == sorted(listed)


def test_a_transition_that_the_table_lacks_is_refused():
    machine = StateMachine(Mode.HELD)
    with pytest.raises(IllegalTransition, match="from HELD on BEGIN"):
        machine.fire(Trigger.BEGIN, 1.0)
    assert machine.mode is Mode.HELD


@pytest.mark.parametrize("mode", Mode)
def test_every_mode_can_be_stopped(mode):
    for trigger in Trigger.STOP, Trigger.HOLD, Trigger.SIT_OUT:
        machine = StateMachine(mode)
        machine.fire(trigger, 1.0)
        assert machine.phase is Phase.IDLE
        assert not machine.is_under_way


def test_a_stop_cancels_an_autostart():
    harness = Harness(HEXNER, planner={"autostart": True})
    assert harness.drone.mode is Mode.AUTOSTART
    harness.drone.stop("stop requested", harness.now)
    for _ in range(3):
        harness.tick()
    assert harness.drone.mode is Mode.IDLE
    assert not harness.events


def test_a_fault_does_not_release_an_adversary_that_was_asked_to_stop():
    harness = Harness(HEXNER)
    harness.adversary.stop("stop requested", harness.now)
    harness.adversary.stop("a fault", harness.now, Level.ERROR)
    harness.play()
    assert {command.velocity for player, command in harness.commands if player} == {(0, 0, 0)}
    assert harness.adversary.start(harness.now) is None
    harness.reset()
    harness.play()
    assert harness.adversary.step == HEXNER.steps
