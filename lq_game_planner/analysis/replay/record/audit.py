"""Re-solves each recorded cycle, and checks the record against the bag's other topics."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lq_game_planner.analysis.replay.record.odometry import RecordedOdometry
from lq_game_planner.analysis.replay.record.parsing import RecordedGame
from lq_game_planner.analysis.replay.topics import find_topic
from lq_game_planner.bags.contents import Contents, Signal, signal_of
from lq_game_planner.bags.series import RECEIVED, Series
from lq_game_planner.flight import record
from lq_game_planner.game.game import Floats, Game
from lq_game_planner.solver.fast import fast_solver
from lq_game_planner.solver.plan import Plan, Status
from lq_game_planner.strategy.replanner import PUBLIC_SEED
from lq_game_planner.vehicle.frames import PLAYERS, Motion, in_game_frame, padded, plus
from lq_game_planner.vehicle.safety_filter import ROUNDING
from lq_game_planner.vehicle.tracking import TUBE_RADIUS, Setpoint, TrackingFeedback
from lq_game_planner.vehicle.velocity_loop import VelocityLoop

_ROUNDING = 1e-6
# Another processor rounds differently, so its search may end on another tree that is as good.
_SEARCH_TOLERANCE = 1e-3
# With limits, a re-solve stops iterating early, and its search is shorter. Where a plan can only
# just land, its control is then a tenth of the usual max_acceleration from the exact one.
_LIMITED_VALUE, _LIMITED_CONTROL, _LIMITED_SEARCH = 5e-3, 0.25, 3e-2
_RECORDER_LAG = 1.0  # s, between two messages that were sent together

Value = tuple[float, ...]
Mismatch = tuple[int, Value]  # which of the sent values, and what was received in its place

_ANCHORS = 4  # how many sent values, and how many messages for each, may fix the alignment
_MAX_SLIP = 50  # messages lost or slipped in at one place


class Discrepancy(NamedTuple):
    step: int
    kind: str  # plan, belief, command, state or cost
    detail: str


def _differs(recorded: object, expected: object, slack: float = 0.0) -> bool:
    one, other = np.asarray(recorded, dtype=float), np.asarray(expected, dtype=float)
    return one.shape != other.shape or not np.allclose(one, other, _ROUNDING, _ROUNDING + slack)


def audit(
    recorded: RecordedGame, contents: Contents, odometry: list[RecordedOdometry], cost: float
) -> list[Discrepancy]:
    # A user's strategy has no plan to be held to.
    found = [
        *(() if recorded.settings.strategy else _resolve(recorded)),
        *_check_commands(recorded),
    ]
    for player, samples in enumerate(odometry):
        found += _check_states(recorded, player, samples)
    command_topic = "" if recorded.settings.shadow else recorded.topics.get("command", "")
    public = {t: s for t, s in contents.beliefs.items() if not t.endswith(record.READING_TOPIC)}
    for key, signals, named in (
        ("command", contents.commands, command_topic),
        ("belief", public, f"{recorded.namespace}/belief"),
    ):
        if named and (topic := find_topic(signals, named, recorded.namespace)):
            found += _check_published(recorded, key, topic, signals[topic])
    end = recorded.end
    if (
        end
        and end["finished"]
        and len(recorded.steps) == end["step"]
        and end["cost"] is not None
        and _differs(end["cost"], cost)
    ):
        found.append(Discrepancy(end["step"], "cost", f"the planner reported {end['cost']:.6g}"))
    return sorted(found)


def _resolve(recorded: RecordedGame) -> Iterator[Discrepancy]:
    leg = recorded.legs[0]
    game, solver = recorded.game, fast_solver(recorded.game)
    inherited = record.tree_in(recorded.start, game) if recorded.start else None
    next_step, size, is_limited = 0, 1.0, bool(game.limits)
    is_comparable = record.can_solve_again(game, recorded.steps)
    for event in recorded.steps:
        step, state = event["step"], np.array(event.get("solved_from", event["state"]), np.float64)
        if (now := record.leg_at(recorded.legs, step)) is not leg:  # It has a new plan and belief.
            leg, game, solver, inherited = now, now.planned, fast_solver(now.planned), None
            is_limited = bool(game.limits)
        tolerance = _LIMITED_SEARCH if is_limited else _SEARCH_TOLERANCE
        tree = record.tree_in(event, game)
        plan = solver.evaluate(tree, state)
        # A late step flew an earlier plan on, whose value and controls are from that plan's state.
        is_late = event.get("late", False) or not is_comparable
        size = max(size, abs(plan.value))
        if not (is_late or _has_value(plan, event["value"], size)):
            yield Discrepancy(
                step,
                "plan",
                f"its value is {plan.value:.6g}, not the recorded {event['value']:.6g}",
            )
        # The paper's solver, or one out of time, does not claim the optimum.
        is_best = recorded.settings.solver == "fast" and event["status"] != Status.DEADLINE
        if inherited and is_best and is_comparable:
            best = solver.solve(step, state, plan.belief, inherited, math.inf, PUBLIC_SEED).value
            if plan.value - best > tolerance * max(1, abs(best)):
                yield Discrepancy(
                    step, "plan", f"a re-solve finds {best:.6g}, not {plan.value:.6g}"
                )
        if inherited and step == next_step and not recorded.settings.shadow:
            before = inherited.mass.sum(axis=0) / inherited.mass.sum()
            if _differs(plan.belief, before):
                yield Discrepancy(
                    step, "belief", "the plan starts from another belief than the last"
                )
        for branch in plan.branches[event["branch"] :][:1]:
            if _differs(event["belief"], branch.belief):
                yield Discrepancy(step, "belief", "it is not the posterior of the branch taken")
            if is_late:
                continue
            if _breaks_limits(game, state, np.array(event["control"])):
                yield Discrepancy(step, "command", "the acceleration breaks the game's limits")
            elif _differs(event["control"], branch.drone_control, is_limited * _LIMITED_CONTROL):
                yield Discrepancy(step, "command", "the acceleration is not the plan's")
        inherited, next_step = plan.tree.below(event["branch"]), step + 1


def _has_value(plan: Plan, value: float, size: float) -> bool:
    """``size`` is the largest so far, since a value's error does not shrink as it passes zero."""
    if not _differs(value, plan.value, bool(plan.game.limits) * _LIMITED_VALUE * size):
        return True
    # The cost of a miss is steep, so millimetres of it show in the value.
    return bool(plan.violations) and not _differs(value, plan.value, _LIMITED_SEARCH * size)


