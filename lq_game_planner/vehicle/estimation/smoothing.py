"""Smoothing in hindsight: of velocities at the game's steps, and of positions at any times."""

from typing import TYPE_CHECKING

import numpy as np

from lq_game_planner.support.arrays import Floats
from lq_game_planner.vehicle.estimation.noise import noise_of

if TYPE_CHECKING:
    from scipy import sparse
    from scipy.interpolate import BSpline

_PENALTIES = 10.0 ** np.arange(-6, 8.1, 0.5)
_REWEIGHTINGS = 4
_BANDS = 4


def smoothed(signal: Floats) -> tuple[Floats, float]:
    """The Gaussian smoothing, if any, with the least error by Mallows' criterion, and its gain.

    Squaring a noisy difference would count sensor noise as effort, often many times the real one.
    """
    best = signal, 1.0
    if not (noise := noise_of(signal)):
        return best
    # Twice Mallows' weight, because it is the derivative that must be smooth.
    least = penalty = 4 * noise**2
    for width in (1, 2, 3, 4, 6, 8, 12):
        window = np.exp(-0.5 * (np.arange(-3 * width, 3 * width + 1) / width) ** 2)
        window /= window.sum()
        extended = np.pad(signal, 3 * width, mode="reflect", reflect_type="odd")
        smooth = np.convolve(extended, window, mode="valid")
        if (error := np.mean((smooth - signal) ** 2) + penalty * window.max()) < least:
            # Smoothing away mere rounding would make an exact cost pass for an estimate.
            best, least = (smooth, float(window @ window) if noise > 1e-9 else 1.0), error
    return best


def smooth_path(
    times: Floats, positions: Floats, start: float, end: float, pieces: int, corner: int = 0
) -> "BSpline":
    """A path through positions. Needs three samples or more, all from ``start`` to ``end``.

    The path p is a quadratic spline, so its acceleration is constant between knots, as in the game.
    With d_k the change of acceleration at knot k, it minimises

        Σ_i |p(t_i) − y_i|² + λ Σ_k w_k |d_k|².

    λ has the greatest marginal likelihood. The weights w_k ≈ 1 / |d_k| let a few changes be sharp.
    After ``corner`` pieces, the acceleration is free to change.
    """
    # Only a replay needs these, and a node should start quickly.
    from scipy import sparse
    from scipy.interpolate import BSpline
    from scipy.linalg import cho_solve_banded, cholesky_banded

    knots = start + (end - start) / pieces * np.arange(-2, pieces + 3)
    basis = BSpline.design_matrix(np.clip(times, knots[2], knots[-3]), knots, 2)
    centre = positions.mean(axis=0)
    values, count = positions - centre, pieces + 2
    gram, moments = _banded(basis.T @ basis), basis.T @ values
    if pieces == 1:
        return BSpline(knots, np.linalg.lstsq(basis.toarray(), positions, rcond=None)[0], 2)
    change = sparse.diags([-1.0, 3.0, -3.0, 1.0], range(4), shape=(count - 3, count))
    stiffness = np.where(np.arange(1, pieces) == corner, 1e-6, 1.0)
    weights = stiffness
    for _ in range(_REWEIGHTINGS):
        roughness, fits = _banded(change.T @ sparse.diags(weights) @ change), []
        for penalty in _PENALTIES:
            system = gram + penalty * roughness
            system[-1] += 1e-14 * system[-1].max()  # A long gap leaves it singular to rounding.
            factor = cholesky_banded(system)
            points = cho_solve_banded((factor, False), moments)
            sizes = (np.diff(points, 3, axis=0) ** 2).sum(axis=1)
            misfit = ((basis @ points - values) ** 2).sum() + penalty * weights @ sizes
            deviance = (len(times) - 3) * np.log(misfit + 1e-30) + 2 * np.log(factor[-1]).sum()
            fits.append((deviance - (count - 3) * np.log(penalty), points, sizes))
        _, points, sizes = min(fits, key=lambda fit: fit[0])
        weights = stiffness / (np.sqrt(sizes / (np.mean(stiffness * sizes) + 1e-30)) + 0.1)
        weights = np.maximum(weights, 1e-6)
    return BSpline(knots, points + centre, 2)


def _banded(matrix: "sparse.spmatrix") -> Floats:
    bands = np.zeros((_BANDS, matrix.shape[0]))
    for offset in range(_BANDS):
        bands[-1 - offset, offset:] = matrix.diagonal(offset)
    return bands
