"""Vectors of three, as tuples, which the compiler keeps in registers.

A game of fewer axes is padded, so that one compiled kernel serves them all. The entries may
be ``Lanes``, which makes a tuple four vectors at once, or the rows of a matrix.
"""

import math

from lq_game_planner.support.arrays import Floats
from lq_game_planner.support.compiled import inlined

Vector = tuple[float, float, float]

ZERO: Vector = (0.0, 0.0, 0.0)


@inlined
def load(row: Floats, at: int = 0) -> Vector:
    return row[at], row[at + 1], row[at + 2]


@inlined
def store(row: Floats, at: int, a: Vector) -> None:
    row[at], row[at + 1], row[at + 2] = a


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
