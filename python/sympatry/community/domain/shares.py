"""The three shares of growth-rate directions that describe a feasibility domain."""

import itertools
import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from sympatry._checks import Floats
from sympatry.community.domain import exact
from sympatry.community.domain.sampling import (
    UNKNOWN,
    Share,
    ratio_share,
    simplicial_share,
    walled_share,
)

CLOSED_FORM = 3
# Rounding changes a sampled share by about the condition number times the machine epsilon.
WORST_CONDITION = 1e13
_NOTHING = Share.exactly(0)


def unit_columns(A: Floats, axis: int = 0) -> Floats:
    """The edges of the domain: the columns of A at length 1, apart from columns of zeros.

    In a stack of matrices or of vectors, the columns lie along `axis`.
    """
    largest = np.abs(A).max(axis=axis, keepdims=True)
    scaled = A / np.where(largest > 0, largest, 1)
    return np.asarray(scaled / np.maximum(np.linalg.norm(scaled, axis=axis, keepdims=True), 1))


def condition(A: Floats) -> float:
    """The condition number of A, free of the unit in which each species is counted."""
    return float(np.linalg.cond(unit_columns(A)))


def _in_three_dimensions(A: Floats) -> Floats:
    """A with independent species added, each of which halves Ω and changes no other share."""
    padded = np.eye(3)
    padded[: len(A), : len(A)] = A
    return padded


def _with_rounding(share: Share, A: Floats) -> Share:
    return Share(share.log, math.hypot(share.relative_error, condition(A) * math.ulp(1.0)))


def omega(A: Floats, rtol: float, rng: np.random.Generator) -> Share:
    """Ω, the share of all directions of r for which A⁻¹r > 0. A must not be singular."""
    if len(A) <= CLOSED_FORM:
        edges = exact.rational(_in_three_dimensions(A).T)
        return Share.exactly(exact.sphere_share(edges) * 2 ** (3 - len(A)))
    if condition(A) > WORST_CONDITION:
        return UNKNOWN
    return _with_rounding(simplicial_share(unit_columns(A), rtol, rng), A)


def feasible_corners(A: Floats) -> list[exact.Vector]:
    """The domain of up to three species, as a polygon in the triangle of positive r."""
    a, b, c = exact.rational(_in_three_dimensions(A).T)
    determinant = exact.dot(a, exact.cross(b, c))
    if determinant == 0:
        return []
    adjugate = exact.cross(b, c), exact.cross(c, a), exact.cross(a, b)
    return exact.clip_octant(tuple(value / determinant for value in row) for row in adjugate)


def _with_positive_growth(edges: Floats) -> Floats | None:
    """An x > 0 with edges·x > 0, if there is one with a margin above about 1e-9."""
    from scipy.optimize import linprog

    n = len(edges)
    walls = np.vstack([np.eye(n), unit_columns(edges.T).T])
    margin = linprog(
        np.append(np.zeros(n), -1),
        A_ub=np.column_stack([-walls, np.ones(2 * n)]),
        b_ub=np.zeros(2 * n),
        bounds=(0, 1),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    x = np.asarray(margin.x)[:n]
    return x if (walls @ x > 0).all() else None


def positive_share(A: Floats, whole: Share, rtol: float, rng: np.random.Generator) -> Share:
    """The share of positive directions of r for which A⁻¹r > 0, given Ω as `whole`.

    It is 2ⁿΩ only without facilitation: a negative entry takes part of the domain out of r > 0.
    """
    n = len(A)
    if n <= CLOSED_FORM:
        return Share.exactly(exact.sphere_share(feasible_corners(A))).of_orthant(3)
    if math.isnan(whole.log):
        return UNKNOWN
    edges = unit_columns(A)
    # A wall x[i] > 0 or r[i] > 0 is needed only if the walls of the other kind do not imply it.
    abundance_walls = (np.linalg.inv(edges) < 0).any(axis=1)
    growth_walls = (A < 0).any(axis=1)
    if not abundance_walls.any():
        return Share.exactly(1)
    if not growth_walls.any():
        return whole.of_orthant(n)
    inside = _with_positive_growth(edges)
    if inside is None:
        return _NOTHING
    walls = np.vstack([np.eye(n), edges[growth_walls]])
    return _with_rounding(walled_share(edges, walls, inside, rtol, rng), A).of_orthant(n)


def _pair_conditions(
    rows: list[exact.Vector], i: int, j: int
) -> Iterator[tuple[int, Fraction, int, Fraction]]:
    """Cramer's rule for a pair, as two conditions a·r[i] + b·r[j] > 0; 0 > 0 if it is singular."""
    determinant = rows[i][i] * rows[j][j] - rows[i][j] * rows[j][i]
    sign = (determinant > 0) - (determinant < 0)
    yield i, sign * rows[j][j], j, -sign * rows[i][j]
    yield j, sign * rows[i][i], i, -sign * rows[j][i]


def _pair_ratios(A: Floats, pairs: list[tuple[int, int]]) -> exact.Ratios | None:
    rows = exact.rational(A)
    conditions = itertools.chain.from_iterable(_pair_conditions(rows, i, j) for i, j in pairs)
    return exact.tightest_ratios(len(A), conditions, strict=True)


def pair_corners(A: Floats, pairs: list[tuple[int, int]]) -> list[exact.Vector]:
    """Where all these pairs are feasible, as a polygon in the triangle of positive r."""
    most = _pair_ratios(A, pairs)
    if most is None:
        return []
    return exact.clip_octant(
        tuple(bound * (k == i) - (k == j) for k in range(3))
        for i, row in enumerate(most)
        for j, bound in enumerate(row)
        if bound is not None and i != j
    )


def pairs_share(A: Floats, rtol: float, rng: np.random.Generator) -> Share:
    """The share of positive directions of r for which every pair is feasible."""
    n = len(A)
    pairs = list(itertools.combinations(range(n), 2))
    if not pairs:
        return UNKNOWN
    if n <= CLOSED_FORM:
        return Share.exactly(exact.sphere_share(pair_corners(A, pairs))).of_orthant(3)
    most = _pair_ratios(A, pairs)
    if most is None:
        return _NOTHING
    bounds = np.array([[exact.rounded(bound) for bound in row] for row in most])
    return ratio_share(np.maximum(bounds, 1e-150), rtol, rng).of_orthant(n)
