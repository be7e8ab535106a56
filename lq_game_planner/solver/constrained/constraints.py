"""Turns a player's limits, cells and pads into half-spaces and balls, and keeps their forces.

A row keeps only the sum of the forces on each point. That is enough for a warm start after the
cells have been cut anew, and for the gradients of the value.
"""

import numpy as np

from lq_game_planner.geometry.cells import OFFSET
from lq_game_planner.solver.constrained.problem import (
    ACCELERATION_PRICE,
    BALL,
    CELL_PRICE,
    CONTROL,
    HALF_SPACE,
    ON_CLIMB,
    ON_CONTROL,
    ON_HULL,
    ON_PAD,
    ON_SPEED,
    ON_STOP,
    ON_TIME,
    PAD_PRICE,
    POSITION,
    SPEED_PRICE,
    STOP_PRICE,
    UNLIMITED,
    VELOCITY,
    Ball,
    HalfSpace,
    Node,
    PlayerRecord,
    TreeProblem,
)
from lq_game_planner.support.algebra import ZERO, Vector, dot, load, norm, plus, store, times
from lq_game_planner.support.arrays import Floats, Integers
from lq_game_planner.support.compiled import allocating, inlined, kernel

_TOUCHING = 0.02  # of a constraint's size; one with more slack takes no part of a kept force
_SPARED = 2e-4  # m of full thrust, so that a choice is left
_LEAST_ROOM = 1 / 8  # of a first step's overshoot, that its start is taken to have


@inlined
def accumulate(row: Floats, at: int, scale: float, a: Vector) -> None:
    store(row, at, plus(load(row, at), scale, a))


@inlined
def offset_of(ball: Ball, nodes: Node) -> Vector:
    return plus(load(nodes[ball.node].row, ball.at), -1.0, load(ball.centre))


@inlined
def along(side: HalfSpace, row: Floats) -> float:
    normal = load(side.normal)
    on_position = side.on_position * dot(normal, load(row, POSITION))
    return float(on_position + side.on_velocity * dot(normal, load(row, VELOCITY)))


@kernel
def _set_ball(
    ball: Ball, nodes: Node, node: int, columns: tuple[int, int], centre: Vector, size: float
) -> None:
    ball.node, (ball.at, ball.column), ball.weight, ball.size = (
        node,
        columns,
        nodes[node].weight,
        size,
    )
    store(ball.centre, 0, centre)
    row, offset = nodes[node].row, offset_of(ball, nodes)
    force = load(row, ball.column)
    if ball.column == ON_PAD:  # A leaf may lie on several pads.
        share = max(dot(force, offset), 0.0) / (dot(offset, offset) + 1e-300)
        force = times(share * (norm(offset) > (1 - _TOUCHING) * size), offset)
        accumulate(row, ON_PAD, -1.0, force)
    ball.dual[0] = norm(force)
    store(ball.dual, 1, times(-min(1.0, ball.price / (ball.dual[0] + 1e-300)), force))
    ball.dual[0] = min(ball.dual[0], ball.price)


@allocating
def balls_of(
    player: PlayerRecord, nodes: Node, lasts: Integers, mass: Floats, pads: Floats
) -> Ball:
    """Each leaf lands on the pad of every type that it holds."""
    balls, count = np.empty(2 * len(nodes) + len(lasts) * (1 + len(pads)), BALL), 0
    limits = (
        ((CONTROL, ON_CONTROL), player.max_acceleration, ACCELERATION_PRICE),
        ((VELOCITY, ON_SPEED), player.max_speed, SPEED_PRICE),
    )
    for node in range(len(nodes)):
        for columns, size, kind in limits:
            if size < UNLIMITED:
                balls[count].price, count = player.prices[kind], count + 1
                _set_ball(balls[count - 1], nodes, node, columns, ZERO, size)
    for leaf in range(len(lasts) if len(pads) else 0):
        for kind in range(-1, len(pads) if lasts[leaf] >= 0 else -1):
            if kind < 0 or mass[leaf, kind] > 0:
                balls[count].price = player.prices[STOP_PRICE if kind < 0 else PAD_PRICE]
                columns = (VELOCITY, ON_STOP) if kind < 0 else (POSITION, ON_PAD)
                centre = ZERO if kind < 0 else load(pads[kind])
                size = player.landing_speed if kind < 0 else player.landing_distance
                _set_ball(balls[count], nodes, lasts[leaf], columns, centre, size)
                count += 1
    return balls[:count]


