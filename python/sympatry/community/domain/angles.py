"""Where the growth rates lie in the feasibility domain, as angles in degrees."""

import math

import numpy as np

from sympatry._checks import Floats
from sympatry.community.domain import exact
from sympatry.community.domain.shares import WORST_CONDITION, condition, unit_columns


def angle(a: Floats, b: Floats) -> float:
    """The angle between two vectors; unlike an arccosine, accurate when it is small."""
    if not (a.any() and b.any()):
        return math.nan
    a, b = unit_columns(a), unit_columns(b)
    return math.degrees(2 * math.atan2(np.linalg.norm(a - b), np.linalg.norm(a + b)))


def centroid(A: Floats) -> Floats:
    """The direction of the mean of the domain's unit edges (Saavedra et al. 2017)."""
    return unit_columns(unit_columns(A).sum(axis=1))


def equilibrium(A: Floats, r: Floats) -> tuple[Floats, Floats] | None:
    """A⁻¹r and its exact signs, or None if A is singular."""
    rounding = 100 * len(A) ** 2 * condition(A) * math.ulp(1.0)
    if rounding < 1e-3:
        scaled = np.linalg.solve(unit_columns(A), unit_columns(r))
        if np.abs(scaled).min() > rounding * np.abs(scaled).max():
            return np.linalg.solve(A, r).astype(float), np.sign(scaled)
    sign, x = exact.solve(A, r)
    if sign == 0:
        return None
    return np.array([exact.rounded(v) for v in x]), np.array([(v > 0) - (v < 0) for v in x], float)


def exclusion_distances(A: Floats, r: Floats, signs: Floats) -> tuple[Floats, Floats]:
    """Each species' signed angle to the plane x[i] = 0, and its angle to the domain's face in it.

    They differ when the nearest point of the plane lies outside the domain, that is, when another
    species would be lost on the way there.
    """
    from scipy.optimize import nnls

    n = len(A)
    if n == 1 or not r.any() or condition(A) > WORST_CONDITION:
        return np.full(n, np.nan), np.full(n, np.nan)
    edges, r = unit_columns(A), unit_columns(r)
    normals = unit_columns(np.linalg.inv(edges).T.astype(float)).T
    height = normals @ r
    along = np.linalg.norm(r - height[:, None] * normals, axis=1)
    to_face = np.empty(n)
    for i in range(n):
        face = np.delete(edges, i, axis=1)
        if (face.T @ r).max() > 1e-12:
            to_face[i] = angle(r, face @ nnls(face, r, maxiter=100 * n)[0])
        else:
            # The projection is the cone's apex, so the nearest direction is one of its edges.
            to_face[i] = min(angle(r, edge) for edge in face.T)
    return signs * np.degrees(np.arctan2(np.abs(height), along)), to_face
