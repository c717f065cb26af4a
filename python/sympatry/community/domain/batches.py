"""Many subsets of one size at once: in floating point where that is sure, and exactly elsewhere."""

import math

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats
from sympatry.community.domain import angles
from sympatry.community.domain.shares import unit_columns
from sympatry.community.kernel import System

Members = NDArray[np.intp]

# Unit edges that span less volume than this are left to exact arithmetic.
_THIN = 1e-6


class SubsetBatch:
    """The domains of the subsets in the rows of `members`.

    Attributes:
        matrices: Each subset's part of A.
        thin: Which are too near singular for floating point.
    """

    def __init__(self, system: System, members: Members) -> None:
        self.matrices = system.A[members[:, :, None], members[:, None, :]]
        self._rates = system.r[members]
        self._directions = unit_columns(self._rates, axis=1)
        self._edges = unit_columns(self.matrices, axis=1)
        self._volume = np.abs(np.linalg.det(self._edges))
        self.thin: Flags = self._volume < _THIN

    def verdicts(self) -> tuple[Flags, Flags]:
        """Which are singular and which feasible, as exact arithmetic has it."""
        size = self._rates.shape[1]
        edges = np.where(self.thin[:, None, None], np.eye(size), self._edges)
        x = np.linalg.solve(edges, self._directions[..., None])[..., 0]
        # Unit columns have a condition number below 2 / |det| (Guggenheimer et al. 1995).
        rounding = 200 * size**2 * math.ulp(1.0) / np.maximum(self._volume, _THIN)
        unsure = self.thin | (np.abs(x).min(axis=1) <= rounding * np.abs(x).max(axis=1))
        singular, feasible = np.zeros(len(x), dtype=bool), np.asarray((x > 0).all(axis=1))
        for i in np.flatnonzero(unsure):
            solution = angles.equilibrium(self.matrices[i], self._rates[i])
            singular[i] = solution is None
            feasible[i] = solution is not None and (solution[1] > 0).all()
        return singular, feasible

    def centroid_angles(self) -> Floats:
        """The angle in degrees between r and each domain's centroid."""
        centroid, r = unit_columns(self._edges.sum(axis=2), axis=1), self._directions
        apart, along = (np.linalg.norm(centroid + sign * r, axis=1) for sign in (-1, 1))
        defined = centroid.any(axis=1) & r.any(axis=1)
        return np.where(defined, np.degrees(2 * np.arctan2(apart, along)), np.nan)

    def closed_omega(self) -> Floats:
        """Ω of up to three species, from the solid angle of Van Oosterom & Strackee (1983)."""
        size = self._rates.shape[1]
        cosines = np.triu(self._edges.transpose(0, 2, 1) @ self._edges, 1).sum(axis=(1, 2))
        return np.asarray(np.arctan2(self._volume, 1 + cosines) / (2 * np.pi) * 2 ** (3 - size))