def _breaks_limits(game: Game, state: Floats, control: Floats) -> bool:
    limits, velocity = game.limits, state.reshape(4, -1)[1]
    braked = math.hypot(*velocity) - limits.max_acceleration[0] * game.time_step
    over_speed = math.hypot(*velocity + game.time_step * control) - max(limits.max_speed[0], braked)
    return max(over_speed, math.hypot(*control) - limits.max_acceleration[0]) > 1e-3


def _check_commands(recorded: RecordedGame) -> Iterator[Discrepancy]:
    settings, axes = recorded.settings, recorded.game.require_homing().axes
    unnamed_cut = ROUNDING * (settings.max_speed + settings.max_acceleration)
    for event in recorded.steps:
        wanted = _wanted_command(recorded, event)[:axes]
        if "solved_from" in event and not _is_in_tube(event, axes):
            yield Discrepancy(event["step"], "state", "the plan starts too far from the drone")
        speed = math.hypot(*event["command"])
        if settings.max_speed and speed > settings.max_speed + _ROUNDING:
            yield Discrepancy(event["step"], "command", f"{speed:.3g} m/s is over max_speed")
        elif _differs(speed, math.hypot(*event["world_command"])) or (
            not event["limited_by"] and _differs(event["world_command"][:axes], wanted, unnamed_cut)
        ):
            yield Discrepancy(
                event["step"], "command", "the velocity does not give the acceleration"
            )


def _is_in_tube(event: record.Event, axes: int) -> bool:
    """With room for odometry that came during the solve."""
    return math.dist(event["solved_from"][:axes], event["state"][:axes]) < 1.5 * TUBE_RADIUS


