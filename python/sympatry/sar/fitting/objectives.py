"""What the search minimises: for each shape, what the best linear coefficients leave over.

This is variable projection. A target is the weighted class means of the response: one row, or one
for each shape.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from sympatry._checks import Floats
from sympatry.sar.fitting.form import Form
from sympatry.sar.fitting.noise import Noise, Skewed
from sympatry.sar.fitting.places import Classes

# A term that adds less than this to those before it is rounding error.
_COLLINEAR = 1e-9
_MOST_NEWTON_STEPS = 60


@dataclass(frozen=True)
class Objective(ABC):
    """Residuals, whose sum of squares is least at the best shape."""

    form: Form
    classes: Classes

    # The step of a finite difference that the accuracy of the residuals allows.
    difference: ClassVar[float]

    @abstractmethod
    def residuals(self, u: Floats, target: Floats) -> Floats:
        """What is left of the target at each row of `u` by the best coefficients."""

    @abstractmethod
    def solve(self, u: Floats, target: Floats) -> Floats:
        """The rows of `u`, each with its best coefficients put in front."""

    @abstractmethod
    def magnitude(self, target: Floats) -> float:
        """The sum of squares of the target itself, beside which a change is small or large."""

    def _basis(self, u: Floats) -> tuple[Floats, Floats]:
        """The weighted terms as Q·R, by Gram–Schmidt; R is indexed by row, column and shape."""
        q = self.form.terms(u, self.classes.places)
        q *= self.classes.weight
        r = np.zeros((len(q), len(q), len(u)))
        for j, term in enumerate(q):
            size = whole = np.sqrt(np.vecdot(term, term))
            for i in range(j):
                r[i, j] = np.vecdot(q[i], term)
                term -= r[i, j, :, None] * q[i]
                size = np.sqrt(np.vecdot(term, term))
            # Squares below 1e-300 have lost digits, and the term would not be of unit length.
            usable = (size > _COLLINEAR * whole) & (size > 1e-150)
            r[j, j] = np.where(usable, size, np.inf)
            term /= r[j, j, :, None]
        return q, r


def _points(b: Floats, r: Floats, u: Floats) -> Floats:
    """The rows of `u` behind the coefficients of the terms, given those of the basis."""
    for j in reversed(range(len(b))):
        b[j] /= r[j, j]
        b[:j] -= r[:j, j] * b[j]
    return np.concatenate([b.T, u], axis=1)


class LeastSquares(Objective):
    """Plain residuals, for which the coefficients are solved exactly."""

    difference = 1e-7

    def residuals(self, u: Floats, target: Floats) -> Floats:
        for term in self._basis(u)[0]:
            target = target - np.vecdot(term, target)[:, None] * term
        return target

    def solve(self, u: Floats, target: Floats) -> Floats:
        q, r = self._basis(u)
        b = np.empty((len(q), len(u)))
        for j, term in enumerate(q):
            b[j] = np.vecdot(term, target)
            target = target - b[j, :, None] * term
        return _points(b, r, u)

    def magnitude(self, target: Floats) -> float:
        return float(target @ target)


@dataclass(frozen=True)
class Deviance(Objective):
    """Deviance residuals, for which the coefficients are found by Newton's method."""

    noise: Skewed

    difference = 1e-6

    def residuals(self, u: Floats, target: Floats) -> Floats:
        observed, weight = self._observed(target), self.classes.weight
        if len(self.form.model.linear) == 1:
            term = self.form.terms(u, self.classes.places)[0]
            mean = term * self.noise.multiplier(observed, term, weight**2)
        else:
            q, r = self._basis(u)
            q = q.swapaxes(0, 1) / weight
            mean = _combined(self._coefficients(q, r, observed), q)
        size = weight * np.sqrt(self.noise.deviance(observed, mean))
        return np.asarray(np.copysign(size, observed - mean))

    def solve(self, u: Floats, target: Floats) -> Floats:
        observed, weight = self._observed(target), self.classes.weight
        if len(self.form.model.linear) == 1:
            term = self.form.terms(u, self.classes.places)[0]
            return np.hstack([self.noise.multiplier(observed, term, weight**2), u])
        q, r = self._basis(u)
        return _points(self._coefficients(q.swapaxes(0, 1) / weight, r, observed).T, r, u)

    def magnitude(self, target: Floats) -> float:
        observed = self._observed(target)
        return float(self.classes.weight**2 @ (observed**2 / self.noise.variance(observed)))

    def _observed(self, target: Floats) -> Floats:
        return self.noise.observed(target / self.classes.weight)

    def _total(self, observed: Floats, mean: Floats) -> Floats:
        """The deviance of each row; infinite unless the curve is positive at every island."""
        total = self.noise.deviance(observed, mean) @ self.classes.weight**2
        return np.where((mean > 0).all(axis=-1), np.fmin(total, np.inf), np.inf)

    def _starts(self, q: Floats, r: Floats, observed: Floats) -> Floats:
        """Coefficients to start from: weighted least squares, a level line, each term alone."""
        count = self.classes.weight**2
        level = (observed @ count / count.sum())[:, None]
        weight = count / self.noise.variance(observed + 0.05 * level)
        alone = np.where(np.isfinite(r), r, 0).transpose(1, 2, 0)
        scaled = [b * self.noise.multiplier(observed, _combined(b, q), count) for b in alone]
        return np.array([_newton(q, weight, weight * observed), level * (q @ count), *scaled])

    def _coefficients(self, q: Floats, r: Floats, observed: Floats) -> Floats:
        """The best coefficients of a basis that is indexed by shape, term and island."""
        observed = np.broadcast_to(observed, q[:, 0].shape)
        starts = self._starts(q, r, observed)
        if not self.form.model.search:
            # The deviance may have two local minima, and there is no grid to find the other.
            starts = np.array([self._descend(b, q, observed) for b in starts])
        best = self._total(observed, _combined(starts, q)).argmin(axis=0)
        return self._descend(starts[best, np.arange(len(q))], q, observed)

    def _descend(self, b: Floats, q: Floats, observed: Floats) -> Floats:
        """Damped Newton steps from each row of `b`, which they overwrite."""
        count, total = self.classes.weight**2, self._total(observed, _combined(b, q))
        stride, live = np.ones(len(q)), np.isfinite(total).nonzero()[0]
        for _ in range(_MOST_NEWTON_STEPS):
            if not len(live):
                break
            basis, seen = q[live], observed[live]
            mean = _combined(b[live], basis)
            slope, curvature = self.noise.slopes(seen, mean)
            step = _newton(basis, count * curvature, -count * slope)
            change = _combined(step, basis)
            # No island's mean may fall by more than 95% in one step.
            length = stride[live] / np.maximum((-change / mean).max(axis=1) / 0.95, 1)
            trial = self._total(seen, mean + length[:, None] * change)
            better = trial <= total[live] * (1 + 1e-12) + 1e-12
            b[live[better]] += (length[:, None] * step)[better]
            total[live[better]] = trial[better]
            stride[live] = np.where(better, 1.0, stride[live] / 4)
            gain = -(slope * change) @ count
            live = live[(gain > 1e-11) & (stride[live] > 1e-3)]
        return b


def _combined(b: Floats, q: Floats) -> Floats:
    """The curve of each row of coefficients."""
    return (b[..., None, :] @ q)[..., 0, :]


def _newton(q: Floats, weight: Floats, pull: Floats) -> Floats:
    """For each shape, the solution of (Q·diag(weight)·Qᵀ)·x = Q·pull; 0 if there is none."""
    normal, right = (q * weight[:, None]) @ q.swapaxes(1, 2), np.vecdot(q, pull[:, None])
    sound = np.isfinite(normal).all(axis=(1, 2)) & np.isfinite(right).all(axis=1)
    normal[~sound], right[~sound] = 0, 0
    ridge = 1e-15 * normal.trace(axis1=1, axis2=2) + 1e-300
    normal += ridge[:, None, None] * np.eye(q.shape[1])
    return np.asarray(np.linalg.solve(normal, right[..., None])[..., 0], dtype=np.float64)


def objective(form: Form, classes: Classes, noise: Noise) -> Objective:
    """What to minimise for the likeliest curve under this noise."""
    if isinstance(noise, Skewed):
        return Deviance(form, classes, noise)
    return LeastSquares(form, classes)
