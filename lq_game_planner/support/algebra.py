"""Vectors and matrices of three, as tuples, which the compiler keeps in registers.

A game of fewer axes is padded, so that one compiled kernel serves them all.
"""

import math

from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]  # rows

ZERO: Vector = (0.0, 0.0, 0.0)


@inlined
def load(row: Floats, at: int = 0) -> Vector:
    return row[at], row[at + 1], row[at + 2]


@inlined
def store(row: Floats, at: int, a: Vector) -> None:
    row[at], row[at + 1], row[at + 2] = a


@inlined
def load_matrix(row: Floats, at: int = 0) -> Matrix:
    return load(row, at), load(row, at + 3), load(row, at + 6)


@inlined
def store_matrix(row: Floats, at: int, A: Matrix) -> None:
    store(row, at, A[0])
    store(row, at + 3, A[1])
    store(row, at + 6, A[2])


@inlined
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inlined
def times(s: float, a: Vector) -> Vector:
    return s * a[0], s * a[1], s * a[2]


@inlined
def each(a: Vector, b: Vector) -> Vector:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


@inlined
def plus(a: Vector, s: float, b: Vector) -> Vector:
    """a + s b"""
    return a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]


@inlined
def capped(a: Vector, most: float) -> Vector:
    square = dot(a, a)
    return a if square <= most * most else times(most / math.sqrt(square), a)


@inlined
def diagonal(a: Vector) -> Matrix:
    return (a[0], 0.0, 0.0), (0.0, a[1], 0.0), (0.0, 0.0, a[2])


@inlined
def outer(a: Vector) -> Matrix:
    return times(a[0], a), times(a[1], a), times(a[2], a)


@inlined
def add(A: Matrix, s: float, B: Matrix) -> Matrix:
    """A + s B"""
    return plus(A[0], s, B[0]), plus(A[1], s, B[1]), plus(A[2], s, B[2])


@inlined
def scaled(s: float, A: Matrix) -> Matrix:
    return times(s, A[0]), times(s, A[1]), times(s, A[2])


@inlined
def transposed(A: Matrix) -> Matrix:
    return (A[0][0], A[1][0], A[2][0]), (A[0][1], A[1][1], A[2][1]), (A[0][2], A[1][2], A[2][2])


@inlined
def symmetric(A: Matrix) -> Matrix:
    """From the upper triangle, so that the lower one is never computed."""
    return A[0], (A[0][1], A[1][1], A[1][2]), (A[0][2], A[1][2], A[2][2])


@inlined
def apply(A: Matrix, a: Vector) -> Vector:
    return dot(A[0], a), dot(A[1], a), dot(A[2], a)


@inlined
def blend(a: Vector, A: Matrix) -> Vector:
    """aᵀ A"""
    return plus(plus(times(a[0], A[0]), a[1], A[1]), a[2], A[2])


@inlined
def product(A: Matrix, B: Matrix) -> Matrix:
    return blend(A[0], B), blend(A[1], B), blend(A[2], B)


@inlined
def factored(H: Matrix) -> tuple[Vector, Vector]:
    """H = L D Lᵀ: the entries 10, 20 and 21 of L, and the inverse of D."""
    d0 = 1 / H[0][0]
    l10, l20 = H[0][1] * d0, H[0][2] * d0
    d1 = 1 / (H[1][1] - l10 * H[0][1])
    rest = H[1][2] - l10 * H[0][2]
    l21 = rest * d1
    return (l10, l20, l21), (d0, d1, 1 / (H[2][2] - l20 * H[0][2] - l21 * rest))


@inlined
def solved(factors: tuple[Vector, Vector], b: Vector) -> Vector:
    """H⁻¹ b"""
    (l10, l20, l21), (d0, d1, d2) = factors
    y1 = b[1] - l10 * b[0]
    x2 = (b[2] - l20 * b[0] - l21 * y1) * d2
    x1 = y1 * d1 - l21 * x2
    return b[0] * d0 - l10 * x1 - l20 * x2, x1, x2