def _wanted_command(recorded: RecordedGame, event: record.Event) -> Value:
    """By the tracker of the release that wrote the record."""
    settings, game, control = recorded.settings, recorded.game, padded(event["control"])
    loop = VelocityLoop.of(settings, game.time_step)
    position, velocity, _, _ = map(
        padded, np.split(np.array(event.get("solved_from", event["state"])), 4)
    )
    if "solved_from" not in event:
        return loop.command_for(control, velocity)
    own = Motion(padded(event["estimate"][:3]), padded(event["estimate"][3:]))
    reference = Setpoint(position, velocity, control)
    wanted = TrackingFeedback(settings, game.time_step).acceleration(reference, own)
    is_cancelled = settings.push_compensation != "autopilot"
    return loop.command_for(plus(wanted, -is_cancelled, event["push"]), own.velocity)


def _check_states(
    recorded: RecordedGame, player: int, recording: RecordedOdometry
) -> Iterator[Discrepancy]:
    odometry = recording.odometry
    name, axes = PLAYERS[player], recorded.game.require_homing().axes
    frame = recorded.settings.odometry_frame(name)
    # The planner adds what it has commanded since the sample, which is at most about this.
    controls = max(math.hypot(*event["control"]) for event in recorded.steps)
    acceleration = 2 * max(controls, recorded.settings.max_acceleration) * (name == "drone")
    for event in recorded.steps:
        age, state = event["ages"][player], np.reshape(event["state"], (2, 2, axes))[player]
        slack = acceleration * abs(age) * (abs(age) > _ROUNDING)
        # A velocity from a filter, or from another topic, is not in this topic's samples.
        has_twist = not odometry.is_pose and not event.get("estimated", (False, False))[player]
        motions = [
            in_game_frame(odometry.reading(index), *frame) for index in recording.used_by(event)
        ]
        if motions and all(
            (has_twist and _differs(state[1], motion.velocity[:axes], slack))
            or _differs(
                state[0] - age * state[1] - motion.position[:axes],
                np.zeros(axes),
                slack * abs(age) + 1e-4,
            )
            for motion in motions
        ):
            yield Discrepancy(event["step"], "state", f"it is not what the {name}'s odometry says")


def _check_published(
    recorded: RecordedGame, key: str, topic: str, series: Series
) -> Iterator[Discrepancy]:
    lag = _RECORDER_LAG + 2 * recorded.game.time_step
    sent = [(event["received"], tuple(event[key])) for event in recorded.steps]
    signal = signal_of(series.between(RECEIVED, sent[0][0] - lag, sent[-1][0] + lag))
    for index, found in mismatches(sent, signal, lag, may_repeat=key == "command"):
        shown = ", ".join(f"{number:.4g}" for number in found)
        yield Discrepancy(recorded.steps[index]["step"], key, f"{topic} has ({shown}) instead")


def mismatches(sent: Signal, received: Signal, lag: float, *, may_repeat: bool) -> list[Mismatch]:
    """Aligns what was sent with what was recorded, at most ``lag`` later, and lists the misfits.

    Values repeat, and a busy recorder stamps late, so neither value nor time alone can pair them.
    """
    received = [entry for entry in received if sent[0][0] - lag <= entry[0] <= sent[-1][0] + lag]
    offsets = []
    for index, (time, value) in enumerate(sent[:_ANCHORS]):
        places = [place for place, entry in enumerate(received) if entry[1] == value]
        places.sort(key=lambda place: abs(received[place][0] - time))
        offsets += [place - index for place in places[:_ANCHORS]]
    values = [value for _, value in sent], [value for _, value in received]
    walks = [_walk(*values, offset, may_repeat) for offset in dict.fromkeys(offsets or [0])]
    return min(walks, key=lambda walk: len(walk[0]) + walk[1] / 2)[0]


def _walk(
    sent: list[Value], received: list[Value], place: int, may_repeat: bool
) -> tuple[list[Mismatch], int]:
    """The mismatches from ``place`` on, and how many values fall outside the recording."""
    found, outside = [], 0
    for index, value in enumerate(sent):
        if may_repeat and index and sent[index - 1] != value:
            while 0 <= place < len(received) and received[place] == sent[index - 1]:
                place += 1
        if not 0 <= place < len(received):
            outside += 1
        elif received[place] != value:
            found.append((index, received[place]))
            is_replaced = received[place + 1 : place + 3] == sent[index + 1 : index + 3]
            if not is_replaced and value in received[place : place + _MAX_SLIP]:
                place = received.index(value, place)
            elif not is_replaced and received[place] in sent[index + 1 : index + _MAX_SLIP]:
                place -= 1
        place += 1
    return found, outside
