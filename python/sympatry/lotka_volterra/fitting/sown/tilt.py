"""A term of the loss that moves its minimum from the posterior's peak into its bulk.

Where the data say more of the coefficients, the posterior is narrower and holds less. So its bulk
lies at the minimum of the loss plus ½·log det(information), as in Laplace's method. Each effect
that the data fix adds the log of its slope to that term, and two things scale many slopes at once:

- The pace of a species scales those of the effects on it, where a reading shows the rate at which
  it loses, and not a level at which it settles.
- The abundance of a species, which falls with its self-limitation, scales those of its effects.

Without the term, a fit makes species too fast and too abundant, the more so the more there are.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sympatry._checks import Floats
from sympatry.lotka_volterra.fitting.sown.experiment import SownExperiment

# Both by simulation: the usual slope of a settled log abundance by an effect, and the standard
# deviation of the share of effects that are known as rates.
_LEVEL_SLOPE, _SHARE_DOUBT = 0.7, 0.33
# The term's slopes hold only within about this distance of the relative coefficients.
_NEAR = 0.7
# No reading counts for more than one of this drift.
_STEEPEST = 5.0


@dataclass(frozen=True)
class Tilt:
    """Each array has a value for each species.

    Attributes:
        felt: How many effects on it the data fix.
        as_rates: The share of those that are known as rates.
        by_own: The term's slope by its self-limitation.
    """

    felt: Floats
    as_rates: Floats
    by_own: Floats

    @classmethod
    def none(cls, n: int) -> Self:
        return cls(*np.zeros((3, n)))

    @classmethod
    def of(
        cls,
        experiment: SownExperiment,
        fixed: Floats,
        logs: Floats,
        drifts: Floats,
        weights: Floats,
    ) -> Self:
        """The term at one point.

        Args:
            experiment: The cultures.
            fixed: By affected species and neighbour: the share of that effect that the data fix.
            logs: The predicted log abundance in each cell.
            drifts: The slope, by the log of time, of what neighbours have done to it.
            weights: For each cell, one over the standard deviation of its log abundance.
        """
        is_mixed = experiment.sowing.members.sum(axis=1)[experiment.culture] > 1

        def means(values: Floats, counts: Floats) -> Floats:
            sums = np.bincount(experiment.species, is_mixed * counts * values, experiment.n)
            return sums / (np.bincount(experiment.species, is_mixed * counts, experiment.n) + 1e-9)

        # The slope of a rate by the effects is about its drift. Each reading that is not lost in
        # the noise counts by its information, which is the square of its slope.
        rates = means(np.minimum(drifts**2, _STEEPEST**2), weights**2 / (1 + weights**2))
        as_rates = rates / (_LEVEL_SLOPE**2 + rates)
        # In logistic growth the slope of log x by self-limitation is −x, and the information on a
        # species' effects goes as x². Beyond its usual size, a species is not growing that way.
        abundances = np.exp(np.minimum(logs, 0))
        by_own = -fixed.sum(axis=0) * means(abundances, abundances**2)
        return cls(fixed.sum(axis=1), as_rates, by_own)

    def drawn(self, rng: np.random.Generator) -> Self:
        """The shares are rough, and err alike for all species, so draws vary them together."""
        return replace(self, as_rates=self.as_rates + rng.normal(0, _SHARE_DOUBT))

    def loss(self, rows: Floats, origin: Floats) -> tuple[float, Floats]:
        """The term and its gradient, by relative coefficients. It levels off far from `origin`."""
        slopes = np.zeros(rows.shape)
        # The slope of log(pace) by u is tanh u.
        slopes[:, 0] = self.felt * self.as_rates * np.tanh(origin[:, 0])
        np.fill_diagonal(slopes[:, 1:], self.by_own)
        moved = np.tanh((rows - origin) / _NEAR)
        return float(_NEAR * np.sum(slopes * moved)), slopes * (1 - moved**2)
