"""The semidefinite program for the best affine adversary. Nothing here has to be trusted."""

import logging
from types import ModuleType

import numpy as np
from scipy import sparse
from scipy.linalg import block_diag

from lq_game_planner.certificate.quadratic import Innovation, QuadraticCosts
from lq_game_planner.game.game import Floats

_CONVEXITY = 1e-7  # the share of the drone's curvature that the adversary must leave
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 50


def best_change(clarabel: ModuleType, costs: QuadraticCosts, gains: Floats) -> Floats:
    """What to add to ``gains``, or zeros if the solver fails."""
    change = np.zeros_like(gains)
    try:
        change[costs.is_seen] = _solve(clarabel, costs, gains)
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        logging.getLogger("lq_game_planner").warning(
            "the cone solver failed, so the lower bound is loose: %s", error
        )
    return change


def _solve(clarabel: ModuleType, costs: QuadraticCosts, gains: Floats) -> Floats:
    """The unknowns are the gains' changes, then a price Π for each innovation and type."""
    rows, columns = np.nonzero(costs.is_seen)
    # Measured so, the program is the same in any units.
    curvature = np.abs(np.einsum("i,ijj->j", costs.prior, costs.forms))
    unit = np.sqrt(curvature[columns] / curvature[gains.shape[1] + rows])
    constants, by_gain, by_price, worth, cones = [], [], [], [], []
    for innovation in costs.innovations:
        if not len(innovation.adversary):
            continue
        own, entries = len(innovation.own), np.r_[innovation.own, innovation.drone]
        pieces = [_inequality(form, gains, innovation) for form in costs.forms]
        stake = costs.prior @ [piece[3] for piece in pieces] + 1e-30
        is_own = np.isin(columns, innovation.own)
        unit[is_own] = np.sqrt(stake / curvature[gains.shape[1] + rows[is_own]])
        side = len(entries) + len(innovation.adversary)
        shrink = np.where(np.arange(side) < own, stake**-0.5, 1)
        i, j = np.tril_indices(side)
        packing = np.where(i == j, 1, np.sqrt(2))
        for chance, (constant, left, right, _) in zip(costs.prior, pieces, strict=True):
            a, b = np.zeros((len(gains), side)), np.zeros((gains.shape[1], side))
            a[innovation.adversary], b[entries] = left * shrink, right * shrink
            a, b = a[rows].T, b[columns].T
            by_gain.append(sparse.csc_matrix(-packing[:, None] * (a[i] * b[j] + a[j] * b[i])))
            constants.append(packing * (constant * np.outer(shrink, shrink))[i, j])
            by_price.append(sparse.eye(len(i), (i < own).sum()))
            worth.append(chance * stake * (i == j)[i < own])
            cones.append(clarabel.PSDTriangleConeT(side))
    A = sparse.hstack([sparse.vstack(by_gain) @ sparse.diags(unit), sparse.block_diag(by_price)])
    # Clarabel's ordering gives up on a row with over 15 √size entries, and then factors all the
    # cones as one dense matrix. Rows of 0 = 0 raise the size until none is given up on.
    padding = (len(constants[0]) + len(rows)) ** 2 // 200 + 1
    A = sparse.vstack([A, sparse.csc_matrix((padding, A.shape[1]))])
    constants.append(np.zeros(padding))
    cones.append(clarabel.ZeroConeT(padding))
    objective = -np.concatenate([np.zeros(len(rows)), *worth])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter = False, _MAX_ITERATIONS
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = _TOLERANCE
    settings.max_threads = 1
    settings.chordal_decomposition_enable = False  # These matrices are dense.
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((len(objective),) * 2),
        objective / -objective.sum(),
        A.tocsc(),
        np.concatenate(constants),
        cones,
        settings,
    ).solve()
    return np.asarray(unit * np.array(solution.x)[: len(rows)])


def _inequality(
    form: Floats, gains: Floats, innovation: Innovation
) -> tuple[Floats, Floats, Floats, float]:
    """One type pays at least ½ tr Π for one innovation, if with the change Δ to the gains

        [ H + GᵀΔ + ΔᵀG − Π   (FΔ)ᵀ ]
        [ FΔ                    I   ]  ⪰ 0.

    H is its form at Δ = 0, G the slope in v, and −FᵀF the curvature in v. The matrix is returned
    as C, a and b in C + aᵀΔb + bᵀΔᵀa − Π, with the size of what the adversary could win.
    """
    own, entries = len(innovation.own), np.r_[innovation.own, innovation.drone]
    v = gains.shape[1] + innovation.adversary
    z = np.vstack([np.eye(gains.shape[1]), gains])[:, entries]
    H = z.T @ form @ z

    # Measuring u from its best, in units of its curvature, keeps the program well conditioned.
    curvatures, directions = _eigen(H[own:, own:])
    basis = np.eye(len(entries))
    basis[own:, own:] = directions / np.sqrt(np.abs(curvatures))
    basis[own:, :own] = -(directions / curvatures) @ directions.T @ H[own:, :own]
    H = np.diag(np.r_[np.zeros(own), np.sign(curvatures) - _CONVEXITY])
    G = form[v] @ z @ basis

    # Where the cost is convex in v, a concave one that touches it from below stands in.
    curvatures, directions = _eigen(-form[v][:, v])
    root = np.sqrt(np.abs(curvatures))
    F = (directions * root * np.where(curvatures > 0, 1, 1e-2)).T
    stake = float((((directions / root).T @ G[:, :own]) ** 2).sum())
    return (
        block_diag(H, np.eye(len(v))),
        np.hstack([G, F.T]),
        np.pad(basis, ((0, 0), (0, len(v)))),
        stake,
    )


def _eigen(matrix: Floats) -> tuple[Floats, Floats]:
    """With no eigenvalue too near zero to divide by."""
    values, vectors = np.linalg.eigh(matrix)
    least = 1e-12 * np.abs(values).max(initial=0)
    return np.where(np.abs(values) < least, least, values), vectors
