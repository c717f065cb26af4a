"""Rational arithmetic on the given doubles, for the verdicts that rounding must not decide."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from sympatry._checks import Floats

Vector = tuple[Fraction, ...]
Ratios = list[list[Fraction | None]]


def rational(matrix: Floats) -> list[Vector]:
    """The rows of `matrix`, exactly."""
    return [tuple(map(Fraction, row)) for row in matrix.tolist()]


def rounded(value: Fraction | None) -> float:
    """The nearest double, or infinity for None and for what is too large to hold."""
    if value is None:
        return math.inf
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def dot(a: Vector, b: Vector) -> Fraction:
    """The scalar product."""
    return sum((x * y for x, y in zip(a, b, strict=True)), Fraction(0))


def cross(a: Vector, b: Vector) -> Vector:
    """The vector product, in three dimensions."""
    return tuple(a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1)))


def solve(A: Floats, r: Floats) -> tuple[int, list[Fraction]]:
    """The sign of det A and, unless that is 0, the solution of A x = r (Bareiss's elimination)."""
    n = len(A)
    rows = []
    for row, rate in zip(rational(A), map(Fraction, r.tolist()), strict=True):
        # Denominators are powers of two, so the largest is a multiple of the others.
        scale = max(value.denominator for value in (*row, rate))
        rows.append([int(value * scale) for value in (*row, rate)])
    sign, previous = 1, 1
    for k in range(n):
        found = next((i for i in range(k, n) if rows[i][k]), None)
        if found is None:
            return 0, []
        if found != k:
            rows[k], rows[found], sign = rows[found], rows[k], -sign
        top = rows[k]
        for below in rows[k + 1 :]:
            below[k + 1 :] = [
                (below[j] * top[k] - below[k] * top[j]) // previous for j in range(k + 1, n + 1)
            ]
        previous = top[k]
    scaled = [0] * n
    for k in reversed(range(n)):
        known = sum(rows[k][j] * scaled[j] for j in range(k + 1, n))
        scaled[k] = (rows[k][n] * previous - known) // rows[k][k]
    return sign if previous > 0 else -sign, [Fraction(value, previous) for value in scaled]


def tightest_ratios(
    n: int, conditions: Iterable[tuple[int, Fraction, int, Fraction]], *, strict: bool
) -> Ratios | None:
    """The bounds on v[j]/v[i] that conditions a·v[i] + b·v[j] ≥ 0 put on a positive vector v.

    Each condition is (i, a, j, b), with > in place of ≥ if `strict`. Entry [i][j] of the answer is
    None where the ratio has no upper bound; the answer is None if there is no such vector. In
    logarithms these are difference constraints, which the Floyd–Warshall recursion closes.
    """
    most: Ratios = [[None] * n for _ in range(n)]

    def tighten(i: int, j: int, bound: Fraction) -> None:
        known = most[i][j]
        if known is None or bound < known:
            most[i][j] = bound

    for i, a, j, b in conditions:
        if a > 0 > b:
            tighten(i, j, -a / b)
        elif b > 0 > a:
            tighten(j, i, -b / a)
        elif min(a, b) < 0 or (strict and a == b == 0):
            return None
    for k in range(n):
        onward = [(j, bound) for j, bound in enumerate(most[k]) if bound is not None]
        for i in range(n):
            if (first := most[i][k]) is not None:
                for j, second in onward:
                    tighten(i, j, first * second)
                loop = most[i][i]
                if loop is not None and (loop < 1 or (strict and loop == 1)):
                    return None
    return most


def clip_octant(normals: Iterable[Vector]) -> list[Vector]:
    """The corners, in order, of the part of the triangle Σv = 1, v ≥ 0 where each normal·v ≥ 0."""
    corners = [tuple(Fraction(i == j) for j in range(3)) for i in range(3)]
    for normal in normals:
        kept = []
        for here, there in zip(corners, corners[1:] + corners[:1], strict=True):
            a, b = dot(normal, here), dot(normal, there)
            if a >= 0:
                kept.append(here)
            if a * b < 0:
                kept.append(
                    tuple((a * y - b * x) / (a - b) for x, y in zip(here, there, strict=True))
                )
        corners = kept
    return corners


def root(value: Fraction) -> Fraction:
    """The square root, to 400 bits."""
    return Fraction(
        math.isqrt(value.numerator * value.denominator << 800), value.denominator << 400
    )


def sphere_share(corners: Sequence[Vector]) -> float:
    """The share of all directions in three dimensions that a convex cone with these edges holds.

    Each triangle of a fan has the solid angle of Van Oosterom & Strackee (1983). Both arguments of
    the arctangent cancel for thin cones, so they are formed before rounding.
    """
    lengths = [root(dot(corner, corner)) for corner in corners]
    angle = 0.0
    for k in range(2, len(corners)):
        a, b, c = corners[0], corners[k - 1], corners[k]
        la, lb, lc = lengths[0], lengths[k - 1], lengths[k]
        size = la * lb * lc
        spread = size + dot(a, b) * lc + dot(a, c) * lb + dot(b, c) * la
        angle += 2 * math.atan2(abs(dot(a, cross(b, c))) / size, spread / size)
    return angle / (4 * math.pi)
