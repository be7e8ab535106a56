"""An independent evaluation of a game with limits: each player's problem, given to Clarabel."""

from itertools import combinations

import clarabel
import numpy as np
from scipy import sparse


def nodes_of(paths, lag=0):
    """Each node's parent and probability, and each path's last node."""
    index, parents, weights, ends = {}, [], [], []
    for branches, mass in paths:
        node = -1
        for step in range(len(branches)):
            key = node, branches[step - lag] if step >= lag else 0
            if key not in index:
                index[key] = len(parents)
                parents.append(node)
                weights.append(0.0)
            node = index[key]
            weights[node] += sum(mass)
        ends.append(node)
    return np.array(parents), np.array(weights), ends


def program(game, paths, player, state=None, landing=None):
    """Clarabel's arguments, over every node's u, then p, then v; and the cost's constant.

    ``landing`` is a distance and a speed for this player, in place of the game's.
    """
    homing, limits, tau = game.homing, game.limits, game.time_step
    axes = homing.axes
    position, velocity = np.reshape(game.state if state is None else state, (2, 2, axes))[player]
    parents, weights, ends = nodes_of(paths, homing.reaction_steps * player)
    count, is_root = len(parents), parents < 0
    curvature, pull = np.zeros((2, 3, count, axes))
    curvature[0], constant = 2 * tau * weights[:, None] * homing.effort[player], 0.0
    own = homing.adversary_velocity_weight if player else None
    for node, (_, mass) in zip(ends, paths, strict=True):
        curvature[1, node] += 2 * np.dot(mass, homing.position_weight)
        curvature[2, node] += 2 * (
            np.dot(mass, homing.velocity_weight) if own is None else sum(mass) * own
        )
        pull[1, node] -= 2 * np.dot(mass, homing.position_weight * homing.targets)
        constant += np.dot(mass, homing.position_weight * homing.targets**2).sum()

    children = np.flatnonzero(~is_root)
    links = sparse.coo_matrix((np.ones(len(children)), (children, parents[children])), (count,) * 2)
    before, one = sparse.kron(links, sparse.eye(axes)), sparse.eye(count * axes)
    rows = [
        sparse.bmat(
            [[-(tau**2) / 2 * one, one - before, -tau * before], [-tau * one, None, one - before]]
        )
    ]
    sides = [np.outer(is_root, position + tau * velocity), np.outer(is_root, velocity)]
    cones = [clarabel.ZeroConeT(2 * count * axes)]

    def part(which):
        return sparse.kron(np.eye(3)[[which]], one)

    if player == 0 and limits.bounds is not None:
        # A step lies in the triangle of its ends and the point where their tangents meet.
        is_inner = np.isin(np.arange(count), parents).astype(float)
        ahead = part(1) + tau / 2 * sparse.kron(sparse.diags(is_inner), sparse.eye(axes)) @ part(2)
        rows += [-part(1), -ahead, part(1), ahead]
        sides += [np.tile(-limits.bounds[0], 2 * count), np.tile(limits.bounds[1], 2 * count)]
        cones.append(clarabel.NonnegativeConeT(4 * count * axes))
    for sign, most in ((1, limits.max_climb), (-1, limits.max_sink)):
        if player == 0 and most < np.inf:
            rows.append(sign * sparse.kron(sparse.eye(count), [[0, 0, 1]]) @ part(2))
            sides.append(np.full(count, most))
            cones.append(clarabel.NonnegativeConeT(count))
    under = sparse.kron(sparse.eye(count), np.eye(axes + 1)[:, 1:])
    for which, radius in ((0, limits.max_acceleration[player]), (2, limits.max_speed[player])):
        if radius < np.inf:
            rows.append(under @ part(which))
            sides.append(np.tile(radius * np.eye(axes + 1)[0], count))
            cones += [clarabel.SecondOrderConeT(axes + 1)] * count
    landing = landing or (None if player else limits.landing)
    for node, (_, mass) in zip(ends, paths, strict=True) if landing else ():
        balls = [(1, pad, landing[0]) for pad in homing.targets[np.array(mass) > 0]]
        for which, centre, radius in [*balls, (2, np.zeros(axes), landing[1])]:
            pick = sparse.eye(1, 3 * count, which * count + node)
            rows.append(sparse.kron(pick, np.eye(axes + 1)[:, 1:]))
            sides.append(np.r_[radius, centre])
            cones.append(clarabel.SecondOrderConeT(axes + 1))
    matrices = sparse.diags(curvature.ravel(), format="csc"), sparse.vstack(rows, format="csc")
    side = np.concatenate([np.ravel(entry) for entry in sides])
    return (matrices[0], pull.ravel(), matrices[1], side, cones), constant


def solution_of(arguments):
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return clarabel.DefaultSolver(*arguments, settings).solve()


def capture_chance(game, paths):
    """By trying every set of paths and types."""
    claims = [
        (branches, np.diag(mass)[kind]) for branches, mass in paths for kind in np.flatnonzero(mass)
    ]
    sets = [some for size in range(len(claims)) for some in combinations(claims, size + 1)]
    for chance, some in sorted(
        ((sum(m.sum() for _, m in some), some) for some in sets), key=lambda e: -e[0]
    ):
        arguments, _ = program(game, some, 1, landing=(game.homing.capture_radius, 1e3))
        if "Solved" in str(solution_of(arguments).status):
            return chance
    return 0.0


def run(arguments):
    solution = solution_of(arguments)
    assert "Solved" in str(solution.status), solution.status
    return solution.obj_val


def least_cost(game, paths, player, state=None):
    """Obstacles are left out, since they are not convex."""
    arguments, constant = program(game, paths, player, state)
    return run(arguments) + constant
