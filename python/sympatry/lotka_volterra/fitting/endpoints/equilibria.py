"""Fitting B to communities at equilibrium, where the species present satisfy B·x = 1."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from sympatry._checks import Flags, Floats

# With each species in units of its greatest mean abundance, B is near the identity if species do
# not interact. These are the standard deviations of the prior about that.
_OWN, _OTHERS = 3.0, 1.0
# Below this share of the observed abundance, the logarithm of a prediction goes on as a straight
# line, so that a community predicted to be infeasible still shows the way back.
_FLOOR = 0.05
_LEAST_NOISE = 1e-4
# Past this many coefficients, a fit for every draw takes too long.
MOST_REFITTED = 100


@dataclass(frozen=True)
class Grown:
    """Each distinct community: its species, their mean log abundance, and its replicates.

    `scatter` is each species' sum of squares among replicates, and `spare` its degrees of freedom.
    """

    members: Flags
    logs: Floats
    copies: NDArray[np.intp]
    scatter: Floats
    spare: Floats

    @classmethod
    def of(cls, abundance: Floats) -> Self:
        members, which, copies = np.unique(
            abundance > 0, axis=0, return_inverse=True, return_counts=True
        )
        each, logs = np.log(np.where(abundance > 0, abundance, 1)), np.zeros(members.shape)
        np.add.at(logs, which.ravel(), each)
        logs /= copies[:, None]
        scatter = ((each - logs[which.ravel()]) ** 2).sum(axis=0)
        return cls(members, logs, copies, scatter, (copies - 1.0) @ members)

    def only(self, kept: Flags) -> Self:
        """Some of the communities."""
        return replace(
            self, members=self.members[kept], logs=self.logs[kept], copies=self.copies[kept]
        )


def inverses(B: Floats, members: Flags) -> Floats:
    """For each row of `members`, the inverse of their part of B, among zeros."""
    both = members[:, :, None] & members[:, None]
    blocks = np.where(both, B, np.eye(len(B)))
    try:
        return np.asarray(np.linalg.inv(blocks) * both)
    except np.linalg.LinAlgError:
        return np.asarray(np.linalg.pinv(blocks) * both)


def abundances(B: Floats, members: Flags) -> Floats:
    """The equilibrium of each row of `members`: negative or not, and 0 for the other species."""
    return np.asarray(inverses(B, members).sum(axis=2))


class Equilibria:
    """The fit to some communities. Its parameters are B, in standard deviations from the prior."""

    def __init__(self, grown: Grown) -> None:
        self.grown, self.n = grown, grown.members.shape[1]
        self._observed = np.exp(grown.logs)
        units = np.where(grown.members, self._observed, 0).max(axis=0)
        units = np.where(units > 0, units, units.max())
        self._centre = np.eye(self.n) / units
        self.spread = np.where(np.eye(self.n), _OWN, _OTHERS) / units
        self._cells = np.nonzero(grown.members)
        self._noise = np.sqrt(self._sampling(self._replicate_noise()) + 0.1**2)

    def matrix(self, parameters: Floats) -> Floats:
        """B, for one row of parameters or for several."""
        return np.asarray(
            self._centre + self.spread * parameters.reshape(*parameters.shape[:-1], self.n, -1)
        )

    def _replicate_noise(self) -> Floats:
        """Each species' variance among replicates, taken partly from the others'; or else 0."""
        scatter, spare = self.grown.scatter, self.grown.spare
        return np.asarray((scatter + 4 * scatter.sum() / max(spare.sum(), 1)) / (spare + 4))

    def _sampling(self, variances: Floats) -> Floats:
        return variances[self._cells[1]] / self.grown.copies[self._cells[0]]

    def _errors(self, parameters: Floats) -> Floats:
        ratio = (abundances(self.matrix(parameters), self.grown.members) / self._observed)[
            self._cells
        ]
        return np.log(np.maximum(ratio, _FLOOR)) + np.minimum(ratio / _FLOOR - 1, 0)

    def _slopes(self, parameters: Floats) -> Floats:
        """Of the errors in standard deviations, by the parameters."""
        inverse = inverses(self.matrix(parameters), self.grown.members)
        x = inverse.sum(axis=2)
        level = np.maximum(x, _FLOOR * self._observed)[self._cells] * self._noise
        slopes = (inverse[self._cells] / -level[:, None])[:, :, None] * x[self._cells[0], None]
        return np.asarray((slopes * self.spread).reshape(len(level), -1))

    def _solve(self, start: Floats, jitter: Floats | float = 0.0) -> tuple[Floats, float]:
        """The best parameters, and their cost. `jitter` moves the data and the prior's centre."""
        from scipy.optimize import least_squares

        def residuals(parameters: Floats) -> Floats:
            return np.concatenate([self._errors(parameters) / self._noise, parameters]) + jitter

        def jacobian(parameters: Floats) -> Floats:
            return np.vstack([self._slopes(parameters), np.eye(len(start))])

        best = least_squares(
            residuals, start, jacobian, method="lm", x_scale=1.0, ftol=1e-4, max_nfev=200
        )
        return best.x, best.cost

    def _regressed(self) -> Floats:
        """The parameters that best satisfy B·x = 1 at the observed abundances."""
        rows = []
        for i in range(self.n):
            x = (self._observed * self.grown.members)[self.grown.members[:, i]]
            scaled = x * self.spread[i]
            squares = scaled.T @ scaled + 0.1**2 * np.eye(self.n)
            rows.append(np.linalg.solve(squares, scaled.T @ (1 - x @ self._centre[i])))
        return np.concatenate(rows)

    @property
    def scatter(self) -> Floats:
        """The standard deviation of each species' log abundance in one new community."""
        return np.sqrt(self._replicate_noise() + self.misfit)

    def covariance(self, parameters: Floats) -> Floats:
        """That of the parameters, in the normal approximation."""
        slopes = self._slopes(parameters)
        values, vectors = np.linalg.eigh(slopes.T @ slopes)
        return np.asarray((vectors / (np.maximum(values, 0) + 1)) @ vectors.T)

    def _allow_for_misfit(self, parameters: Floats) -> None:
        """Adds to the noise of the means whatever makes the errors no larger than expected."""
        from scipy.optimize import brentq

        squares, sampling = self._errors(parameters) ** 2, self._sampling(self._replicate_noise())
        sampling += _LEAST_NOISE**2
        spare = len(squares) - (self.n**2 - np.trace(self.covariance(parameters)))

        def excess(misfit: float) -> float:
            return float((squares / (sampling + misfit)).sum() - spare)

        replicated = self.grown.spare.sum() >= 3
        if spare < 1:
            # Nothing shows how noisy the data are, so they are taken to be as noisy as is usual.
            self.misfit = 0.0 if replicated else 0.3**2
        else:
            # χ² exceeds its mean half of the time by chance, and that is no misfit.
            clear = excess(0) > 1.5 * np.sqrt(2 * spare)
            self.misfit = brentq(excess, 0, 2 * squares.sum() / spare) if clear else 0.0
        self.freedom = max(spare + self.grown.spare.sum(), 0)
        self._noise = np.sqrt(sampling + self.misfit)

    def fit(self) -> Floats:
        """The best parameters from two starts, refitted as the noise becomes known."""
        starts = np.zeros(self.n**2), self._regressed()
        parameters = min(map(self._solve, starts), key=lambda found: found[1])[0]
        for _ in range(3):
            self._allow_for_misfit(parameters)
            parameters = self._solve(parameters)[0]
        return parameters

    def undetermined(self, parameters: Floats) -> Flags:
        """The coefficients that the design cannot fix, however exact its measurements were."""
        slopes = self._slopes(parameters) * self._noise[:, None]
        _, strengths, directions = np.linalg.svd(slopes, full_matrices=len(slopes) < self.n**2)
        free = directions[np.count_nonzero(strengths > 1e-9 * strengths[0]) :]
        return np.asarray((np.linalg.norm(free, axis=0) > 1e-3).reshape(self.n, self.n))

    def draw(self, parameters: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draws of the parameters: each is the fit to data and a prior jittered by their noise.

        Unlike draws from a normal distribution, these keep the communities that were seen feasible.
        """
        freedom = max(self.freedom, 3)
        widening = np.sqrt(freedom / rng.chisquare(freedom, (count, 1)))
        jitters = np.hstack(
            [
                rng.standard_normal((count, len(self._noise))) * widening,
                rng.standard_normal((count, self.n**2)),
            ]
        )
        if self.n**2 <= MOST_REFITTED:
            return np.array([self._solve(parameters, each)[0] for each in jitters])
        pull = np.vstack([self._slopes(parameters), np.eye(self.n**2)])
        return np.asarray(parameters - jitters @ pull @ self.covariance(parameters))
