"""The chance that a standard normal vector lies in a cone, by randomised quasi-Monte Carlo.

Points are drawn inside the cone, one coordinate at a time (Genz 1992), and weighted. The error is
therefore relative: a chance of 1e-100 costs no more than a chance of 0.1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special

from sympatry._checks import Floats

REPLICATES = 16
_FIRST_POINTS = 256
_BLOCK = 4096
_MOST_POINTS = 2**15
_BITS = 30
# Past this many standard deviations the normal tail is replaced by its asymptotic form.
_FAR = 50.0

LogWeights = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Share:
    """A share of directions, as a logarithm so that it cannot underflow; NaN if unknown."""

    log: float
    relative_error: float = 0.0

    @classmethod
    def exactly(cls, value: float) -> "Share":
        """A share known in closed form."""
        return cls(math.log(value) if value > 0 else -math.inf)

    @property
    def value(self) -> float:
        """The share itself."""
        return math.exp(self.log)

    @property
    def error(self) -> float:
        """The standard error."""
        return self.value * self.relative_error

    def of_orthant(self, n: int) -> "Share":
        """The same cone as a share of one of the 2ⁿ orthants."""
        return Share(min(self.log + n * math.log(2), 0.0), self.relative_error)


UNKNOWN = Share(math.nan, math.nan)


def integrate(log_weights: LogWeights, n: int, rtol: float, rng: np.random.Generator) -> Share:
    """The mean weight over the unit cube, from Sobol' points under independent digital shifts.

    `log_weights` takes points as columns. Their number grows until the standard error among the
    replicates is within `rtol` of the mean, or the budget is spent.
    """
    from scipy.stats import qmc  # Slow to import, and not needed up to three species.

    sobol = qmc.Sobol(n, scramble=False, bits=_BITS)
    shifts = rng.integers(2**_BITS, size=(REPLICATES, n, 1))
    totals = np.full(REPLICATES, -np.inf)
    done, share = 0, UNKNOWN
    while done < _MOST_POINTS and not share.relative_error <= rtol:
        goal = max(2 * done, _FIRST_POINTS)
        while done < goal:
            count = min(goal - done, _BLOCK)
            digits = np.ldexp(sobol.random(count).T, _BITS).astype(np.int64, order="C")
            for k, shift in enumerate(shifts):
                weights = log_weights(np.ldexp((digits ^ shift) + 0.5, -_BITS))
                if (top := weights.max()) > -np.inf:
                    block = top + math.log(np.exp(weights - top).sum())
                    totals[k] = np.logaddexp(totals[k], block)
            done += count
        if (top := totals.max()) > -np.inf:
            means = np.exp(totals - top)
            error = means.std(ddof=1) / means.mean() / math.sqrt(REPLICATES)
            # All replicates can miss a sliver that holds less than a point, and agree too well.
            error = math.hypot(error, 1 / (REPLICATES * done))
            share = Share(float(top + math.log(means.mean() / done)), error)
    return share


def _hazard(cut: Floats) -> Floats:
    """The mean of a standard normal that is known to exceed `cut`."""
    return np.asarray(math.sqrt(2 / math.pi) / special.erfcx(cut / math.sqrt(2)))


def _cut_with_excess(excess: Floats) -> tuple[Floats, Floats]:
    """The cut above which a standard normal exceeds it by `excess` on average; and the variance."""
    near = np.maximum(excess, 1 / _FAR)
    cut = 1 / near - 2 * near
    for _ in range(6):
        hazard = _hazard(cut)
        variance = 1 - hazard * (hazard - cut)
        cut = cut + (hazard - cut - near) / variance
    far = excess < near
    return np.where(far, 1 / excess - 2 * excess, cut), np.where(far, excess**2, variance)


def _log_barrier(slack: Floats) -> tuple[Floats, Floats]:
    return 1 / slack, 1 / slack**2


def _tilt_barrier(excess: Floats) -> tuple[Floats, Floats]:
    cut, variance = _cut_with_excess(excess)
    return np.maximum(cut + excess, 0), np.maximum(1 / variance - 1, 1e-30)


def _centre(
    edges: Floats, walls: Floats, start: Floats, barrier: Callable[[Floats], tuple[Floats, Floats]]
) -> Floats:
    """The y that maximises Σ h(walls·y) − |edges·y|²/2, by damped Newton steps from `start`.

    `barrier` gives h′ and −h″. Steps are least-squares problems, since thin cones make the Hessian
    too ill-conditioned to form. An inexact answer costs the sampler variance but never bias.
    """
    y = start / np.linalg.norm(edges @ start)
    for _ in range(500):
        slack = walls @ y
        slope, curvature = barrier(slack)
        root = np.sqrt(curvature)
        q, r = np.linalg.qr(np.vstack([edges, root[:, None] * walls]))
        whitened = q.T @ np.concatenate([-edges @ y, slope / root])
        step = linalg.solve_triangular(r, whitened)
        decrement = np.linalg.norm(whitened)
        y = y + step / max(1 + decrement, 2 * (-(walls @ step) / slack).max())
        if decrement < 1e-6:
            break
    return y


def _tightest_first(edges: Floats) -> list[int]:
    """The order of coordinates that puts the least likely condition first (Genz & Bretz 2009)."""
    normals = np.linalg.inv(edges)
    expected = np.zeros(len(edges))
    left, order = list(range(len(edges))), []
    while left:
        spread = np.maximum(np.linalg.norm(normals[left], axis=1), 1e-100)
        cuts = -expected[left] / spread
        best = int(cuts.argmax())
        order.append(left.pop(best))
        axis = normals[order[-1]] / spread[best]
        along = normals @ axis
        expected += along * _hazard(cuts[[best]])
        normals -= np.outer(along, axis)
    return order


class _TiltedCone:
    """Draws y > 0 such that edges·y is nearly normal, with the minimax tilt of Botev (2017)."""

    def __init__(self, edges: Floats, walls: Floats) -> None:
        lengths = np.linalg.norm(edges, axis=0)
        order = _tightest_first(edges / lengths)
        self.lengths = lengths[order]
        self.walls = (walls / lengths)[:, order]
        lower = np.flip(np.linalg.qr((edges / lengths)[:, order[::-1]]).R)
        self.lower = lower * np.sign(lower.diagonal())[:, None]
        n = len(edges)
        start = _centre(self.lower, np.eye(n), np.ones(n), _log_barrier)
        self.aim_at(_centre(self.lower, np.diag(self.lower.diagonal()), start, _tilt_barrier))

    def aim_at(self, y: Floats) -> None:
        """Tilts each coordinate so that its mean is that of `y`, given those before it."""
        self.tilt = np.tril(self.lower, -1) @ y - _cut_with_excess(self.lower.diagonal() * y)[0]

    def draw(self, points: Floats) -> tuple[Floats, Floats]:
        """The y for each point of the unit cube, and its log weight: −∞ beyond any wall."""
        y = np.empty_like(points)
        weights = np.zeros(points.shape[1])
        for k, u in enumerate(points):
            floor = self.lower[k, :k] @ y[:k]
            cut = floor - self.tilt[k]
            near = np.minimum(cut, _FAR)
            tail = special.log_ndtr(-near)
            log_u = np.log(u)
            normal = -special.ndtri_exp(tail + log_u)
            excess = normal - near
            inverse_density = tail + normal**2 / 2
            if (far := cut > _FAR).any():
                # A Rayleigh tail, whose quantiles and density have no cancellation.
                drop = -log_u[far]
                normal = np.sqrt(cut[far] ** 2 + 2 * drop)
                excess[far] = 2 * drop / (cut[far] + normal)
                inverse_density[far] = drop - np.log(normal * math.sqrt(2 * math.pi))
            weights += inverse_density - (floor + excess) ** 2 / 2
            y[k] = excess / self.lower[k, k]
        weights[(self.walls @ y <= 0).any(axis=0)] = -np.inf
        return y, weights

    def log_weights(self, points: Floats) -> Floats:
        """The log weights alone."""
        return self.draw(points)[1]


def simplicial_share(edges: Floats, rtol: float, rng: np.random.Generator) -> Share:
    """The share of directions that are positive combinations of the n columns of `edges`."""
    n = len(edges)
    return integrate(_TiltedCone(edges, np.empty((0, n))).log_weights, n, rtol, rng)


def walled_share(
    edges: Floats, walls: Floats, inside: Floats, rtol: float, rng: np.random.Generator
) -> Share:
    """The share of directions edges·y with walls·y > 0, given one such y, `inside`.

    The n walls that press closest on the cone's centre make a simplicial cone to draw from. Trial
    draws then move the tilt to the part of it that the other walls leave (cross-entropy method).
    """
    n = len(edges)
    centre = _centre(edges, walls, inside, _log_barrier)
    walls = walls / (walls @ centre)[:, None]
    whitened = np.linalg.qr(np.vstack([walls, edges]))[0][: len(walls)]
    ranked = linalg.qr(whitened.T, mode="r", pivoting=True)[-1]
    basis = np.linalg.inv(walls[ranked[:n]])
    cone = _TiltedCone(edges @ basis, walls[ranked[n:]] @ basis)
    cone.aim_at(cone.lengths)  # The centre, at which every wall has the value 1.
    for _ in range(3):
        y, weights = cone.draw(1 - rng.random((n, _BLOCK)))
        if (top := weights.max()) > -np.inf:
            weights = np.exp(weights - top)
            if weights.sum() ** 2 > 20 * (weights**2).sum():
                cone.aim_at(y @ weights / weights.sum())
    return integrate(cone.log_weights, n, rtol, rng)


def ratio_share(most: Floats, rtol: float, rng: np.random.Generator) -> Share:
    """The share of directions v > 0 with v[j] < most[i, j]·v[i], where no bound can be tightened.

    Because the bounds are tight, the interval left for each coordinate is never empty.
    """
    logs = np.clip(np.log(most), -20, 20)
    # The largest coordinate goes first, so that it does not push the others far into their tails.
    order = np.argsort((logs - logs.T).sum(axis=1), kind="stable")
    most = most[np.ix_(order, order)]
    n = len(most)

    def log_density(first: Floats, points: Floats) -> Floats:
        """Estimates the density of v[0] inside the cone, from one draw of the others."""
        v = np.empty_like(points)
        v[0] = np.maximum(first, 1e-150)
        weights = -(first**2 + math.log(2 * math.pi)) / 2
        for k in range(1, n):
            low = (v[:k] / most[k, :k, None]).max(axis=0)
            high = (v[:k] * most[:k, k, None]).min(axis=0)
            tail = special.log_ndtr(-low)
            kept = np.maximum(-np.expm1(special.log_ndtr(-high) - tail), 1e-300)
            v[k] = np.maximum(-special.ndtri_exp(tail + np.log1p(-points[k] * kept)), 1e-150)
            weights += tail + np.log(kept)
        return weights

    # A thin cone holds most of its mass far from its apex, so v[0] is drawn around its mode.
    grid = np.linspace(0, math.sqrt(n), 64)
    mode = float(grid[log_density(grid, np.full((n, len(grid)), 0.5)).argmax()])
    mass = float(special.ndtr(mode))

    def log_weights(points: Floats) -> Floats:
        step = -special.ndtri(points[0] * mass)
        inverse_density = step**2 / 2 + math.log(mass * math.sqrt(2 * math.pi))
        return np.asarray(log_density(mode + step, points) + inverse_density)

    return integrate(log_weights, n, rtol, rng)
