"""Species that were sown and died out. Such a one cannot invade those that were left."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sympatry._checks import Flags, Floats
from sympatry.lotka_volterra.fitting.endpoints.equilibria import Equilibria, inverses

# An extinction that the abundances contradict by this many standard deviations is passed over.
_CONTRADICTED = 3
_MOST_SWEEPS, _DRAWS_FOR_ESTIMATE = 20, 1000


def losses(found: Flags, sown: Flags) -> list[tuple[int, Flags]]:
    """Each species that was lost, with those that were left.

    A loss does not count if the species lived beside them as often, in the same sown mixture.
    """
    outcomes, counts = np.unique(np.stack([sown, found], axis=1), axis=0, return_counts=True)
    lost = {}
    for (mixture, left), count in zip(outcomes, counts, strict=True):
        alike = (sown == mixture).all(axis=1) & found[:, left].all(axis=1)
        for i in np.flatnonzero(mixture & ~left):
            if left.any() and found[alike, i].sum() < count:
                lost[int(i), left.tobytes()] = int(i), left
    return list(lost.values())


@dataclass(frozen=True)
class Extinctions:
    """The inequalities B[i]·x − 1 ≥ 0, where i was lost and x is the equilibrium of the others.

    Each is taken as linear about the best fit to the abundances: margin + slopes·(p − best) ≥ 0,
    for parameters p whose covariance is `covariance`.
    """

    best: Floats
    covariance: Floats
    margins: Floats
    slopes: Floats

    @classmethod
    def of(cls, model: Equilibria, best: Floats, lost: list[tuple[int, Flags]]) -> Self:
        B = model.matrix(best)
        margins, slopes = np.zeros(len(lost)), np.zeros((len(lost), *B.shape))
        for k, (i, left) in enumerate(lost):
            inverse = inverses(B, left[None])[0]
            x = inverse.sum(axis=1)
            margins[k] = B[i] @ x - 1
            slopes[k] = -np.outer(B[i] @ inverse, x)
            slopes[k, i] = x
        flat = (slopes * model.spread).reshape(len(lost), B.size)
        return cls(best, model.covariance(best), margins, flat)

    @property
    def _deviations(self) -> Floats:
        return np.asarray(np.sqrt(((self.slopes @ self.covariance) * self.slopes).sum(axis=1)))

    @property
    def contradicted(self) -> Flags:
        """The losses that the abundances of other communities rule out."""
        return self.margins < -_CONTRADICTED * self._deviations

    def applied(self, draws: Floats, rng: np.random.Generator) -> Floats:
        """The draws, with each margin that is negative drawn again from its truncated normal.

        That is a step of Gibbs sampling, along the way in which the other parameters go with it.
        """
        from scipy.special import ndtr, ndtri

        draws, deviations = draws.copy(), self._deviations
        kept = np.flatnonzero(~self.contradicted)
        for _ in range(_MOST_SWEEPS):
            mended = 0
            for k in kept:
                mean, deviation = self.margins[k], deviations[k]
                margins = mean + (draws - self.best) @ self.slopes[k]
                wrong = np.flatnonzero(margins < 0)
                shares = (1 - rng.random(len(wrong))) * ndtr(mean / deviation)
                changes = mean - deviation * ndtri(shares) - margins[wrong]
                draws[wrong] += np.outer(changes, self.covariance @ self.slopes[k]) / deviation**2
                mended += len(wrong)
            if not mended:
                break
        return draws

    def estimate(self) -> Floats:
        """The best fit, moved as far as the inequalities move draws on average."""
        if not len(self.margins):
            return self.best
        # The estimate is to be the same under any seed.
        rng = np.random.default_rng(0)
        draws = rng.multivariate_normal(
            self.best, self.covariance, _DRAWS_FOR_ESTIMATE, method="eigh"
        )
        return np.asarray(self.best + (self.applied(draws, rng) - draws).mean(axis=0))
