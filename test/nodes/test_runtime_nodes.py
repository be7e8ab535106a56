"""The worker thread, the watchdog and the common stop, on the real nodes."""

import time

import pytest
from builtin_interfaces.msg import Time
from std_srvs.srv import Trigger
from support.rig import Body

from lq_game_planner.flight.state_machine import Health, Level, State
from lq_game_planner.nodes.diagnostics import Reporter, Reports
from lq_game_planner.nodes.process import has_events_executor

# Runs a node whose solver hangs, or raises, for as long as a file of that name exists.
SABOTEUR = """
import pathlib, runpy, sys, time
from lq_game_planner.solver.closed_form.solver import ClosedFormSolver
folder, solve = pathlib.Path(sys.argv.pop(1)), ClosedFormSolver.solve
def sabotaged(*arguments):
    while (folder / "hang").exists():
        (folder / "hanging").touch()
        time.sleep(0.01)
    if (folder / "raise").exists():
        raise MemoryError("none left")
    return solve(*arguments)
ClosedFormSolver.solve = sabotaged
del sys.argv[1]
runpy.run_module(sys.argv.pop(1), run_name="__main__")
"""
OLD_RCLPY = "import sys; sys.modules['rclpy.experimental.events_executor'] = None"


def stand_by(rig):
    rig.period = rig.time_step = 0.05
    rig.add("drone", Body([-4, 0, 1], ramp=0.05))
    rig.add("adversary", Body([4, 0, 1], ramp=0.05))


def take_off(rig):
    rig.start(is_followed=False)
    rig.run_until(lambda: len(rig.events) > 5)


@pytest.mark.parametrize("prelude", ["", OLD_RCLPY], ids=["events", "wait_set"])
def test_failsafes_outlive_the_solver_and_the_clock(rig, prelude):
    stand_by(rig)
    python = "-c", prelude + SABOTEUR, rig.folder
    planner = rig.spawn("planner", python=python, game="quadrotor_landing")
    hang, hanging, fail = (rig.folder / name for name in ("hang", "hanging", "raise"))

    def hang_in_flight():
        take_off(rig)
        hanging.unlink(missing_ok=True)
        hang.touch()
        rig.wait(hanging.exists, meanwhile=lambda: (rig.advance(), rig.spin(0.1)))

    hang_in_flight()
    assert rig.call(Trigger, "planner/stop").success
    rig.wait(lambda: rig.is_stopped() and rig.says("stop requested"))
    hang.unlink()
    rig.spin(0.2)
    assert rig.is_stopped()

    take_off(rig)
    fail.touch()
    assert rig.finish()["cause"] == "solver failure: MemoryError: none left"
    rig.wait(lambda: "in sabotaged" in rig.log())
    assert "none left" in rig.call(Trigger, "planner/start").message
    fail.unlink()

    take_off(rig)
    frozen_at = time.monotonic()

    def report_without_the_clock():
        stamp = rig.now + time.monotonic() - frozen_at
        for body in rig.bodies.values():
            body.advance(0.02)
            body.report(Time(sec=int(stamp), nanosec=int(stamp % 1 * 1e9)))
        rig.spin(0.02)

    rig.wait(lambda: rig.events[-1]["event"] == "end", meanwhile=report_without_the_clock)
    assert "/clock has stopped" in rig.events[-1]["cause"]
    rig.now += time.monotonic() - frozen_at
    rig.wait(rig.is_stopped)
    rig.run_until(lambda: rig.call(Trigger, "planner/stop") and rig.says("requested"))

    hang_in_flight()
    planner.terminate()
    rig.wait(lambda: rig.is_stopped() and planner.poll() is not None)
    assert planner.returncode == 0


def test_the_planner_s_stop_also_stops_an_interceptor(rig):
    stand_by(rig)
    rig.spawn("adversary", game="quadrotor_landing", policy="intercept")
    rig.spawn("planner", game="quadrotor_landing")
    take_off(rig)
    rig.run_until(lambda: rig.call(Trigger, "adversary/start") and rig.says("playing", "adversary"))
    assert rig.call(Trigger, "planner/stop").success
    rig.wait(lambda: rig.is_stopped() and rig.is_stopped("adversary"))
    rig.wait(lambda: rig.says("the planner has stopped", "adversary"))
    assert rig.call(Trigger, "planner/start").success
    rig.run_until(lambda: not rig.says("stopped", "adversary"))


def test_the_nodes_count_as_connected_only_with_odometry_and_each_other(rig):
    stand_by(rig)
    reports = Reports(rig.node)
    rig.spawn("planner", game="hexner")
    rig.run_until(lambda: reports.latest["drone"].state is State.READY)
    assert not reports.latest["drone"].has_found_peer
    rig.spawn("adversary", game="hexner")
    rig.wait(lambda: all(report.has_found_peer for report in reports.latest.values()))
    assert not reports.are_connected  # The adversary has yet to get odometry.
    rig.run_until(lambda: reports.are_connected)


def test_warnings_are_throttled_but_not_the_one_that_ends_a_game(rig, capfd, monkeypatch):
    reporter = Reporter(rig.node, "drone", dict)
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: 100.0)
        for state, text in (
            (State.PLAYING, "cut"),
            (State.PLAYING, "late"),
            (State.FINISHED, "miss"),
        ):
            reporter.report(Health(Level.WARN, state, text), 0.0)
    logged = [line.split()[-1] for line in capfd.readouterr().err.splitlines() if "[rig]" in line]
    assert logged == ["cut", "miss"]


def test_the_events_executor_is_used_only_where_a_service_may_await():
    assert all(map(has_events_executor, ["7.1.11", "9.1.2", "9.1.10", "10.0.1", "11.0.0rc1"]))
    assert not any(map(has_events_executor, ["3.3.16", "7.1.9", "8.0.0", "9.1.1", "10.0.0", ""]))


def test_a_namespace_is_part_of_the_diagnostic_s_name(rig):
    rig.spawn("planner", "-r", "__ns:=/field/east", game="hexner")
    rig.spawn("adversary", game="hexner")
    names = {"/field/east/planner: flight", "adversary: flight"}
    rig.wait(lambda: {report.name for report in rig.reports} == names)