@kernel
def _set_side(
    side: HalfSpace, nodes: Node, places: tuple[int, int, int], normal: Vector, offset: float
) -> None:
    side.node, side.owner, side.column = places
    side.offset, side.weight, row = offset, nodes[side.owner].weight, nodes[side.owner].row
    store(side.normal, 0, normal)
    is_touching = along(side, nodes[side.node].row) - offset < _TOUCHING * side.size
    side.dual = min(max(-dot(load(row, side.column), normal), 0.0), side.price) * is_touching
    accumulate(row, side.column, side.dual, normal)


@kernel
def _unreachable(
    player: PlayerRecord, node: Node, lead: float, normal: Vector, offset: float
) -> float:
    """By how much even full thrust leaves p + lead v short of the plane.

    Left to its price, such a breach would take three times the iterations.
    """
    time = node.depth * player.time_step
    coasted = plus(load(player.start), time + lead, load(player.start, 3))
    thrust = player.max_acceleration * time * (time / 2 + lead)
    return float(max(offset - dot(normal, coasted) - thrust + min(_SPARED, thrust / 10), 0.0))


@allocating
def half_spaces_of(
    player: PlayerRecord, nodes: Node, planes: Floats, firsts: Integers, origin: Floats
) -> HalfSpace:
    """Each plane of a step's cell binds the three points whose triangle holds the step."""
    climbs = (player.max_climb < UNLIMITED) + (player.max_sink < UNLIMITED)
    sides, count = np.empty(3 * len(planes) + climbs * len(nodes), HALF_SPACE), 0
    lead, p, v = player.time_step / 2, load(player.start), load(player.start, 3)
    for node in range(len(nodes)):
        parent = nodes[node].parent
        for plane in range(firsts[node], firsts[node + 1]) if len(planes) else range(0):
            normal = load(planes[plane])
            offset = planes[plane, OFFSET] - dot(normal, load(origin))
            overshoot = offset - dot(normal, plus(p, lead, v)) if parent < 0 else 0.0
            needed = offset
            if overshoot > 0 and dot(normal, p) >= offset:
                # The middle point is given, so the curve stays inside only if it ends so far in.
                needed += overshoot**2 / max(dot(normal, p) - offset, _LEAST_ROOM * overshoot)
            for point in range(2 * (parent < 0), 3):
                side, count = sides[count], count + 1
                side.on_position, side.on_velocity = 1.0, lead * (point == 1)
                side.price, side.size = player.prices[CELL_PRICE], player.length
                places = node if point == 2 else parent, node, ON_HULL + 3 * point
                asked = needed - _unreachable(
                    player, nodes[places[0]], side.on_velocity, normal, needed
                )
                side.waived = offset - asked
                _set_side(side, nodes, places, normal, asked)
        for sign, most in ((-1.0, player.max_climb), (1.0, player.max_sink)):
            if most < UNLIMITED:
                side, count = sides[count], count + 1
                side.on_position, side.on_velocity, side.size, side.waived = 0.0, 1.0, most, 0.0
                side.price = min(player.prices[SPEED_PRICE], player.prices[CELL_PRICE] * lead / 8)
                _set_side(side, nodes, (node, node, ON_CLIMB), (0.0, 0.0, sign), -most)
    return sides[:count]


@kernel
def keep_forces(problem: TreeProblem) -> tuple[float, float, float]:
    """In the rows. Returns how far the worst point is outside its cell, the excess over the limits
    as a sum of shares, and the largest force of a cell.
    """
    nodes, outside, excess, pressure = problem.nodes, 0.0, 0.0, 0.0
    for node in nodes:
        for column in range(ON_CONTROL, ON_TIME):
            node.row[column] = 0.0
    for side in problem.half_spaces:
        accumulate(nodes[side.owner].row, side.column, -side.dual, load(side.normal))
        beyond = max(side.offset + side.waived - along(side, nodes[side.node].row), 0.0)
        if side.on_position:
            outside, pressure = max(outside, beyond), max(pressure, side.dual)
        else:
            excess += beyond / side.size
    for ball in problem.balls:
        accumulate(nodes[ball.node].row, ball.column, -1.0, load(ball.dual, 1))
        if ball.column <= ON_SPEED:
            excess += max(norm(offset_of(ball, nodes)) / ball.size - 1, 0.0)
    return outside, excess, pressure
